"""A `Dynamics` as decisions and events. Its post-decision state is the state with the order."""

from collections.abc import Hashable
from typing import Any

from cyclic_inv_env.aliases import Record

from .checked import Checked, Decision, Outcome, State, whole


def ordering(state: State, order: int) -> Decision:
    return Decision(state, order, 0, (state, order))


class CheckedDynamics(Checked):
    events_method, outcome_method, event_word = "shocks", "transition", "shock"
    reserved_costs = ("fixed", "unit", "terminal")
    way_into_range = "widen the range, lower largest_order, or cut the entry"

    def largest_order(self, state: State) -> int:
        return max(self._whole_from("largest_order", state), 0)

    def position(self, state: State) -> int:
        return self._whole_from("position", state)

    def _whole_from(self, method: str, state: State) -> int:
        given = self.call(method, state=state)
        number = whole(given)
        if number is None:
            fault = f"it must return a whole number, got {given!r:.80}"
            raise self.error(method, fault, {"state": state})
        return number

    def decision(self, state: State, action: int, period: int) -> tuple[Decision, Record]:
        answers = {"largest_order": self.largest_order(state), "position": self.position(state)}
        return ordering(state, action), answers

    def where(self, decision: Decision) -> Record:
        return {"state": decision.state, "order": decision.action}

    def where_after(self, decision: Decision, event: Hashable, demand: int) -> Record:
        return self.where(decision) | {"demand": demand, "shock": event}

    def _raw_events(self, decision: Decision) -> Any:
        return self.dynamics.shocks(decision.state, decision.action)

    def _raw_outcome(self, decision: Decision, event: Hashable, demand: int) -> Any:
        return self.dynamics.transition(decision.state, decision.action, demand, event)

    def raw_outcomes(
        self, decision: Decision, events: list[Hashable], demands: list[int]
    ) -> list[Outcome]:
        transition, state, order = self.dynamics.transition, decision.state, decision.action
        return [
            (tuple(following), *costs.items())
            for shock in events
            for demand in demands
            for following, costs in [transition(state, order, demand, shock)]
        ]
