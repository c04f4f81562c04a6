"""One copy of a user's decision process, which calls the class in every period."""

from collections import deque
from collections.abc import Callable

import numpy as np

from cyclic_inv_env.aliases import Action, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs.process_rendering import Decided, ProcessRenderer
from cyclic_inv_env.envs.rendering import Renderer
from cyclic_inv_env.envs.simulator import Simulator
from cyclic_inv_env.model.decisions import by_decision
from cyclic_inv_env.model.own.process import ProcessModel
from cyclic_inv_env.model.problem import problem_of
from cyclic_inv_env.model.states import State, observation_entries


class ProcessSimulator(Simulator):
    def __init__(self, model: ProcessModel) -> None:
        model.prepare_to_play()
        self._model = model

    @property
    def state(self) -> State:
        return *self._entries, self._stage, 0

    def place(self, state: State) -> None:
        self._entries, self._stage = state[:-2], state[-2]

    def play(
        self, action: Action, uniform: Callable[[], float], replay: deque[int] | None
    ) -> tuple[float, bool, Record]:
        model, horizon = self._model, self._model.problem.horizon
        wanted = tuple(model.decisions.actions(model.decisions.code(action)).tolist())
        period = model.period_of(self._stage)
        carried, entries, costs = model.play(self._entries, wanted, period, uniform())
        self._before, self._entries = (period, self._entries), entries
        self._stage = self._stage + 1 if horizon else (period + 1) % model.cycle_length
        info = {key: costs[part] for key, part in model.cost_keys}
        self.cost = sum(costs, 0.0)
        about_action = {"action": np.array(carried), "action_changed": carried != wanted}
        return (
            0.0 - self.cost,
            self._stage == horizon,
            {**info, **about_action, "action_mask": self.mask()},
        )

    def observe(self) -> Array:
        return np.array(observation_entries(self._model, self._entries, self._stage, 0), np.float32)

    def mask(self) -> tuple[Array, ...]:
        period = np.array([self._model.period_of(self._stage)])
        mask = self._model.masks(np.array([self._entries]), period).astype(np.int8)
        return by_decision(self._model.decisions.sizes, mask)

    def renderer(self) -> Renderer:
        return ProcessRenderer(problem_of(self._model))

    def history_row(self, time: int, cost: float, total_cost: float, info: Record) -> Decided:
        return Decided(time, *self._before, tuple(info["action"].tolist()), cost, total_cost)

    def footnote(self) -> str:
        return f"now {self._model.stocks_in_words(self._entries)}"
