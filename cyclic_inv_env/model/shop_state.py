"""A state as a buyer would describe it."""

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.checks import Array
from cyclic_inv_env.model.resolved import Model, Shop, fast_kind
from cyclic_inv_env.model.states import States, stage_from
from cyclic_inv_env.words import counted


def shop_state(
    model: Model,
    inventory: int | None,
    period: str | None,
    outstanding: list[int] | None = None,
    ages: list[int] | None = None,
    regime: int | None = None,
    periods_left: int | None = None,
    state: str | None = None,
) -> States:
    """The shelf includes today's delivery. The state may lie above the model's bounds."""
    problem = model.problem
    if period is None and periods_left is None and model.cycle_length > 1:
        raise ValueError("say which period it is with --period, such as --period 0")
    if (regime is None) != (problem.regimes is None):
        raise ValueError("--regime is needed exactly when the problem has regimes")
    stage = stage_from(model, None if period is None else _period(model, period), periods_left)
    regime = checks.whole("--regime", regime or 0, 0, model.regime_count - 1)
    if state is not None or (shop := fast_kind(model)) is None:
        if outstanding or ages or (state is None) == (inventory is None):
            raise ValueError(
                f"give the state as --state, with a number for each of "
                f"{', '.join(model.observed_ranges())}, and leave the other flags for stock out"
            )
        return States.at(_named_stocks(model, state or str(inventory)), stage, regime)
    model = shop
    shelf, due = _shelf(model, inventory, ages), _due(model, outstanding or [])
    counted = len(due) - len(model.due_names)
    if counted:  # with backlog, only the sum of what arrives before any new order matters
        shelf[0] += sum(due[:counted])
    return States.at(np.array([shelf + due[counted:]], np.int64), stage, regime)


def _named_stocks(model: Model, text: str) -> Array:
    try:
        entries = [int(entry) for entry in text.strip("[]() ").split(",") if entry.strip()]
    except ValueError:
        raise ValueError(f"--state takes whole numbers like 3,0; got {text!r:.80}") from None
    if len(entries) != len(names := model.observed_ranges()):
        raise ValueError(f"--state needs a number for each of {', '.join(names)}")
    return model.starting_stocks({"state": entries})


def _period(model: Model, text: str) -> int:
    names = [model.problem.period_name(j).casefold() for j in range(model.cycle_length)]
    wanted = text.strip().casefold()
    found = [j for j, name in enumerate(names) if name == wanted]
    if not found and wanted.lstrip("-").isdigit():
        return int(wanted)
    found = found or [j for j, name in enumerate(names) if name.startswith(wanted)]
    if len(found) != 1:
        hint = checks.suggestion(wanted, [names[j] for j in found] or names)
        raise ValueError(f"--period {text!r:.80} names no one period; {hint}")
    return found[0]


def _shelf(model: Shop, inventory: int | None, ages: list[int] | None) -> list[int]:
    count = model.width - len(model.due_names)
    if ages is None:
        if inventory is None:
            raise ValueError("say how many units are on the shelf with --inventory")
        least = 0 if model.problem.lost_sales else -(10**12)
        checks.whole("--inventory", inventory, least, 10**12 if count else 0)
        if inventory and count > 1:
            raise ValueError(
                f"the stock's age matters; give {count} numbers with --ages, oldest first"
            )
        return [inventory, *[0] * count][:count]
    if model.problem.shelf_life is None:
        raise ValueError("--ages needs a problem with a shelf_life")
    if len(ages) != count:
        raise ValueError(f"--ages needs {count} numbers, oldest first; got {len(ages)}")
    if inventory not in (None, sum(ages)):
        raise ValueError(f"--ages adds up to {sum(ages)}, but --inventory is {inventory}")
    return [checks.whole("--ages", units, 0, 10**12) for units in ages]


def _due(model: Shop, outstanding: list[int]) -> list[int]:
    lead_time = model.problem.lead_time
    count = max(lead_time - 1, 0)
    if len(outstanding) > (count if model.due_names or model.problem.lost_sales else lead_time):
        raise ValueError(
            f"with a lead time of {lead_time}, --outstanding takes at most "
            f"{counted(count, 'number')}; "
            "count what arrives today as on the shelf"
        )
    due = [checks.whole("--outstanding", units, 0, 10**12) for units in outstanding]
    return due + [0] * (count - len(due))
