"""Results that are worked out once for an object, and live as long as it does."""

from collections.abc import Callable
from typing import TypeVar, cast

Subject = TypeVar("Subject")
Result = TypeVar("Result")


def cached_per_problem(compute: Callable[[Subject], Result]) -> Callable[[Subject], Result]:
    """A `cached_property` that belongs to whoever computes it, so its subject need not know."""
    slot = f"_{compute.__module__}.{compute.__qualname__}"

    def remembered(subject: Subject) -> Result:
        kept = vars(subject)
        if slot not in kept:
            kept[slot] = compute(subject)
        return cast(Result, kept[slot])

    return remembered
