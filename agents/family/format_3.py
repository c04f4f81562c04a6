"""The network of runs in format 3, which counts in days of demand. It must never change."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from cyclic_inv_env.baselines.policy import FamilyPolicy
from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.layout import MOST_UNITS, Shown

from .network import perceptron

_TINY = 1e-6
_WIDEST = 6.0
_COVERS = 14
_SPARE, _COVER, _SHORTEST, _FIRST_FEATURE = range(4)


class _Context(NamedTuple):
    """What does not depend on the stock. Each entry has a row for each observation."""

    features: Array
    day: Array
    """The mean demand per period."""
    until_arrival: Array
    """The mean demand of the lead time."""
    cover: Array
    """Roughly the periods that an order placed today should last."""
    shortest: Array
    """The fewest periods that it can be chosen to last."""
    totals: Array
    """The mean demand until the end of each of the covers."""
    is_lost: Array


def _summed(shown: Shown, by_period: Array, periods: Array) -> Array:
    """The sums over so many periods from today. `periods` has a row for each observation."""
    cycles, rest = np.divmod(periods.astype(np.int64), by_period.shape[1])
    running = np.pad(shown.from_today(by_period).cumsum(axis=1), [(0, 0), (1, 0)])
    return np.asarray(cycles * running[:, -1:] + np.take_along_axis(running, rest, axis=1))


def _context_of(shown: Shown) -> _Context:
    day, holding = shown.day_of_demand, np.maximum(shown.holding_cost, _TINY)
    lead_time = shown.lead_time[:, None]
    until_arrival = _summed(shown, shown.mean_demand, lead_time)[:, 0]
    spread = np.sqrt(_summed(shown, shown.sd_demand**2, lead_time + 1))[:, 0]
    economic_days = np.sqrt(2 * shown.from_today(shown.fixed_costs) / (holding * day)[:, None])
    margin = np.maximum(shown.shortage_cost - shown.unit_cost * shown.lost_sales, _TINY)
    # The constants centre and scale each feature over the training distribution.
    single = [
        2 * shown.lost_sales - 1,
        shown.lead_time - 1.25,
        1.5 * (np.log(day) - 1.85),
        1.3 * (np.log(margin / holding) - 2.8),
        2 * (until_arrival / day - shown.lead_time),
        2 * spread / day - 1.8,
        2 * (shown.from_today(shown.mean_demand)[:, 0] / day - 1),
        2 * (np.log1p(economic_days.min(axis=1)) - 1.6),
    ]
    tables = [
        4 * np.log((1 + economic_days) / (1 + economic_days.mean(axis=1, keepdims=True))),
        2 * (np.log1p(economic_days.mean(axis=1, keepdims=True)) - 1.9),
        2 * (shown.from_today(shown.mean_demand, shown.lead_time) / day[:, None] - 1),
        2 * (shown.from_today(shown.sd_demand, shown.lead_time) / day[:, None] - 0.6),
    ]
    features = np.column_stack([*single, *tables]).clip(-_WIDEST, _WIDEST).astype(np.float32)
    cover = 0.5 + np.sqrt(economic_days[:, 0] * economic_days.min(axis=1))
    shortest = np.maximum(np.rint(cover) - _COVERS // 2, 1)
    totals = _summed(shown, shown.mean_demand, lead_time + shortest[:, None] + np.arange(_COVERS))
    return _Context(features, day, until_arrival, cover, shortest, totals, shown.lost_sales)


def _inputs(context: _Context, inventory: Array, due: Array) -> Array:
    """The first entry is the position less the demand of the lead time, in days of demand."""
    spare = (inventory + due - context.until_arrival) / context.day
    on_hand = inventory / context.day * context.is_lost
    of_stock = [
        spare,
        context.cover,
        context.shortest,
        (spare / 3 - 1).clip(-_WIDEST, _WIDEST),
        (2 * spare / (context.cover + 1) - 1).clip(-_WIDEST, _WIDEST),
        (spare - 1).clip(-2, 2),
        np.minimum(on_hand, 4) - 2 * context.is_lost,
        np.minimum(due / context.day / 2, _WIDEST),
    ]
    return np.concatenate([np.array(of_stock, np.float32).T, context.features], axis=1)


class _Decider(nn.Module):
    def __init__(self, cycle_length: int, width: int, depth: int) -> None:
        super().__init__()
        self.layers = perceptron(14 + 3 * cycle_length, width, depth, 3 + cycle_length, nn.ReLU)

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Whether to order, for which cover, and with how many days to spare."""
        outputs = self.layers(inputs[:, _FIRST_FEATURE:])
        point, spare, longer, by_end = outputs.split([1, 1, 1, outputs.shape[1] - 3], dim=1)
        cover, lengths = inputs[:, _COVER, None], inputs[:, _SHORTEST, None] + torch.arange(_COVERS)
        scores = 2 * by_end.gather(1, lengths.long() % by_end.shape[1])
        scores = scores - (lengths - cover - longer).square() / (cover + 1)
        below = 0.5 + point[:, 0] - inputs[:, _SPARE]
        return below > 0, scores.log_softmax(1).argmax(1), spare[:, 0]


class Format3Agent(FamilyPolicy):
    def __init__(self, cycle_length: int, width: int, depth: int) -> None:
        super().__init__(cycle_length)
        self.decider = _Decider(cycle_length, width, depth)

    def orders_for(self, observations: Array) -> Array:
        shown = Shown.of(observations)
        context = _context_of(shown)
        with torch.no_grad():
            given = self.decider(torch.from_numpy(_inputs(context, shown.inventory, shown.due)))
        is_order, cover, spare = (one.numpy() for one in given)
        level = context.totals[np.arange(len(cover)), cover] + context.day * spare.astype(float)
        wanted = (level - (shown.inventory + shown.due)).clip(0, MOST_UNITS)
        return np.asarray(np.rint(wanted) * is_order, np.int64)
