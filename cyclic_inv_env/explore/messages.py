"""What the page says about its controls: errors in their names, and changes that nobody made."""

import re

from cyclic_inv_env import Problem
from cyclic_inv_env.model.resolved import kind_of
from cyclic_inv_env.words import listed

from .controls import SLIDERS, SWITCHES
from .editing import Shop

_CONTROL_OF_KEYWORD = {name: slider.label for name, slider in SLIDERS.items() if "_" in name} | {
    "lost_sales": SWITCHES["lost_sales"]
}
# The page has no control for the horizon or for the first stock.
_ADVICE_FOR_THE_PAGE = {
    "set lost_sales or a horizon": "turn on lost_sales",
    "set max_inventory": f"turn on “{SWITCHES['stock_limit']}”",
    "or a positive holding_cost": "or raise holding_cost",
    "lower it, or raise the limit": "raise the limit",
    "start with 0, or raise shelf_life": "raise shelf_life",
    "initial_inventory": "the first stock",
}


def in_the_pages_words(text: str) -> str:
    """Our errors name keywords, and the page has controls in their place."""
    if "in the address" in text:
        return text
    for advice, possible in _ADVICE_FOR_THE_PAGE.items():
        text = text.replace(advice, possible)
    keywords = "|".join(_CONTROL_OF_KEYWORD)
    return re.sub(rf"\b({keywords})\b", lambda one: f"“{_CONTROL_OF_KEYWORD[one[0]]}”", text)


def with_advice_to_shrink(error: Exception, problem: Problem) -> str:
    """Why a shop is too large, and the controls that make it smaller."""
    names = [*kind_of(problem, "the page").long_keywords(), "mean"]
    ways = [f"lower {listed([f'“{SLIDERS[name].label}”' for name in names], 'or')}"]
    if problem.max_inventory is None:
        ways.append(f"turn on “{SWITCHES['stock_limit']}”")
    else:
        ways.append(f"lower “{SLIDERS['max_inventory'].label}”")
    return f"{str(error).partition(';')[0]}; {', or '.join(ways)}"


def unused_values(shop: Shop) -> str:
    return f"Not used from the address: {'; '.join(shop.unused)}." if shop.unused else ""


def side_effects(before: Shop, after: Shop, switch: str) -> str:
    """What else changed with a switch. A slider that comes or goes with its own is no news."""
    changes = []
    for name, label in SWITCHES.items():
        if name != switch and before.settings[name] != after.settings[name]:
            changes.append(f"turned {'on' if after.settings[name] else 'off'} “{label}”")
    for name, slider in SLIDERS.items():
        old, new = before.settings[name], after.settings[name]
        if None not in (old, new) and old != new:
            changes.append(f"set “{slider.label}” to {new:g}")
    if not changes:
        return ""
    direction = "on" if after.settings[switch] else "off"
    return f"Turning {direction} “{SWITCHES[switch]}” also {listed(changes)}."
