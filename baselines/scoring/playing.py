"""Whole episodes through the user's own wrappers, for whatever has memory or randomness."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from cyclic_inv_env.aliases import Action
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.states import States, state_from
from cyclic_inv_env.progress import Progress

from .players import Answer, FunctionPlayer, Player, Question, tidy_actions
from .stacks import streams
from .stacks.puppets import Period, Puppet
from .stacks.rig import Rig
from .tally import Tally

_MOST_DRAWS = 300_000_000
_MOST_SHOPS_AT_ONCE = 256
_MOST_IDLE_STEPS, _MOST_STEPS_A_PERIOD = 10_000, 100
_IDLE = "the wrappers take steps without playing any period"
_SHOWN_EVERY = 20
_NUMBERS = (int, float, np.integer, np.floating)


def drawn_actions(player: Player, answer: Answer, rng: np.random.Generator) -> Any:
    if not answer.is_mixed:
        return answer.values
    passed = answer.values.cumsum(axis=1)
    index = (passed <= rng.random((len(passed), 1)) * passed[:, -1:]).sum(axis=1)
    return index + getattr(player.view.action_space, "start", 0)


class Match:
    """Every episode has a fresh copy of the wrappers.

    Without a horizon the shop never closes: time limits are lifted, and if a wrapper ends an
    episode anyway, the wrappers and the policy start anew while the shop goes on.
    """

    def __init__(self, player: Player, tally: Tally, seeds: list[np.random.Generator]) -> None:
        self._copy, self._player, self._tally = player.view.copy, player, tally
        demand_rng, self._action_rng, self._rig_rng = seeds
        model = tally.model
        self._initial = state_from(model, {}).rows()[0]
        self._horizon = model.problem.horizon
        # Whole cycles, so that a policy that counts periods is in step in the next episode.
        cycles = math.ceil(len(tally.weights) / model.cycle_length)
        self._length = self._horizon or cycles * model.cycle_length
        shape = (self._length, 1 + (model.regime_count > 1), tally.episodes)
        if math.prod(shape) > _MOST_DRAWS:
            raise TooLargeError(
                f"{tally.episodes:,} episodes of {self._length:,} periods are too many to play "
                "through wrappers one by one; ask for fewer"
            )
        self._uniforms = demand_rng.random(shape)  # in the batched route's order
        self.starts_elsewhere = self._from_initial_state = False

    def play(self, from_initial_state: bool) -> None:
        self._from_initial_state = from_initial_state
        episodes, first, player = self._tally.episodes, 0, self._player
        with Progress("simulating", " periods", episodes * self._length) as progress:
            while first < episodes:
                rigs, count = [Rig(self._copy(), self._rig_rng)], 1
                if isinstance(player, FunctionPlayer) and not player.is_batched:
                    self._one_episode(player, rigs[0], first, progress)
                else:
                    lanes = len(rigs[0].cores)
                    count = min(episodes - first, max(lanes, _MOST_SHOPS_AT_ONCE))
                    rigs += [Rig(self._copy(), self._rig_rng) for _ in range(lanes, count, lanes)]
                    self._round(rigs, lanes, range(first, first + count), progress)
                first += count

    def _luck(self, episode: int) -> Callable[[], float]:
        planned, spare = iter(self._uniforms[:, :, episode].ravel().tolist()), self._rig_rng
        return lambda: next(planned, None) or spare.random()

    def _start(self, rigs: list[Rig], lanes: int, episodes: range) -> list[Any]:
        """Shop i is lane i % `lanes` of rig i // `lanes`. Spare lanes copy their rig's first."""
        count = len(episodes)
        for number, rig in enumerate(rigs):
            streams.reseed(rig.streams(), self._rig_rng)
            if self._horizon is None or self._from_initial_state:
                rig.lift_time_limits()
            rig.aim([self._initial] if self._from_initial_state else None)
            for lane, core in enumerate(rig.cores):
                is_spare = lane >= lanes or number * lanes + lane >= count
                core.strings.uniform = self._luck(episodes[number * lanes + lane * (not is_spare)])
        seen = [one for rig in rigs for one in rig.reset()[:lanes]][:count]
        for rig in rigs:
            rig.aim(None)
            for core in rig.cores:
                core.strings.stays_open = self._horizon is None
        self._player.forget()
        return seen

    def _one_episode(
        self, player: FunctionPlayer, rig: Rig, episode: int, progress: Progress
    ) -> None:
        (seen,), shop = self._start([rig], 1, range(episode, episode + 1)), rig.cores[0]
        periods, is_first, is_waiting = shop.strings.periods, True, False
        is_discrete = isinstance(rig.action_space, spaces.Discrete)
        for step in range(_MOST_IDLE_STEPS + _MOST_STEPS_A_PERIOD * self._length):
            mask = rig.masks()[0] if player.wants_masks else None
            action = player.ask(shop.state, seen, mask, is_first)
            if is_discrete and isinstance(action, _NUMBERS) and action % 1 == 0:
                action = int(action)
            else:
                answer = tidy_actions(rig.action_space, [action], player.manner.deterministic)
                action = drawn_actions(player, answer, self._action_rng)[0]
            seen, ended = rig.step_alone(action)
            if len(periods) >= self._length or (self._horizon and ended):
                progress.advance(self._length - step // _SHOWN_EVERY * _SHOWN_EVERY)
                self._count(episode, shop, periods[: len(self._tally.weights)])
                return
            is_first, is_waiting = is_waiting if rig.restarts_on_next_step else ended, ended
            if is_first:
                player.forget()
            if step % _SHOWN_EVERY == _SHOWN_EVERY - 1:
                progress.advance(_SHOWN_EVERY)
        raise ValueError(_IDLE)

    def _round(self, rigs: list[Rig], lanes: int, episodes: range, progress: Progress) -> None:
        player, count, seen = self._player, len(episodes), self._start(rigs, lanes, episodes)
        shops = [core for rig in rigs for core in rig.cores[:lanes]][:count]
        is_first, is_waiting = np.ones(count, bool), np.zeros(count, bool)
        played: dict[int, list[Period]] = {}
        idle = done = 0
        while len(played) < count:
            masks = None
            if player.wants_masks:
                masks = np.concatenate([rig.masks()[:lanes] for rig in rigs])[:count]
            question = Question(States.of([shop.state for shop in shops]), seen, masks, is_first)
            actions = drawn_actions(player, player.answer(question), self._action_rng)
            seen, ended = self._step(rigs, lanes, actions)
            is_first = is_waiting if rigs[0].restarts_on_next_step else ended
            is_waiting = ended
            for number, shop in enumerate(shops):
                is_over = len(shop.strings.periods) >= self._length
                if number not in played and (is_over or (self._horizon and ended[number])):
                    played[number] = shop.strings.periods[: self._length]
            total = sum(min(len(shop.strings.periods), self._length) for shop in shops)
            progress.advance(total - done)
            idle, done = (0 if total > done else idle + 1), total
            if idle > _MOST_IDLE_STEPS:
                raise ValueError(_IDLE)
        for number, periods in played.items():
            self._count(episodes[number], shops[number], periods[: len(self._tally.weights)])

    def _step(self, rigs: list[Rig], lanes: int, actions: Action) -> tuple[list[Any], Array]:
        actions = actions.tolist() if getattr(actions, "ndim", 0) == 1 else actions
        seen, ended = [], []
        for number, rig in enumerate(rigs):
            own = list(actions[number * lanes : (number + 1) * lanes])
            outcome = rig.step(own + own[:1] * (len(rig.cores) - len(own)))
            flags = outcome.ended.tolist()
            seen += (rig.restart(outcome) if any(flags) else outcome.observations)[: len(own)]
            ended += flags[: len(own)]
        return seen, np.array(ended)

    def _count(self, episode: int, shop: Puppet, periods: list[Period]) -> None:
        states, orders, costs, _ = zip(*periods, strict=True)
        self.starts_elsewhere |= states[0] != self._initial
        if shop.strings.is_altered or len(periods) < len(self._tally.weights):
            self._tally.is_altered, self._tally.optimum = True, None
        steps = np.arange(len(periods))
        self._tally.add(
            steps, 0 * steps + episode, States.of(states), np.array(orders), np.array(costs)
        )
