"""An action taken one decision at a time, so that no network grows with the joint actions."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import States, flat_masks

_EVERY_VALUE_UP_TO = 100
_VALUE_RATIO = 1.02
_LEAST_MEMORY = 50


def _values_up_to(limit: int) -> list[int]:
    values = list(range(min(limit, _EVERY_VALUE_UP_TO) + 1))
    while values[-1] < limit:
        values.append(min(round(values[-1] * _VALUE_RATIO), limit))
    return values


@dataclass(frozen=True)
class Scales:
    """A run stores these, so its network means the same whatever later recipes choose."""

    values: list[list[int]]
    """For each decision, those that the agent chooses from."""
    uses_masks: bool
    discount: float

    @classmethod
    def of(cls, model: Model, algo: str = "") -> Self:
        problem, memory = model.problem, max(_LEAST_MEMORY, 5 * model.cycle_length)
        return cls(
            values=[_values_up_to(size - 1) for size in model.decisions.sizes],
            uses_masks=model.has_quick_masks,
            discount=min(problem.discount, 1 - 1 / memory),
        )

    @classmethod
    def reopened(cls, model: Model, stored: Record) -> Self:
        scales = cls(**stored)
        for values, size in zip(scales.values, model.decisions.sizes, strict=True):
            for value in values:
                checks.whole("a value of a decision", value, 0, size - 1)
        return scales

    @property
    def most_values(self) -> int:
        return max(map(len, self.values))


class Choice:
    """The decisions so far in each of some states.

    An agent's input is the stocks, those decisions, the period, the periods left, the number of the
    decision that is due, and a mask of the values that can still end in a feasible action.
    """

    def __init__(self, model: Model, scales: Scales, states: States) -> None:
        self._model, self._scales, self._states = model, scales, states
        self.taken, self.due = np.zeros((len(states.stage), len(scales.values)), np.int64), 0
        self._feasible = flat_masks(model, states) if scales.uses_masks else None

    @property
    def is_complete(self) -> bool:
        return self.due == len(self._scales.values)

    def _by_value(self, feasible: Array) -> Array:
        return feasible.reshape(len(feasible), self._model.decisions.sizes[self.due], -1)

    def inputs(self) -> Array:
        model, (stocks, stage, *_) = self._model, self._states
        values, mask = (
            self._scales.values[self.due],
            np.zeros((len(stage), self._scales.most_values)),
        )
        mask[:, : len(values)] = 1
        if self._feasible is not None:
            is_open = np.asarray(self._by_value(self._feasible).any(axis=2))[:, values]
            mask[:, : len(values)] = is_open | ~is_open.any(axis=1, keepdims=True)
        left = model.problem.horizon - stage if model.problem.horizon else 0 * stage
        parts = [stocks, self.taken, model.period_of(stage), left, 0 * stage + self.due, mask]
        return np.column_stack(parts).astype(np.float32)

    def take(self, places: Array) -> None:
        """Take the decision that is due, by each value's place in `Scales.values`."""
        values = self.taken[:, self.due] = np.take(self._scales.values[self.due], places)
        if self._feasible is not None:
            self._feasible = self._by_value(self._feasible)[np.arange(len(values)), values]
        self.due += 1

    def codes(self) -> Array:
        return self._model.decisions.placed(self.taken)
