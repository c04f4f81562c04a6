"""The network that corrects a shop's rough plan, and its greedy policy."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from cyclic_inv_env.baselines.policy import FamilyPolicy
from cyclic_inv_env.checks import Array
from cyclic_inv_env.family.layout import DUE, MOST_UNITS, Shown

from . import features
from .features import BELOW_POINT, FEATURES, FIRST_FEATURE, FIRST_OF_CHOICES


def perceptron(
    size: int, width: int, depth: int, outputs: int, activation: type[nn.Module] = nn.SiLU
) -> nn.Sequential:
    layers: list[nn.Module] = []
    for _ in range(depth):
        layers += [nn.Linear(size, width), activation()]
        size = width
    last = nn.Linear(size, outputs)
    with torch.no_grad():
        last.weight *= 0.1
        last.bias.zero_()
    return nn.Sequential(*layers, last)


class Choice(NamedTuple):
    """Stock counts in standard deviations of the demand that it must meet."""

    below: Tensor
    """How far the position is below the reorder point."""
    covers: Tensor
    """The log-probability of each cover that can be chosen."""
    above: Tensor
    """For each of them, how far the level is above the plan's."""

    def level_of(self, cover: Tensor) -> Tensor:
        return self.above.gather(1, cover.long()[:, None])[:, 0]


class Decider(nn.Module):
    """The best level jumps from one cheap day to the next, so the cover is a discrete choice.

    A cover scores by its cost in the plan, by its length, and by the fixed cost at its end.
    """

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        self.layers = perceptron(FEATURES, width, depth, 6)

    def forward(self, inputs: Tensor) -> Choice:
        outputs = self.layers(inputs[:, FIRST_FEATURE:]).split(1, dim=1)
        point, above, above_by_length, sharpness, for_length, for_dearness = outputs
        regret, length, dearness = inputs[:, FIRST_OF_CHOICES:FIRST_FEATURE].chunk(3, dim=1)
        # Long covers are rare in training, so what length may change is bounded.
        costs = regret - for_length.tanh() * length - for_dearness * dearness
        scores = -2 * softplus(sharpness + 1) * costs
        below = inputs[:, BELOW_POINT] + point[:, 0]
        return Choice(below, scores.log_softmax(1), above + 0.4 * above_by_length.tanh() * length)


@lru_cache(maxsize=4)
def _context_of(shops: bytes, width: int) -> features.Context:
    """A policy is asked about the same shops many times in a row."""
    return features.context_of(np.frombuffer(shops, np.float32).reshape(-1, width))


class FamilyAgent(FamilyPolicy):
    def __init__(self, cycle_length: int, decider: Decider) -> None:
        super().__init__(cycle_length)
        self.decider = decider

    def orders_for(self, observations: Array) -> Array:
        if not len(observations):
            return np.zeros(0, np.int64)
        shown, terms = Shown.of(observations), observations[:, DUE + 1 :]
        is_new_shop = np.append(True, (terms[1:] != terms[:-1]).any(axis=1))
        shops = np.pad(terms[is_new_shop].astype(np.float32), [(0, 0), (DUE + 1, 0)])
        period = shown.period.astype(np.int64) % self.cycle_length
        rows = (is_new_shop.cumsum() - 1) * self.cycle_length + period
        context = _context_of(shops.tobytes(), shops.shape[1]).select(rows)
        inputs = features.inputs(context, shown.inventory, shown.due)
        with torch.no_grad():
            choice = self.decider(torch.from_numpy(inputs))
        cover = choice.covers.argmax(1)
        actions = np.column_stack([choice.below, cover, choice.level_of(cover)])
        return features.orders(context, shown.inventory + shown.due, actions, MOST_UNITS)
