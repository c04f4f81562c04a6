"""The network parts that PPO and DQN share.

A decision is split into *whether* to order and *how much*, a score for each order-up-to level.
Both are learned curves, one for each context (period, regime, nearness to the horizon), so every
state of a context teaches the same level. Where outstanding orders or a capacity make one curve
too little, a perceptron over the whole state is added.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from cyclic_inv_env.model.resolved import Shop

from .scales import Scales

_HIDDEN = 64
_STEPS = 32  # of a thermometer code
_MOST_CELLS = 400
_ALL_CURVES_AT_ONCE = 2_000
_PERCEPTRON_GAIN = 1.0
IMPOSSIBLE = -1e4


def radial_basis(count: int) -> tuple[Tensor, Tensor]:
    """Gaussians from single points up to the whole range, one row each, and their widths.

    Wide ones carry what is learned at one place to its neighbours, and narrow ones refine it.
    """
    points = torch.arange(count, dtype=torch.float32)
    rows, widths, width = [torch.eye(count)], [0.0] * count, 2.0
    while width < count:
        centres = torch.arange(0, count + width, width)[:, None]
        curve = torch.exp(-0.5 * ((points - centres) / width) ** 2)
        rows.append(torch.where(curve < 1e-4, 0, curve))
        widths += [width] * len(centres)
        width *= 3
    return torch.cat(rows) / len(rows), torch.tensor(widths)


def keep_smooth(network: nn.Module, finest: float) -> None:
    """Leave narrower basis functions untrained, at 0: on few samples they would fit noise."""
    for name, curves in network.named_modules():
        # A price has a sharp bend, so the scores of quantities keep their narrow functions.
        if isinstance(curves, Curves) and not name.endswith("quantities"):
            # A short range needs all that it has.
            curves.basis[curves.widths < min(finest, float(curves.widths.max()) / 5)] = 0


class Encoded(NamedTuple):
    context: Tensor
    cell: Tensor
    """The position, as an index."""
    base: Tensor
    """What the level is counted from: a position, or 0 where levels are quantities."""
    first_level: Tensor
    """The lowest level above the position; one past the last if there is none."""
    arrived: Tensor
    """The position, and before it the stock as each outstanding order arrives."""


class Scores(NamedTuple):
    """State i's scores are `table[row[i]]`. States that share a row share the work on it."""

    table: Tensor
    row: Tensor

    def at(self, values: Tensor, column: Tensor) -> Tensor:
        """Each state's entry of `values`, which has the shape of the table."""
        count = values.shape[1]
        return values.flatten().index_select(0, self.row * count + column.clamp(max=count - 1))

    def best(self, first_level: Tensor) -> tuple[Tensor, Tensor]:
        """The highest score from each state's first level on, and its level."""
        count = self.table.shape[1]
        highest, from_top = self.table.flip(1).cummax(1)
        column = (count - 1 - first_level).clamp(min=0)
        score = self.at(highest, column).masked_fill(first_level >= count, IMPOSSIBLE)
        return score, count - 1 - self.at(from_top, column)


