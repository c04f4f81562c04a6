"""A problem's keywords as plain, checked data."""

from dataclasses import dataclass, fields

from cyclic_inv_env.model.demand import DemandSpec, FrozenMapping


@dataclass(frozen=True, init=False)
class Description:
    """`Problem` documents each field. Those that another one replaces are None."""

    cycle_length: int
    regular_order_cost: float | None
    intra_order_cost: float | None
    fixed_costs: tuple[float, ...] | None
    holding_cost: float
    shortage_cost: float
    unit_cost: float
    demand: DemandSpec | None
    discount: float
    horizon: int | None
    lead_time: int
    lost_sales: bool
    max_inventory: int | None
    max_order: int | None
    initial_inventory: int
    initial_period: int
    regimes: FrozenMapping | None
    period_names: tuple[str, ...] | None
    order_periods: tuple[int, ...] | None
    express: FrozenMapping | None
    shelf_life: int | None
    waste_cost: float
    issuing: str

    def period_name(self, period: int) -> str:
        return self.period_names[period] if self.period_names else f"period {period}"


KEYWORDS = tuple(field.name for field in fields(Description))
