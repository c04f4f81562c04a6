"""The Gymnasium environment."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any

import gymnasium as gym
import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Action, Options, Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.envs import arguments
from cyclic_inv_env.envs.playing import simulator_for
from cyclic_inv_env.envs.rendering import HISTORY_LENGTH
from cyclic_inv_env.envs.spaces import observation_space
from cyclic_inv_env.envs.specs import PortableSpec
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import State, States, state_from


class CyclicInventoryEnv(PortableSpec, gym.Env[Array, Any]):
    """A shop whose fixed order cost is K in period 0 of each cycle and L in the others.

    ## Observation

    A float32 vector in natural units, `[inventory, period]`, followed where the problem has them
    by the regime, the orders due in 1 ... `lead_time - 1` periods (lost sales only) and the
    periods left. With a lead time, `inventory` is the inventory position under backlog, and the
    stock including this period's delivery under lost sales.

    With a `shelf_life` the entries after the regime begin with the units that expire in 1, 2, ...
    periods. With `express` and backlog, `inventory` counts what arrives no later than an express
    order would, and the later orders follow.

    If the regime is hidden, the last period's sales take its place.

    ## Action

    The order quantity, or with `express` the pair `[regular, express]`. Outside `order_periods`
    a regular order is cut to 0, and under `case_pack` or `min_order` to the next valid one. An
    order is cut at the top of the inventory range, and raised at a deep backlog floor. It is
    always the order that is placed that is paid for.

    ## Reward

    Minus the period's fixed, unit, holding and shortage cost. The last period of a horizon also
    gets the terminal value. With hidden regimes and lost sales, a shop cannot see what it lost. The
    reward is then `shortage_cost` times the sales, less the other costs.

    ## Info

    `demand`, `order` (as placed), `order_changed`, `stock` (physical, after demand),
    `fixed_cost`, `unit_cost`, `holding_cost`, `shortage_cost`, with a horizon `terminal_cost`,
    with a shelf life `waste` and `waste_cost`,
    and `action_mask`: 1 for each order that the next step would place unchanged. Hidden regimes
    add `sales`, and with lost sales they leave out `demand` and `shortage_cost`.

    ## Start

    The problem's initial state. `reset(options=...)` takes `inventory`, `period`, `regime`,
    `outstanding`, `expiring`, `state` and `periods_left`, or `random=True`; and `demands`, to
    replay.

    ## End

    With a horizon, the episode terminates after it. Otherwise `gym.make` truncates it after
    1,000 periods, or `max_episode_steps`. A replay is truncated when its demands run out.

    ## With a `DecisionProcess`

    The observation is the state's entries, the period, and the periods left if there is a horizon.
    The action has a number for each decision. `info` has each named cost, `action` (as carried
    out), `action_changed` and `action_mask`.

    ## Arguments

    Any keyword of `Problem`, or `problem=`; `random_start`; `render_mode`.
    """

    metadata = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 4}  # noqa: RUF012
    _np_random: Any

    def __init__(
        self,
        problem: Problem | Options | None = None,
        *,
        random_start: bool = False,
        render_mode: str | None = None,
        **keywords: object,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            modes = self.metadata["render_modes"]
            raise ValueError(f"render_mode must be one of {modes}, got {render_mode!r}")
        self.problem = arguments.problem_from(problem, keywords)
        self.render_mode = render_mode
        self.random_start = checks.flag("random_start", random_start)
        self._periods_played = 0
        self._open(self.problem)
        self.observation_space = observation_space(self._model)
        self.action_space = self._model.decisions.space()

    def _open(self, problem: Problem) -> None:
        """Get ready to play this problem."""
        self._problem, self._model = problem, model_of(problem)
        self._prepare_model()
        self._simulator = simulator_for(self._model)
        self._renderer, self._is_running = self._simulator.renderer(), False
        self._history: deque[Any] = deque(maxlen=HISTORY_LENGTH)
        self._place(state_from(self._model, {}).rows()[0])

    def _prepare_model(self) -> None:
        self._model.prepare_to_play()

    def reset(
        self, *, seed: int | None = None, options: Record | None = None
    ) -> tuple[Array, Record]:
        super().reset(seed=arguments.plain_seed(seed))
        model, options = self._model, options or {}
        replay = arguments.replayed_demands(options)
        if replay is not None and replay.ndim != 1:
            raise ValueError("demands must be a flat list, one per period")
        start = arguments.starting_states(model, self.np_random, 1, options, self.random_start)
        self._begin(start.rows()[0], replay)
        if self.render_mode == "human":
            self.render()
        return self._observe(), {"action_mask": self._mask()}

    def step(self, action: Action) -> tuple[Array, float, bool, bool, Record]:
        if not self._is_running:
            raise gym.error.ResetNeeded("no episode is running; call reset() first")
        replay, truncated = self._replay, False
        reward, terminated, info = self._simulator.play(action, self._np_random.random, replay)
        self._periods_played += 1
        if terminated or replay is not None:
            truncated = not (terminated or replay)
            self._is_running = not (terminated or truncated)
        if self.render_mode is not None:
            self._record(0.0 - reward, info)
        return self._observe(), reward, terminated, truncated, info

    def action_masks(self) -> Array:
        """The actions that the next step would leave unchanged, as MaskablePPO asks for them."""
        mask = self._mask()
        return (np.concatenate(mask) if isinstance(mask, tuple) else mask).view(bool)

    @property
    def state(self) -> State:
        """The present state. After a replayed demand it can lie below the bounds."""
        return self._simulator.state

    @property
    def periods_played(self) -> int:
        return self._periods_played

    def current_states(self) -> States:
        return States.of(self._model, [self.state])

    @contextmanager
    def visiting(self) -> Iterator[Callable[[State], None]]:
        """Gives a function that puts the shop into any state. Afterwards the episode goes on."""
        saved, self._simulator = self._simulator, copy(self._simulator)
        try:
            yield self._place
        finally:
            self._simulator = saved

    def render(self) -> Any:
        # Nothing is drawn before this, since stable-baselines3 asks every id for "rgb_array".
        if self.render_mode is None:
            gym.logger.warn("render() needs a render_mode, as in gym.make(id, render_mode='ansi')")
            return None
        return self._renderer.render(
            self.render_mode, list(self._history), self._simulator.footnote()
        )

    def close(self) -> None:
        self._renderer.close()

    def _begin(self, state: State, replay: Array | None = None) -> None:
        self._replay = None if replay is None else deque(replay.tolist())
        self._place(state)
        self._is_running = True
        self._history.clear()
        self._elapsed, self._total_cost = 0, 0.0

    def _place(self, state: State) -> None:
        self._simulator.place(state)

    def _observe(self) -> Array:
        return self._simulator.observe()

    def _mask(self) -> Array | tuple[Array, ...]:
        return self._simulator.mask()

    def _record(self, cost: float, info: Record) -> None:
        self._total_cost += cost
        row = self._simulator.history_row(self._elapsed, cost, self._total_cost, info)
        self._history.append(row)
        self._elapsed += 1
        if self.render_mode == "human":
            self.render()
