"""What in a history would mislead a fit that takes all its periods as alike."""

import numpy as np

from cyclic_inv_env.checks import Array
from cyclic_inv_env.data.history import History
from cyclic_inv_env.data.reading.steps import DAY, WEEKDAYS

_BY_CHANCE = 1e-3
_TREND, _SEASON = 1.3, 1.5


def cautions(history: History) -> list[str]:
    selling = np.flatnonzero(history.demand > 0)
    if not len(selling):
        return []
    first, last = int(selling[0]), int(selling[-1])
    lead, tail = (_is_long(history, part) for part in (slice(first), slice(last + 1, None)))
    notes = []
    if lead:
        notes.append(_zeros(history, f"first {first}", "launched later", "--from", first))
    if tail:
        count = len(history.demand) - 1 - last
        notes.append(_zeros(history, f"last {count}", "dropped", "--to", last))
    return notes + _drift(history, history.demand[first * lead : last + 1 if tail else None])


def seldom_open(history: History) -> list[str]:
    """A weekday's few open days stand for all of them, as if it had never been closed."""
    if history.first_date is None or history.step != DAY:
        return []
    weekdays = (history.first_date.weekday() + np.arange(len(history.demand))) % 7
    counts, closed = (
        np.bincount(one, minlength=7) for one in (weekdays, weekdays[[*history.closed]])
    )
    return [
        f"the shop was closed on {shut} of {count} {day}s, but the fit expects it to be open; "
        f"if it will not be, add --closed {day.lower()}"
        for day, shut, count in zip(WEEKDAYS, closed, counts, strict=True)
        if count / 2 <= shut < count
    ]


def _is_long(history: History, run: slice) -> bool:
    """Too long to be chance, given how often the rest has no sales."""
    known = history.demand[~np.isnan(history.demand)]
    length = int((history.demand[run] == 0).sum())
    share_of_zeros = ((known == 0).sum() - length + 1) / (len(known) - length + 2)
    return length >= (7 if history.step == DAY else 3) and share_of_zeros**length < _BY_CHANCE


def _zeros(history: History, which: str, cause: str, flag: str, edge: int) -> str:
    start = history.first_date
    way = f"pass {flag} {history.step.after(start, edge)}" if start else "cut those rows"
    return (
        f"the {which} {history.unit}s have no sales, which lowers the mean; "
        f"if the item was {cause}, {way}"
    )


def _drift(history: History, demand: Array) -> list[str]:
    """Days are taken by whole weeks, so that the weekly pattern does not count."""
    from scipy import stats  # it is slow to import

    size = 7 if history.step == DAY else 1
    blocks = demand[len(demand) % size :].reshape(-1, size)
    means = np.nanmean(blocks[~np.isnan(blocks).all(axis=1)], axis=1) if blocks.size else blocks
    if len(means) < 6 or np.ptp(means) == 0:
        return []
    advice = (
        "the fit averages this away, so choose a stretch like the coming one with --from and --to"
    )
    per, third = f"per {history.unit}", len(means) // 3
    early, late = means[:third].mean(), means[-third:].mean()
    is_steady = stats.linregress(np.arange(len(means)), means).pvalue < _BY_CHANCE
    if is_steady and max(early, late) > _TREND * min(early, late):
        return [f"demand has a trend, from {early:.3g} to {late:.3g} {per}; {advice}"]
    stretches = np.array_split(means, max(len(means) // 4, 2))
    levels = np.array([one.mean() for one in stretches])
    noise = np.mean([one.var(ddof=1) for one in stretches])
    ratio = len(stretches[-1]) * levels.var(ddof=1) / max(noise, 1e-12)
    chance = stats.f.sf(ratio, len(levels) - 1, len(means) - len(levels))
    low, high = np.quantile(levels, [0.05, 0.95])
    if chance < _BY_CHANCE and high > _SEASON * low:
        return [f"demand has seasons or phases, from {low:.3g} to {high:.3g} {per}; {advice}"]
    return []
