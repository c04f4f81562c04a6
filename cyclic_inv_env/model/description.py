"""A problem's keywords, each declared once. Its check, stored form and flag follow from that."""

# ruff: noqa: RUF009  (`_keyword` makes a field, and no shared default)

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, NamedTuple

from cyclic_inv_env import checks
from cyclic_inv_env.errors import TooLargeError
from cyclic_inv_env.model.demand.forms import DemandSpec, FrozenMapping
from cyclic_inv_env.model.own.storage import checked_dynamics
from cyclic_inv_env.model.own.user_class import UserClass

MAX_PERIODS = 100_000
MAX_LEAD_TIME = 1_000
MAX_SHELF_LIFE = 365

Check = Callable[[str, Any], Any]


class Keyword(NamedTuple):
    default: object
    check: Check | None
    """Gives the stored value. None where that depends on other keywords: see `keywords.py`."""
    form: str
    """How its flag is written."""
    meaning: str
    """The flag's help, and the comment in a problem file."""
    stored_with: str | None = None
    """It is stored only if this keyword is off its default, so older problems keep their form."""


def _keyword(*declaration: Any) -> Any:
    return field(metadata={"keyword": Keyword(*declaration)})


def periods(name: str, value: object, least: int = 1, limit: int = MAX_PERIODS) -> int:
    count = checks.whole(name, value, least)
    if count > limit:
        raise TooLargeError(f"{name} is {count:,}, past the limit of {limit:,}; shorten it")
    return count


def _discount(name: str, value: object) -> float:
    if not 0 < (discount := checks.real(name, value)) <= 1:
        raise ValueError(f"{name} must be above 0 and at most 1, got {discount:g}")
    return discount


def _issuing(name: str, value: object) -> str:
    if not isinstance(value, str) or value.lower() not in ("fifo", "lifo"):
        raise ValueError(f"{name} must be 'fifo' or 'lifo', got {value!r:.80}")
    return value.lower()


_from_0, _from_1 = partial(checks.whole, low=0), partial(checks.whole, low=1)


@dataclass(frozen=True, init=False)
class Description:
    """A problem's keywords. One that another replaces is None."""

    cycle_length: int = _keyword(
        None, periods, "N", "periods in a cycle; period 0 is the regular order period"
    )
    regular_order_cost: float | None = _keyword(
        None, checks.real, "COST", "fixed cost of an order in period 0"
    )
    intra_order_cost: float | None = _keyword(
        None, checks.real, "COST", "fixed cost of an order in any other period"
    )
    fixed_costs: tuple[float, ...] | None = _keyword(
        None, checks.reals, "A,B,...", "fixed cost of an order, by period"
    )
    holding_cost: float = _keyword(1.0, checks.real, "COST", "per unit left at the end of a period")
    shortage_cost: float = _keyword(
        40.0, checks.real, "COST", "per unit backlogged at the end of a period, or lost in it"
    )
    unit_cost: float = _keyword(0.0, checks.real, "COST", "per unit ordered")
    demand: DemandSpec | None = _keyword(
        None, None, "TERMS", "such as mean=15,cv=0.1 or poisson=6, or any form as JSON"
    )
    discount: float = _keyword(
        1.0, _discount, "FACTOR", "per period; 1 with no horizon means long-run average cost"
    )
    horizon: int | None = _keyword(None, periods, "N", "periods until the end")
    lead_time: int = _keyword(
        0,
        partial(periods, least=0, limit=MAX_LEAD_TIME),
        "N",
        "periods between an order and its arrival",
    )
    lost_sales: bool = _keyword(False, checks.flag, "", "whether unmet demand is lost or waits")
    max_inventory: int | None = _keyword(None, _from_0, "N", "most stock plus outstanding orders")
    max_order: int | None = _keyword(None, _from_1, "N", "largest order")
    initial_inventory: int = _keyword(0, checks.whole, "N", "stock at the start")
    initial_period: int = _keyword(0, checks.whole, "N", "period of the cycle at the start")
    regimes: FrozenMapping | None = _keyword(
        None, None, "JSON", "Markov-modulated demand and fixed costs"
    )
    period_names: tuple[str, ...] | None = _keyword(
        None, None, "NAME,...", "labels for the periods"
    )
    order_periods: tuple[int, ...] | None = _keyword(
        None, None, "A,B,...", "the periods in which a regular order is possible"
    )
    express: FrozenMapping | None = _keyword(
        None, None, "TERMS", "a second supply, such as fixed_cost=25,lead_time=0, or JSON"
    )
    shelf_life: int | None = _keyword(
        None,
        partial(periods, limit=MAX_SHELF_LIFE),
        "N",
        "periods in which a unit can be sold, from its arrival; needs lost sales",
    )
    waste_cost: float = _keyword(0.0, checks.real, "COST", "per unit that expires", "shelf_life")
    issuing: str = _keyword(
        "fifo",
        _issuing,
        "fifo|lifo",
        "the oldest units sell first (fifo), or the freshest (lifo)",
        "shelf_life",
    )
    case_pack: int = _keyword(1, _from_1, "N", "a regular order is a multiple of this", "case_pack")
    min_order: int = _keyword(0, _from_0, "N", "a regular order is 0 or at least this", "min_order")
    dynamics: UserClass | None = _keyword(
        None, checked_dynamics, "FILE.py:CLASS", "a model of your own for how the stock moves"
    )

    def period_name(self, period: int) -> str:
        """A period's label in reports.

        Args:
            period: of the cycle, from 0.

        Returns:
            Its entry in `period_names`, or a text such as "period 2".
        """
        return self.period_names[period] if self.period_names else f"period {period}"


KEYWORDS: dict[str, Keyword] = {one.name: one.metadata["keyword"] for one in fields(Description)}
STOCK_KEYWORDS = (
    *("holding_cost", "shortage_cost", "lead_time", "lost_sales", "max_inventory", "express"),
    *("shelf_life", "waste_cost", "issuing"),
)
"""These describe the stock, so `dynamics` replaces them."""
