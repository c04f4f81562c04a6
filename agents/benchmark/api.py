"""The benchmark as one function, for notebooks and tuning libraries."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.files import PathLike

from .entries import Agent, entries_for
from .isolation import MARK
from .jobs import make_jobs
from .runner import run_jobs
from .suites import named_problems


def run_benchmark(
    agents: Agent | Sequence[Agent] | Mapping[str, Agent],
    problems: object = "ladder",
    *,
    settings: Mapping[str, object] | None = None,
    seeds: int = 3,
    first_seed: int = 0,
    steps: int | None = None,
    out: PathLike = "results",
    fresh: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    timeout: float | None = None,
) -> Record:
    """Do what `cyclic-inv benchmark` does: run each agent on each problem and seed, and score it.

    Args:
        agents: a function, `"file.py:function"`, or the name of one of our agents. It may also be
            a list of those, or a mapping from labels to them.
        problems: a suite's name, an id, a problem file or a `Problem`. It may also be a list of
            those, or a mapping from names to them.
        settings: keywords for your functions. A list is swept, and each combination is an agent of
            its own. To pass a list as one value, put it into another list.
        seeds: how many seeds to run.
        first_seed: the first of them.
        steps: the budget of each run. The default is that of the command.
        out: the folder that stores the runs. Those that it already has are not repeated.
        fresh: whether to repeat them all the same.
        workers: the number of local processes. The default is one for each core.
        scheduler: the address of a Dask cluster to run on instead.
        timeout: the seconds after which a run fails.

    Returns:
        What `results.json` holds. `aggregate` has a row for each agent, with its gap as `iqm`, and
        `summary` has one for each problem and agent. Runs that failed are listed in `failures`.
        On the family each row also has a `validation_gap`, which is the one to tune by.

    Raises:
        ValueError: if an agent, a problem or a setting is unknown. No run has started then.
        TypeError: if an argument is of the wrong kind.
    """
    if MARK in os.environ:
        raise ValueError(
            "a run loaded a module that starts a benchmark itself; "
            'put that call under if __name__ == "__main__":'
        )
    if workers is not None and scheduler is not None:
        raise ValueError("workers conflicts with scheduler; the cluster has its own workers")
    first_seed = checks.whole("first_seed", first_seed, 0)
    all_seeds = list(range(first_seed, first_seed + checks.whole("seeds", seeds, 1)))
    if steps is not None:
        steps = checks.whole("steps", steps, 1)
    if workers is not None:
        workers = checks.whole("workers", workers, 1)
    if timeout is not None and checks.real("timeout", timeout) <= 0:
        raise ValueError(f"timeout must be above 0, got {timeout}")
    tasks = named_problems(problems)
    jobs = make_jobs(tasks, entries_for(_with_labels(agents), settings or {}), all_seeds, steps)
    if not jobs:
        raise ValueError("a benchmark needs at least one agent and one problem")
    return run_jobs(tasks, jobs, Path(out), workers, scheduler, timeout, fresh=fresh)


def _with_labels(
    agents: Agent | Sequence[Agent] | Mapping[str, Agent],
) -> list[tuple[str | None, Agent]]:
    if isinstance(agents, Mapping):
        return list(agents.items())
    if isinstance(agents, Sequence) and not isinstance(agents, str):
        return [(None, agent) for agent in agents]
    return [(None, agents)]
