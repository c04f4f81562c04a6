"""A shop played by hand, beside the optimal policy on the same demands."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.model import wording
from cyclic_inv_env.model.resolved import shop_of
from cyclic_inv_env.model.states import States, read_observations

from ..solving import solve
from .regret import RegretInfo


class Score(NamedTuple):
    """Totals so far, discounted as the problem's cost is."""

    cost: float = 0.0
    optimal_policy_cost: float = 0.0
    regret: float = 0.0


class Turn(NamedTuple):
    state: str
    """Before the order, in words."""
    wanted: Sequence[int]
    info: Record
    cost: float
    """The period's own, without a discount or the terminal value."""
    weight: float
    """The discount's factor for this period."""


class Game:
    def __init__(self, problem: Problem, seed: int | None) -> None:
        self.problem, self._model, self._best = problem, shop_of(problem), solve(problem)
        self._env = RegretInfo(CyclicInventoryEnv(problem))
        self._rival = CyclicInventoryEnv(problem)
        self._env.reset(seed=seed)
        self.seed = self._env.unwrapped.np_random_seed
        self.observation = self._env.reset(seed=self.seed)[0]
        self._rival_observation = self._rival.reset(seed=self.seed)[0]
        self.turns: list[Turn] = []
        self.scores = [Score()]
        self._arrivals: Counter[int] = Counter()
        """The units that arrive in each turn. With backlog, an observation has only their sum."""

    @property
    def state(self) -> States:
        return read_observations(self._model, self.observation)

    def state_in_words(self) -> str:
        now = len(self.turns)
        dues = [self._arrivals[now + wait] for wait in range(1, self._model.delay + 1)]
        return wording.state_in_words(self._model, self.observation, dues)

    def today_in_words(self) -> str:
        period, regime = int(self.observation[1]), int(self.state.regime[0])
        return wording.today_in_words(self._model, period, regime)

    def order(self, units: Sequence[int]) -> Turn:
        """Play one period. `units` has a number for each supply."""
        problem, now, state = self.problem, len(self.turns), self.state_in_words()
        self.observation, reward, _, _, info = self._env.step(
            list(units) if problem.express else units[0]
        )
        self._rival_observation, rival_reward, *_ = self._rival.step(
            self._best.policy(self._rival_observation)
        )
        placed = np.ravel(info["order"]).tolist()
        self._arrivals[now + problem.lead_time] += placed[0]
        if problem.express:
            self._arrivals[now + problem.express["lead_time"]] += placed[1]

        weight, score = problem.discount**now, self.scores[-1]
        self.scores.append(
            Score(
                score.cost - weight * float(reward),
                score.optimal_policy_cost - weight * float(rival_reward),
                score.regret + weight * info["regret"],
            )
        )
        cost = 0.0 - float(reward) - info.get("terminal_cost", 0.0)
        self.turns.append(Turn(state, units, info, cost, weight))
        return self.turns[-1]

    def settlement(self) -> tuple[str, float] | None:
        """The terminal value in words and as a cost, once a horizon has ended with one."""
        if not self.turns or not self.turns[-1].info.get("terminal_cost"):
            return None
        position = int(self._model.position(self.state.stocks)[0])
        price = self.problem.unit_cost
        if position > 0:
            return f"{position} left or on order, refunded at {price:g} each", -price * position
        return f"{-position} owed, bought at {price:g} each", -price * position
