"""The states in which a policy loses its gap."""

import math
from dataclasses import dataclass, field

import numpy as np

from cyclic_inv_env.aliases import Layer, Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.decisions import Decisions
from cyclic_inv_env.model.problem import Problem, problem_of
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import States, observe
from cyclic_inv_env.progress import tracked

from ..exact.optimum import optimum_of
from ..scoring.adapters import EvalOptions
from ..scoring.cut_backlog import warn_if_the_optimum_cuts_a_backlog
from ..scoring.evaluation import chain_of, summary


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The result of `diagnose`: one entry per reachable state, the costliest first.

    Attributes:
        problem: the shop.
        observations: the states, one per row.
        optimal_order: the best order in each.
        probability: how often the state is visited.
        order: the policy's order there; its mean, for a random policy. With several decisions,
            as with `express`, there is a column for each.
        regret: what one visit costs against the optimal order.
        cost_part: the state's part of cost - optimum.
        gap_part: the state's part of the gap.
    """

    problem: Problem = field(repr=False)
    observations: Array
    probability: Array
    order: Array
    optimal_order: Array
    regret: Array
    cost_part: Array
    gap_part: Array

    @property
    def gap(self) -> float:
        return float(self.gap_part.sum())

    def table(self, rows: int = 10) -> str:
        """The costliest states, for printing.

        Args:
            rows: how many to show.

        Returns:
            A table as text.
        """
        from tabulate import tabulate

        shown = np.flatnonzero(self.cost_part > 0)[:rows]
        if not len(shown):
            return "no state loses anything: the policy is optimal"
        model = model_of(self.problem)
        names, decisions = list(model.ranges), model.decisions
        columns = (self.probability, self.order, self.optimal_order, self.regret, self.gap_part)
        body = [
            [*self.observations[row], *(_cell(decisions, one[row]) for one in columns)]
            for row in shown
        ]
        headers = [*names, "visited", decisions.info_key, "optimal", "regret", "part of gap"]
        formats = ["g"] * len(names) + [".2%", ".4g", "g", ".3f", ".4%"]
        rest = self.gap - self.gap_part[shown].sum()
        return f"{tabulate(body, headers, floatfmt=formats)}\nall other states: {rest:.4%}"

    def __str__(self) -> str:
        return self.table()


def _cell(decisions: Decisions, value: Array) -> object:
    return decisions.in_words(value.round(2)) if value.ndim else value


def diagnose(
    env: Layer, policy: Scorable, *, deterministic: bool = True, use_masking: bool = True
) -> Diagnosis:
    """Split a policy's gap over the states, as regret times visits.

    Args:
        env: a `Problem`, or the environment as the policy sees it.
        policy: any that `evaluate` takes.
        deterministic: False scores a policy by its action probabilities.
        use_masking: False gives a maskable model no masks.

    Returns:
        Each reachable state with its part of the gap, the costliest first.

    Raises:
        ValueError: if the policy or a wrapper has memory or randomness.
        TooLargeError: if the problem is too large to solve.
    """
    chain = chain_of(env, policy, EvalOptions(deterministic, use_masking))
    model, stages, weights, _ = chain
    optimum, decisions = optimum_of(model), model.decisions
    warn_if_the_optimum_cuts_a_backlog(model)
    parts = []
    for stage in tracked(stages, "diagnosing"):
        regret, best = optimum.regrets(stage.states.select(stage.row), stage.order)
        by_choice = np.column_stack(
            [regret, decisions.actions(stage.order), decisions.actions(best)]
        )
        parts.append([np.bincount(stage.row, stage.probability * value) for value in by_choice.T])
    regret, *orders = map(np.concatenate, zip(*parts, strict=True))
    order, best = np.reshape(orders, (2, *decisions.action_shape, -1))
    order, best = order.T, best.T
    states = States.joined(stage.states for stage in stages)
    weight = np.concatenate(weights)
    lost = weight * regret
    if optimum.is_multichain:
        excess = summary(chain).cost - optimum.cost
        if not math.isclose(lost.sum(), excess, rel_tol=1e-6, abs_tol=10 * optimum.error_bound):
            raise ValueError(
                "the policy leads to states that cost more for ever, which its regret does not "
                "show; evaluate gives its gap, and with a discount diagnose can place it"
            )
    gap_part = optimum.share(lost)
    columns = (weight / weight.sum(), order, np.rint(best).astype(int), regret, lost, gap_part)
    ranked = np.argsort(-lost, kind="stable")
    observations = observe(model, states)[ranked]
    return Diagnosis(problem_of(model), observations, *(column[ranked] for column in columns))
