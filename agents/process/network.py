"""A perceptron that scores the values of the decision that is due."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines.policy import Policy
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import Model
from cyclic_inv_env.model.states import States

from ..networks import IMPOSSIBLE, radial_basis
from .choosing import Choice, Scales

_HIDDEN = 128
_KNOTS, _REACH = 10, 2.5  # of a thermometer code, over so many standard deviations each way
_LAST_PERIODS = 12
_MASK_ENTRIES_AT_ONCE = 2**24


class Encoded(NamedTuple):
    features: Tensor
    period: Tensor
    due: Tensor
    is_open: Tensor


class Encoder(nn.Module):
    """It scales each number by the mean and the spread that training has seen, not by its range."""

    mean: Tensor
    variance: Tensor
    knots: Tensor

    def __init__(self, model: Model) -> None:
        super().__init__()
        self._stocks, self._numbers = model.width, model.width + model.decisions.count
        self.periods, self.decisions = model.cycle_length, model.decisions.count
        self._last_periods = _LAST_PERIODS if model.problem.horizon else 0
        self.width = self._numbers * (_KNOTS + 2) + self._last_periods
        self.register_buffer("mean", torch.zeros(self._numbers))
        self.register_buffer("variance", torch.ones(self._numbers))
        self.register_buffer("knots", torch.arange(float(max(_KNOTS, _LAST_PERIODS))), False)

    def follow(self, seen: Array, share: float) -> None:
        """Move the scale this share of the way to that of rows of stocks with their actions."""
        numbers = torch.as_tensor(seen, dtype=torch.float32)
        self.mean.lerp_(numbers.mean(0), share)
        self.variance.lerp_((numbers - self.mean).square().mean(0), share)

    def forward(self, inputs: Tensor) -> Encoded:
        numbers, (period, left, due) = inputs[:, : self._numbers], inputs.T[self._numbers :][:3]
        scaled = (numbers - self.mean) / (self.variance + 1).sqrt()
        steps = (scaled + _REACH) * (_KNOTS / 2 / _REACH)
        thermometers = (steps[:, :, None] - self.knots[:_KNOTS]).clamp(0, 1) - 0.5
        each = torch.cat([thermometers, torch.stack([scaled.asinh(), numbers.sign()], 2)], 2)
        is_known = torch.arange(self._numbers) < self._stocks + due[:, None]
        ending = (left[:, None] - 1 <= self.knots[: self._last_periods]).float()
        features = torch.cat([(each * is_known[:, :, None]).flatten(1), ending], 1)
        return Encoded(features, period.long(), due.long(), inputs[:, self._numbers + 3 :] > 0)


class Body(nn.Module):
    """Two hidden layers, told the period and the decision that is due by biases."""

    def __init__(self, encoder: Encoder) -> None:
        super().__init__()
        self.first, self.second = nn.Linear(encoder.width, _HIDDEN), nn.Linear(_HIDDEN, _HIDDEN)
        self.period_bias = nn.Parameter(0.3 * torch.randn(encoder.periods, _HIDDEN))
        self.due_bias = nn.Parameter(0.3 * torch.randn(encoder.decisions, _HIDDEN))

    def forward(self, state: Encoded) -> Tensor:
        biases = self.period_bias.index_select(0, state.period)
        biases = biases + self.due_bias.index_select(0, state.due)
        hidden: Tensor = self.second((self.first(state.features) + biases).relu())
        return hidden.relu()


class StateValue(nn.Module):
    def __init__(self, encoder: Encoder) -> None:
        super().__init__()
        self.body, self.last = Body(encoder), nn.Linear(_HIDDEN, 1)

    def forward(self, state: Encoded) -> Tensor:
        values: Tensor = self.last(self.body(state))
        return values[:, 0]


class ValueScores(nn.Module):
    """The part of an agent that is its policy, and that a run stores. Scores are smooth curves."""

    basis: Tensor

    def __init__(self, model: Model, scales: Scales, gain: float) -> None:
        super().__init__()
        self.encoder = Encoder(model)
        basis = radial_basis(scales.most_values)[0]
        basis[0] *= 3  # a fixed cost sets 0 apart from its neighbours
        self.register_buffer("basis", gain * basis, persistent=False)
        self.body = Body(self.encoder)
        self.heads = nn.ModuleList(nn.Linear(_HIDDEN, len(basis)) for _ in scales.values)
        for weights in self.heads.parameters():
            nn.init.zeros_(weights)
        # Small values start as the likelier ones, so that a generous limit does no harm.
        self.prior = nn.Parameter(-torch.arange(float(scales.most_values)).log1p(), False)

    def scores(self, state: Encoded) -> Tensor:
        hidden = self.body(state)
        weights = hidden.new_zeros(len(hidden), len(self.basis))
        for due in set(state.due.tolist()):
            rows = (state.due == due).nonzero()[:, 0]
            weights = weights.index_copy(0, rows, self.heads[due](hidden.index_select(0, rows)))
        scores: Tensor = weights @ self.basis + self.prior
        return scores.masked_fill(~state.is_open, IMPOSSIBLE)

    def greedy(self, inputs: Tensor) -> Tensor:
        return self.scores(self.encoder(inputs)).argmax(1)


class ProcessPolicy(Policy):
    """The network's greedy choice of each decision in turn, on natural observations."""

    is_network = True

    def __init__(self, problem: Problem, scales: Scales, decider: ValueScores) -> None:
        super().__init__(problem)
        self.scales, self.decider = scales, decider

    def orders_in(self, states: States) -> Array:
        entries = self.model.decisions.joint_count if self.scales.uses_masks else 0
        size = max(_MASK_ENTRIES_AT_ONCE // max(entries, 1024), 1)
        starts = range(0, len(states.stage), size)
        return np.concatenate([self._chosen(states.select(slice(at, at + size))) for at in starts])

    def _chosen(self, states: States) -> Array:
        choice = Choice(self.model, self.scales, states)
        with torch.no_grad():
            while not choice.is_complete:
                choice.take(self.decider.greedy(torch.from_numpy(choice.inputs())).numpy())
        return choice.codes()
