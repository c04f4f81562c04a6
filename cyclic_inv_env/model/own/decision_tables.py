"""The first half of a `DecisionProcess`'s period, listed for every period, state and action.

A *row* is a state in a period, with a feasible action.
"""

from array import array
from collections.abc import Callable, Hashable
from itertools import product
from typing import NamedTuple

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.progress import Progress, tracked

from .checked import Decision, Outcome, State, every_state
from .checked_process import Action, CheckedProcess
from .tables import MAX_CALLS, EventTables, Outcomes, compact, padded, tabulate_events


class DecisionTables(NamedTuple):
    row: Array
    """The row that is carried out, by period, state and action."""
    code: Array
    after: Array
    outcome: Array
    """These three are by row."""
    in_transit: Array
    costs: Array
    """These two are by the outcome of a decision."""
    events: EventTables


class Actions:
    """Every action of a process, in the order of the codes."""

    def __init__(self, checked: CheckedProcess) -> None:
        self._checked = checked
        self.listed = list(product(*(range(limit + 1) for limit in checked.limits.values())))
        self._code_of = {action: code for code, action in enumerate(self.listed)}

    def carried_out(self, state: State, period: int) -> Array:
        """For each code, that of the action which is carried out."""
        checked, feasible = self._checked, self._checked.dynamics.feasible
        if not checked.has_feasible:
            return np.arange(len(self.listed))
        try:
            answers = [tuple(feasible(state, action, period)) for action in self.listed]
            codes = np.array([self._code_of[answer] for answer in answers])
            if (codes[codes] == codes).all():
                return codes
        except Exception:  # the checked call says which action, and why
            pass
        for action in self.listed:
            checked.feasible(state, action, period)
        raise checked.impurity("feasible", {"state": state, "period": period})


class _Rows:
    """The rows so far, with the post-decision states that they lead to."""

    def __init__(self, checked: CheckedProcess) -> None:
        self._checked, self.outcomes = checked, Outcomes(checked)
        self.after, self.outcome = array("i"), array("i")
        self.decisions: list[Decision] = []
        """The first that leads to each post-decision state."""
        self._numbers: list[dict[Hashable, int]] = [{} for _ in range(checked.cycle_length)]

    def add(self, state: State, actions: list[Action], period: int) -> None:
        checked, known = self._checked, self._numbers[period]
        decide, in_transit = checked.dynamics.decide, checked.dynamics.in_transit

        def unchecked() -> list[Outcome]:
            outcomes = []
            for action in actions:
                after, costs = decide(state, action, period)
                if (number := known.get(after)) is None:
                    number = known[after] = len(self.decisions)
                    self.decisions.append(Decision(state, action, period, after))
                self.after.append(number)
                outcomes.append((tuple(in_transit(state, action, period)), *costs.items()))
            return outcomes

        def impurity(at: int) -> ValueError:
            where = {"state": state, "action": actions[at], "period": period}
            return checked.impurity("decide", where)

        self.outcome.extend(
            self.outcomes.numbers(
                unchecked,
                lambda at: checked.decided(state, actions[at], period)[1],
                impurity,
                len(actions),
            )
        )


def tabulate(
    checked: CheckedProcess, events_each: float, too_large: Callable[[int], TooLargeError]
) -> DecisionTables:
    """`events_each` is about how many events a post-decision state has."""
    actions, rows, codes = Actions(checked), _Rows(checked), array("i")
    shape = (checked.cycle_length, checked.state_count, len(actions.listed))
    row_of, every_code = np.empty(shape, np.uint32), np.arange(shape[2])
    with Progress("listing every action", " states", shape[0] * shape[1]) as progress:
        for period in range(checked.cycle_length):
            for number, state in enumerate(every_state(checked.ranges)):
                carried = actions.carried_out(state, period)
                is_feasible = carried == every_code
                row_of[period, number] = len(codes) + is_feasible.cumsum()[carried] - 1
                feasible = every_code[is_feasible].tolist()
                codes.extend(feasible)
                rows.add(state, [actions.listed[code] for code in feasible], period)
                if (calls := int(events_each * len(rows.decisions))) > 2 * MAX_CALLS:
                    raise too_large(row_of.size + calls)
                progress.advance()
    decisions = tracked(rows.decisions, "listing every event", " states")
    events = tabulate_events(checked, decisions, [0], lambda calls: too_large(row_of.size + calls))
    return DecisionTables(
        row=row_of,
        code=compact(codes),
        after=compact(rows.after),
        outcome=compact(rows.outcome),
        in_transit=rows.outcomes.entries(),
        costs=padded(rows.outcomes.costs(), checked),
        events=events._replace(costs=padded(events.costs, checked)),
    )
