"""What unknown wrappers show and order in each state, and the audit that they always do."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from cyclic_inv_env.aliases import Action, Observation
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import State, States
from cyclic_inv_env.progress import Progress

from . import memory, streams
from .audit import Audit, changed
from .harness import EnvHarness, Outcome
from .layers import is_a

_PLAYED_STEPS = 1_100
_PLAYED_PERIODS = 9_000
_WATCHED_STATES = 100
_AGED_STATES = 1_500
_SAMPLED_STARTS = 64


class Probe:
    """Answers come from resetting the copy into a state. Each is kept, to be met again in play."""

    def __init__(self, harness: EnvHarness, initial: State, horizon: int | None) -> None:
        self._harness, self._initial, self._horizon = harness, initial, horizon
        self._lanes = len(harness.cores)
        self._rng = np.random.default_rng(0)
        self._audit = _audit_of(harness)
        self._seen: dict[State, Hashable] = {}
        self._masks: dict[State, Hashable] = {}
        self._moves: dict[State, list[tuple[Any, int]]] = defaultdict(list)
        for core in harness.cores:
            core.script.uniform = self._extreme_uniform
        with self._audit.no_draws():
            harness.aim(None)
            starts = [state for _ in self._rounds() for state in self._start()]
        self.starts = States.of(model_of(harness.cores[0].problem), starts)
        """A sample of the states in which episodes begin."""

    def observe(self, states: States) -> list[Any]:
        observations = []
        with self._audit.no_draws():
            for group in self._groups(states.rows()):
                observations += self._jump(group)[: len(group)]
        self._seen.update(zip(states.rows(), map(memory.fingerprint, observations), strict=True))
        return observations

    def masks(self, states: States) -> Array:
        parts = []
        with self._audit.no_draws():
            for group in self._groups(states.rows()):
                self._jump(group)
                parts.append(self._harness.masks()[: len(group)])
        masks = np.concatenate(parts)
        self._masks.update(zip(states.rows(), map(memory.fingerprint, masks), strict=True))
        return masks

    def orders(self, states: States, actions: Sequence[Action]) -> Array:
        orders = []
        with self._audit.no_draws():
            for group in self._groups(list(zip(states.rows(), actions, strict=True))):
                self._jump([state for state, _ in group])
                self._harness.aim(None)
                chosen = [group[lane % len(group)][1] for lane in range(self._lanes)]
                placed = self._step(chosen, may_truncate=self._horizon is None)[1]
                for (state, action), order in zip(group, placed, strict=False):
                    self._moves[state].append((action, order))
                    orders.append(order)
        return np.array(orders)

    def audit(self) -> None:
        """Raise `NotExactError` unless the answers hold whatever has happened before."""
        states = list(self._moves)
        with self._audit.no_draws():
            first = self._snapshot_at(states[0])
            self._play()
            self._tour(self._shuffled(states))
            remembered = self._remembered(states) | changed(first, self._snapshot_at(states[0]))
            count = max(min(2 * len(states), _AGED_STATES), 200, 8 * self._lanes)
            tour = self._visits(self._shuffled(states, count), is_aged=True)
            self._audit.check_aged(remembered, tour)

    def _rounds(self) -> range:
        return range(-(-_SAMPLED_STARTS // self._lanes))

    def _start(self) -> list[State]:
        self._reset()
        return [core.state for core in self._harness.cores]

    def _groups(self, items: list[Any]) -> Iterator[list[Any]]:
        with Progress("running the wrappers", " states", len(items)) as progress:
            for start in range(0, len(items), self._lanes):
                yield items[start : start + self._lanes]
                progress.advance(self._lanes)

    def _shuffled(self, states: list[State], count: int | None = None) -> list[State]:
        order = self._rng.permutation(len(states))
        return [states[index] for index in np.resize(order, count or len(states))]

    def _extreme_uniform(self) -> float:
        """Rare demands come up often, since a wrapper may react to them alone."""
        kind, uniform = self._rng.random(2).tolist()
        return float(uniform if kind < 0.7 else uniform**30 if kind < 0.8 else 1 - uniform**30 / 2)

    def _reset(self) -> list[Any]:
        observations = self._harness.reset()
        self._periods(0)
        return observations

    def _jump(self, states: list[State]) -> list[Any]:
        self._harness.aim(states)
        return self._reset()

    def _periods(self, expected: int) -> list[Any]:
        """The periods that the cores have played since the last call."""
        played = []
        for core in self._harness.cores:
            script = core.script
            if script.is_altered or core.state != script.left_in:
                raise self._audit.refusal("sets the shop's state or its demands")
            if len(script.periods) != expected:
                raise self._audit.refusal("does not play exactly one period per step")
            played += script.periods
            script.periods.clear()
        return played

    def _step(
        self, actions: list[Action], *, may_truncate: bool, may_terminate: bool = False
    ) -> tuple[Outcome, list[int]]:
        outcome = self._harness.step(actions)
        periods = self._periods(1)
        is_last = np.array([period.is_last for period in periods])
        cut = outcome.terminated if may_truncate else outcome.ended
        if not may_terminate and (cut & ~is_last).any():
            raise self._audit.refusal("ends episodes early, which changes what their cost means")
        outcome = outcome._replace(ended=outcome.ended | is_last)
        return outcome, [period.wanted for period in periods]

    def _check(self, observations: list[Observation], **endings: bool) -> Outcome:
        """Compare what is shown now, then take one of the actions that were asked about."""
        states = [core.state for core in self._harness.cores]
        shown = [(self._seen, observations)] if self._seen else []
        shown += [(self._masks, list(self._harness.masks()))] if self._masks else []
        for known, values in shown:
            if [known[state] for state in states] != list(map(memory.fingerprint, values)):
                raise self._audit.inconsistency()
        options = [self._moves[state] for state in states]
        moves = [option[int(self._rng.random() * len(option))] for option in options]
        outcome, orders = self._step([action for action, _ in moves], **endings)
        if orders != [order for _, order in moves]:
            raise self._audit.inconsistency()
        return outcome

    def _play(self) -> None:
        """Real episodes, in which each state follows from the one before."""
        start = self._initial if self._initial in self._moves else next(iter(self._moves))
        observations = self._jump([start])
        steps = max(min(_PLAYED_STEPS, _PLAYED_PERIODS // self._lanes), self._horizon or 10)
        for _ in range(steps):
            self._harness.aim(None)
            outcome = self._check(observations, may_truncate=self._horizon is None)
            is_charted = all(core.state in self._moves for core in self._harness.cores)
            goes_on = is_charted and not outcome.ended.any()
            observations = outcome.observations if goes_on else self._jump([start])

    def _visits(self, states: list[State], *, is_aged: bool = False) -> Iterator[list[State]]:
        """Step from each group of states straight into the next, pausing in each."""
        groups = [states[at : at + self._lanes] for at in range(0, len(states), self._lanes)]
        observations = self._jump(groups[0])
        with Progress("checking the wrappers", " steps", len(groups)) as progress:
            for group, following in zip(groups, groups[1:] + groups[:1], strict=True):
                yield group
                self._harness.aim(following)
                outcome = self._check(observations, may_truncate=True, may_terminate=is_aged)
                restarts = outcome.ended.any() or (is_aged and self._rng.random() < 0.2)
                if restarts and is_aged:
                    yield group
                observations = self._jump(following) if restarts else outcome.observations
                progress.advance()

    def _tour(self, states: list[State]) -> None:
        for _ in self._visits(states):
            pass

    def _snapshot_at(self, state: State) -> dict[Hashable, Hashable]:
        self._jump([state])
        return self._audit.snapshot()

    def _remembered(self, states: list[State]) -> set[Hashable]:
        """The slots whose value is not settled by the state."""
        watched = self._shuffled(states, max(_WATCHED_STATES // self._lanes, 4))
        route = self._shuffled(watched) + [state for state in watched for _ in range(2)]
        earlier: dict[State, dict[Hashable, Hashable]] = {}
        remembered: set[Hashable] = set()
        visits = self._visits([state for state in route for _ in range(self._lanes)])
        next(visits)  # a reset may leave out what a step fills in
        for state, *_ in visits:
            now = self._audit.snapshot()
            remembered |= changed(earlier.setdefault(state, now), now)
        return remembered


def _audit_of(harness: EnvHarness) -> Audit:
    names = " or ".join(dict.fromkeys(type(layer).__name__ for layer in harness.unknown))
    is_running = any(
        is_a(layer, "gymnasium", "NormalizeObservation") and layer.update_running_mean
        for layer in harness.unknown
    )
    way_out = ("set update_running_mean = False, or " if is_running else "") + "use simulate()"
    every_stream = harness.streams() + streams.global_streams()
    return Audit(names or "one of the copies", harness.slots, every_stream, way_out)