class Encoder(nn.Module):
    """It reads natural observations, followed by the phase or the position where those matter."""

    knots: Tensor
    totals: Tensor

    def __init__(self, model: Shop, scales: Scales) -> None:
        super().__init__()
        names = list(model.ranges)
        self._phases = model.supply.count
        self._model, self._scales, self._width = model, scales, len(names)
        self._shown = [names.index(name) for name in model.observed_ranges()]
        stocks = model.from_observation(np.eye(len(self._shown), dtype=np.int64))
        running_totals = stocks.cumsum(axis=1) if model.width else np.zeros((1, 1))
        self.register_buffer("totals", torch.tensor(running_totals).float(), persistent=False)
        self._span = max(scales.highest - scales.lowest, 1)
        self.steps = min(_STEPS, self._span)
        self.cells = min(self._span + 1, _MOST_CELLS)
        self.levels, self.level_step = len(scales.levels), scales.level_step
        self.contexts = (
            (model.cycle_length + scales.end_periods) * model.regime_count * self._phases
        )
        self.stocks = running_totals.shape[1] + (0 if scales.entry_ranges is None else 1)
        lows, highs = torch.tensor(scales.entry_ranges or [[0, 0]]).T
        self._lows, self._sizes = lows, (highs - lows).clamp(min=1)
        self.register_buffer("knots", torch.arange(float(self.steps)), persistent=False)

    def thermometers(self, positions: Tensor) -> Tensor:
        scaled = (positions - self._scales.lowest) * (self.steps / self._span)
        return (scaled[:, :, None] - self.knots).clamp(0, 1).flatten(1) - 0.5

    def _arrived(self, observations: Tensor) -> Tensor:
        if self._scales.entry_ranges is None:
            return (
                observations[:, self._shown] @ self.totals
                if self.stocks > 1
                else observations[:, :1]
            )
        # An entry need not be stock, so each is stretched over the range of positions.
        shares = (observations[:, self._shown] - self._lows) / self._sizes
        return torch.cat([self._scales.lowest + self._span * shares, observations[:, -1:]], 1)

    def forward(self, observations: Tensor) -> Encoded:
        model, scales, problem = self._model, self._scales, self._model.problem
        arrived = self._arrived(observations)
        position, context = arrived[:, -1], observations[:, 1].long()
        if problem.horizon is not None:
            left = observations[:, self._width - 1].long().clamp(min=1)
            context = torch.where(left > scales.end_periods, context, model.cycle_length + left - 1)
        if problem.regimes is not None:
            context = context * model.regime_count + observations[:, 2].long()
        if self._phases > 1:
            is_regular = observations[:, self._width].long()
            context = 2 * context + is_regular
            near = arrived[:, min(model.supply.express_place, self.stocks - 1)]
            position = torch.where(is_regular > 0, position, near)
        base = 0 * position if model.problem.shelf_life else position
        cell = ((position - scales.lowest) * ((self.cells - 1) / self._span)).round().long()
        first_level = (base.long() // scales.level_step + 1).clamp(0, self.levels)
        return Encoded(context, cell.clamp(0, self.cells - 1), base, first_level, arrived)


class Perceptron(nn.Module):
    """Two hidden layers over thermometer codes, told the context by a bias. It starts at 0."""

    def __init__(self, encoder: Encoder, positions: int, outputs: int) -> None:
        super().__init__()
        self._code = encoder.thermometers
        self.first = nn.Linear(positions * encoder.steps, _HIDDEN)
        self.context_bias = nn.Parameter(0.3 * torch.randn(encoder.contexts, _HIDDEN))
        self.second = nn.Linear(_HIDDEN, _HIDDEN)
        self.last = nn.Linear(_HIDDEN, outputs)
        nn.init.zeros_(self.last.weight)
        nn.init.zeros_(self.last.bias)

    def forward(self, positions: Tensor, context: Tensor) -> Tensor:
        hidden = self.first(self._code(positions)) + self.context_bias.index_select(0, context)
        result: Tensor = self.last(self.second(hidden.relu()).relu())
        return result


class Curves(nn.Module):
    """One smooth curve of `points` values for each context. `gain` sets how fast they learn."""

    basis: Tensor

    def __init__(self, contexts: int, points: int, gain: float) -> None:
        super().__init__()
        basis, self.widths = radial_basis(points)
        self.register_buffer("basis", gain * basis, persistent=False)
        self.weights = nn.Parameter(torch.zeros(contexts, len(self.basis)))

    def forward(self, context: Tensor) -> Scores:
        if len(self.weights) <= _ALL_CURVES_AT_ONCE:
            return Scores(self.weights @ self.basis, context)
        used, row = torch.unique(context, return_inverse=True)
        return Scores(self.weights.index_select(0, used) @ self.basis, row)


class StateValue(nn.Module):
    """One number per state."""

    def __init__(self, encoder: Encoder, gain: float) -> None:
        super().__init__()
        self.curves = Curves(encoder.contexts, encoder.cells, gain)
        self.perceptron = Perceptron(encoder, encoder.stocks, 1) if encoder.stocks > 1 else None

    def forward(self, state: Encoded) -> Tensor:
        curves: Scores = self.curves(state.context)
        values = curves.at(curves.table, state.cell)
        if self.perceptron is not None:
            values = values + self.perceptron(state.arrived, state.context)[:, 0]
        return values


class LevelScores(nn.Module):
    def __init__(self, encoder: Encoder, gain: float, by_state: bool, by_quantity: bool) -> None:
        super().__init__()
        self.quantities = Curves(encoder.contexts, encoder.levels, gain) if by_quantity else None
        self.curves = Curves(encoder.contexts, encoder.levels, gain)
        self._level_step = encoder.level_step
        self._share = _PERCEPTRON_GAIN / gain
        outputs = len(self.curves.basis)
        self.perceptron = Perceptron(encoder, encoder.stocks, outputs) if by_state else None

    def forward(self, state: Encoded) -> Scores:
        if self.perceptron is None:
            scores: Scores = self.curves(state.context)
            return scores
        weights = self.curves.weights.index_select(0, state.context)
        weights = weights + self._share * self.perceptron(state.arrived, state.context)
        table = weights @ self.curves.basis
        if self.quantities is not None:
            curves, steps = self.quantities(state.context), torch.arange(table.shape[1])
            steps = (steps - state.base.long()[:, None] // self._level_step).clamp(
                0, len(steps) - 1
            )
            table = table + curves.table.index_select(0, curves.row).gather(1, steps)
        return Scores(table, torch.arange(len(weights)))


class PolicyNetwork(nn.Module, ABC):
    """Whether and how much: the part of an agent that is its policy, and that a run stores."""

    def __init__(self, model: Shop, scales: Scales, gain: float) -> None:
        super().__init__()
        self.encoder = Encoder(model, scales)
        self.whether = StateValue(self.encoder, gain)
        self.how_much = LevelScores(
            self.encoder, gain, self.scores_by_state(model), scales.scores_quantities
        )

    def best_level(self, state: Encoded, scores: Scores) -> tuple[Tensor, Tensor]:
        return scores.best(state.first_level)

    def greedy(self, observations: Tensor) -> Tensor:
        """Actions of `OrderUpToAction`: a level's index, or the last one for no order."""
        state, count = self.encoder(observations), self.encoder.levels
        best, level = self.best_level(state, self.how_much(state))
        is_order = self.prefers_order(self.whether(state), best) & (state.first_level < count)
        return torch.where(is_order, level, count)

    @staticmethod
    @abstractmethod
    def scores_by_state(model: Shop) -> bool:
        """Whether one curve of scores per context is too little."""

    @abstractmethod
    def prefers_order(self, whether: Tensor, best_score: Tensor) -> Tensor: ...
