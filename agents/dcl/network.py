"""The classifier that is DCL's policy: from a state to a score for every order."""

import numpy as np
import torch
from torch import Tensor, nn

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines.heuristics.formulas import eoq_ss
from cyclic_inv_env.baselines.policy import ShopPolicy
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.packs import valid_up
from cyclic_inv_env.model.problem import problem_of
from cyclic_inv_env.model.resolved import Kind
from cyclic_inv_env.model.states import States

from ..scales import Scales

_HIDDEN, _KNOTS = 128, 24
_EXACT_EXPRESS_QUANTITIES, _LARGER_EXPRESS_QUANTITIES = 14, 10
_SCORES_AT_ONCE = 2_000_000
_IMPOSSIBLE = -1e9


def _express_quantities(regular: Array) -> Array:
    """Every small quantity, and ever fewer of the large ones, since each pair needs a score."""
    exact = min(_EXACT_EXPRESS_QUANTITIES, len(regular))
    larger = np.geomspace(exact, len(regular), _LARGER_EXPRESS_QUANTITIES + 1).round() - 1
    return regular[np.union1d(np.arange(exact), larger.astype(int))]


class OrderScores(nn.Module):
    """An order's score is one part for its quantity and one for the level that it reaches.

    So both "order 5" and "order up to 20" are easy to learn.
    """

    def __init__(self, model: Kind, scales: Scales, gain: float) -> None:
        super().__init__()
        self._model, self._scales, self._gain = model, scales, gain
        self.formula = eoq_ss(problem_of(model))
        self._span = max(scales.highest - scales.lowest, 1)
        most = min(
            self._span,
            model.useful_cap or model.bounds.max_order,
            model.bounds.max_order,
        )
        quantities = np.arange(0, most + 1, scales.level_step)
        self.regular = np.unique(valid_up(model.packs, quantities).clip(max=model.supply.largest))
        self.express = _express_quantities(quantities) if model.supply.count > 1 else quantities[:1]
        self.codes: Array = model.supply.combined(self.regular[:, None], self.express).ravel()
        self._levels = self._span // scales.level_step + 2
        contexts = (model.cycle_length + scales.end_periods) * model.regime_count
        self._sizes = [len(self.regular), self._levels, len(self.express), self._levels, 2]
        self.first = nn.Linear(max(model.width, 1) * (_KNOTS + 1), _HIDDEN)
        self.context_bias = nn.Parameter(0.3 * torch.randn(contexts, _HIDDEN))
        self.second = nn.Linear(_HIDDEN, _HIDDEN)
        self.last = nn.Linear(_HIDDEN, sum(self._sizes))

    def inputs(self, states: States) -> tuple[Tensor, Tensor, Tensor]:
        """The stocks, the context, and whether a regular order is possible."""
        model, period = self._model, self._model.period_of(states.stage)
        context = period
        if model.problem.horizon is not None:
            left = np.maximum(model.problem.horizon - states.stage, 1)
            context = np.where(
                left > self._scales.end_periods, period, model.cycle_length + left - 1
            )
        stocks = states.stocks if states.stocks.size else np.zeros((len(period), 1), np.int64)
        context = context * model.regime_count + states.regime
        return torch.tensor(stocks), torch.tensor(context), torch.tensor(model.is_open[period])

    def forward(self, stocks: Tensor, context: Tensor, is_open: Tensor) -> Tensor:
        """The scores have the shape (states, orders), in the order of `codes`."""
        totals = stocks.cumsum(1)
        shares = (totals - self._scales.lowest) / self._span
        steps = (shares[:, :, None] * _KNOTS - torch.arange(_KNOTS)).clamp(0, 1) - 0.5
        features = torch.cat([steps.flatten(1), (4 * stocks / self._span).clamp(-4, 4)], 1)
        hidden = (self.first(features) + self.context_bias[context]).relu()
        outputs = self._gain * self.last(self.second(hidden).relu())
        by_regular, by_level, by_express, by_near_level, pays = outputs.split(self._sizes, 1)

        regular, express = torch.tensor(self.regular), torch.tensor(self.express)
        place = min(self._model.supply.express_place, totals.shape[1] - 1)
        rushed = by_express + (express > 0) * self._at(by_near_level, totals[:, [place]] + express)
        position, top = totals[:, -1:], self._model.bounds.top
        only_express = (by_regular[:, :1] + rushed).masked_fill(
            position + express > top, _IMPOSSIBLE
        )

        # Pairs are many, so all that can be is worked out per quantity or per sum first.
        step = self._scales.level_step
        levels = position + step * torch.arange((self.regular[-1] + self.express[-1]) // step + 1)
        by_sum = self._at(by_level, levels).masked_fill(levels > top, _IMPOSSIBLE)
        sums = ((regular[1:, None] + express) // step).flatten().expand(len(stocks), -1)
        ordered = (by_regular[:, 1:] + pays[:, :1]).masked_fill(~is_open[:, None], _IMPOSSIBLE)
        pairs = ordered[:, :, None] + (rushed + (express > 0) * pays[:, 1:])[:, None]
        return torch.cat([only_express, pairs.flatten(1) + by_sum.gather(1, sums)], 1)

    def _at(self, by_level: Tensor, levels: Tensor) -> Tensor:
        index = ((levels - self._scales.lowest) // self._scales.level_step).clamp(
            0, self._levels - 1
        )
        return by_level.gather(1, index)

    def scores(self, states: States) -> Array:
        with torch.no_grad():
            return np.asarray(self(*self.inputs(states)).numpy())

    def best(self, states: States) -> Array:
        """The codes of the best-scored orders; in a deep backlog, at least the formula's."""
        size = min(max(_SCORES_AT_ONCE // len(self.codes), 1), 4096)
        parts = [slice(start, start + size) for start in range(0, len(states.stage), size)]
        chosen = np.concatenate([self.scores(states.select(one)).argmax(1) for one in parts])
        codes: Array = self.codes[chosen]
        # Training hardly meets so deep a backlog, and one that orders too little would never end.
        deep = np.flatnonzero(self._model.position(states.stocks) < self._scales.lowest)
        if len(deep):
            row, column = np.divmod(chosen[deep], len(self.express))
            least = self.formula.orders_in(states.select(deep)) - self.express[column]
            least = valid_up(self._model.packs, least).clip(max=self._model.supply.largest)
            regular = np.maximum(self.regular[row], least)
            codes[deep] = self._model.supply.combined(regular, self.express[column])
        return codes


class ClassifierPolicy(ShopPolicy):
    is_network = True

    def __init__(self, problem: Problem, scales: Scales, decider: OrderScores) -> None:
        super().__init__(problem)
        self.scales, self.decider = scales, decider

    def orders_in(self, states: States) -> Array:
        return self.decider.best(states)
