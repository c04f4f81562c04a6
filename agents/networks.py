"""The network parts that PPO and DQN share.

A decision is split into *whether* to order, a function of the whole state, and *how much*, a
score for each order-up-to level. The scores depend only on the context (period, regime, nearness
to the horizon), so every state of a context teaches the same level. With lost sales and a lead
time they also depend on the outstanding orders.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import torch
from torch import Tensor, nn

from cyclic_inv_env.model.model import Model
from cyclic_inv_env.model.states import observation_ranges

from .scales import Scales
from .training_env import remembered_orders

_HIDDEN = 64
_STEPS = 32  # of a thermometer code
_MOST_CELLS = 400
IMPOSSIBLE = -1e4


def bumps(count: int) -> Tensor:
    """Shape (functions, count): bell curves from single points up to the whole range.

    Wide ones carry what is learned at one place to its neighbours, and narrow ones refine it.
    """
    points = torch.arange(count, dtype=torch.float32)
    rows, width = [torch.eye(count)], 2.0
    while width < count:
        centres = torch.arange(0, count + width, width)[:, None]
        bell = torch.exp(-0.5 * ((points - centres) / width) ** 2)
        rows.append(torch.where(bell < 1e-4, 0, bell))
        width *= 3
    return torch.cat(rows) / len(rows)


class Encoded(NamedTuple):
    context: Tensor
    cell: Tensor
    """The position, as an index."""
    features: Tensor
    memory: Tensor
    possible: Tensor
    """Which levels are a real order."""


class Encoder(nn.Module):
    """From natural observations, with any remembered orders after them."""

    levels: Tensor
    knots: Tensor

    def __init__(self, model: Model, scales: Scales) -> None:
        super().__init__()
        names = list(observation_ranges(model))
        self._model, self._scales, self._width = model, scales, len(names)
        self._due = [column for column, name in enumerate(names) if name.startswith("due")]
        self._span = max(scales.highest - scales.lowest, 1)
        self._steps = min(_STEPS, self._span)
        self.cells = min(self._span + 1, _MOST_CELLS)
        self.contexts = (model.cycle_length + scales.end_periods) * model.regime_count
        self.feature_count = self._steps * (1 + len(self._due))
        self.memory_count = self._steps * remembered_orders(model)
        levels = torch.tensor(scales.levels, dtype=torch.float32)
        self.register_buffer("levels", levels, persistent=False)
        self.register_buffer("knots", torch.arange(float(self._steps)), persistent=False)

    def _thermometers(self, positions: Tensor) -> Tensor:
        scaled = (positions - self._scales.lowest) * (self._steps / self._span)
        return (scaled[:, :, None] - self.knots).clamp(0, 1).flatten(1) - 0.5

    def forward(self, observations: Tensor) -> Encoded:
        model, scales, problem = self._model, self._scales, self._model.problem
        arrived = observations[:, [0, *self._due]].cumsum(1) if self._due else observations[:, :1]
        position = arrived[:, -1:]
        context = observations[:, 1].long()
        if problem.horizon is not None:
            left = observations[:, self._width - 1].long().clamp(min=1)
            context = torch.where(left > scales.end_periods, context, model.cycle_length + left - 1)
        if problem.regimes is not None:
            context = context * model.regime_count + observations[:, 2].long()
        share = ((position[:, 0] - scales.lowest) / self._span).clamp(0, 1)
        possible = self.levels > position
        if problem.max_order is not None:
            reach = (position + problem.max_order).clamp(min=0)
            possible &= self.levels - scales.level_step < reach
        memory = observations[:, self._width :]
        if memory.shape[1]:
            memory = self._thermometers(position - memory.flip(1).cumsum(1))
        cell = (share * (self.cells - 1)).round().long()
        return Encoded(context, cell, self._thermometers(arrived), memory, possible)


class Perceptron(nn.Module):
    """Two hidden layers over the features, told the context by a learned bias. It starts at 0."""

    def __init__(self, inputs: int, contexts: int, outputs: int) -> None:
        super().__init__()
        self.first = nn.Linear(inputs, _HIDDEN)
        self.context_bias = nn.Parameter(0.3 * torch.randn(contexts, _HIDDEN))
        self.second = nn.Linear(_HIDDEN, _HIDDEN)
        self.last = nn.Linear(_HIDDEN, outputs)
        nn.init.zeros_(self.last.weight)
        nn.init.zeros_(self.last.bias)

    def forward(self, features: Tensor, context: Tensor) -> Tensor:
        hidden = torch.relu(self.first(features) + self.context_bias.index_select(0, context))
        result: Tensor = self.last(torch.relu(self.second(hidden)))
        return result


class Curves(nn.Module):
    """One smooth curve of `points` values for each context."""

    basis: Tensor

    def __init__(self, contexts: int, points: int, gain: float) -> None:
        super().__init__()
        self.register_buffer("basis", gain * bumps(points), persistent=False)
        self.weights = nn.Parameter(torch.zeros(contexts, len(self.basis)))

    def forward(self) -> Tensor:
        return self.weights @ self.basis


class StateValue(nn.Module):
    """One number per state: a perceptron, refined by a curve over the position."""

    def __init__(self, encoder: Encoder, gain: float, *, remembers: bool = False) -> None:
        super().__init__()
        self._remembers = remembers and encoder.memory_count > 0
        inputs = encoder.feature_count + self._remembers * encoder.memory_count
        self.perceptron = Perceptron(inputs, encoder.contexts, 1)
        self.curves = Curves(encoder.contexts, encoder.cells, gain)

    def forward(self, state: Encoded) -> Tensor:
        features = state.features
        if self._remembers:
            features = torch.cat([features, state.memory], 1)
        curves: Tensor = self.curves()
        detail = curves.flatten().index_select(0, state.context * curves.shape[1] + state.cell)
        result: Tensor = self.perceptron(features, state.context)[:, 0] + detail
        return result


class LevelScores(nn.Module):
    def __init__(self, encoder: Encoder, gain: float, by_state: bool) -> None:
        super().__init__()
        self.curves = Curves(encoder.contexts, len(encoder.levels), gain)
        shape = (encoder.feature_count, encoder.contexts, len(self.curves.basis))
        self.perceptron = Perceptron(*shape) if by_state else None

    def forward(self, state: Encoded) -> Tensor:
        scores: Tensor = self.curves().index_select(0, state.context)
        if self.perceptron is not None:
            scores = (
                scores + 0.1 * self.perceptron(state.features, state.context) @ self.curves.basis
            )
        return scores


class Decider(nn.Module, ABC):
    """Whether and how much: the part of an agent that is its policy, and that a run stores."""

    def __init__(self, model: Model, scales: Scales, gain: float) -> None:
        super().__init__()
        self.encoder = Encoder(model, scales)
        self.whether = StateValue(self.encoder, gain)
        self.how_much = LevelScores(self.encoder, gain, model.has_pipeline)

    def forward(self, state: Encoded) -> tuple[Tensor, Tensor]:
        scores = self.how_much(state).masked_fill(~state.possible, IMPOSSIBLE)
        return self.whether(state), scores

    def greedy(self, observations: Tensor) -> Tensor:
        """Actions of `OrderUpToAction`: a level's index, or the last one for no order."""
        state = self.encoder(observations)
        whether, scores = self(state)
        best, level = scores.max(1)
        is_order = self.prefers_order(whether, best) & state.possible.any(1)
        return torch.where(is_order, level, scores.shape[1])

    @abstractmethod
    def prefers_order(self, whether: Tensor, best_score: Tensor) -> Tensor: ...
