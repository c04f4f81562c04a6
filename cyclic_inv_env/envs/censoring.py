"""What a step may tell where the regime is hidden."""

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.model.arithmetic import Money, Units
from cyclic_inv_env.model.resolved import Model


def censored_cost(model: Model, cost: Money, sales: Units, info: Record) -> Money:
    """Minus the reward. It also takes from `info` all that a lost sale would change.

    With lost sales that is the cost less `shortage_cost` times demand. It is summed anew, since a
    difference would keep a trace of the demand in its rounding.
    """
    info["sales"] = sales
    if not model.problem.lost_sales:
        return cost
    del info["demand"], info["shortage_cost"]
    paid = sum(info[name] for name in sorted(info) if name.endswith("_cost"))
    return paid - model.problem.shortage_cost * sales
