"""Logged episodes, and the folder that stores them. Nothing in the folder is pickled."""

import hashlib
import json
import os
import zipfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cyclic_inv_env import checks
from cyclic_inv_env.aliases import Record, Scorable
from cyclic_inv_env.checks import Array
from cyclic_inv_env.errors import TooLargeError, UndefinedDynamicsError
from cyclic_inv_env.files import PathLike, read_record
from cyclic_inv_env.folders import ClaimedFolder, claimed, current
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.model.states import read_observations
from cyclic_inv_env.writing import write_atomically

from .behaviour import behaving
from .true_value import expected_return

FORMAT_VERSION = 1
ARRAYS, RECORD = "data.npz", "dataset.json"
_SETTINGS = ("policy", "discount", "epsilon", "seed")
_STEPS_AT_ONCE = 20_000


def array_forms(
    problem: Problem, episodes: int, periods: int
) -> dict[str, tuple[tuple[int, ...], type]]:
    """Each array's shape and type. It refuses a size that would not fit into memory."""
    model = model_of(problem)
    steps = checks.whole("episodes", episodes, 1), checks.whole("periods", periods, 1)
    width = len(model.ranges)
    needed = steps[0] * ((steps[1] + 1) * (4 * width + 8 * model.decisions.count + 16) + 400)
    if needed > _memory() / 2:
        raise TooLargeError(
            f"{episodes:,} episodes of {periods:,} periods need {needed / 1e9:,.1f} GB, more than "
            "half of this machine's memory; collect several smaller datasets, with other seeds"
        )
    return {
        "observations": ((steps[0], steps[1] + 1, width), np.float32),
        "actions": ((*steps, *model.decisions.action_shape), np.int64),
        "rewards": (steps, np.float64),
        "propensities": (steps, np.float64),
    }


def _memory() -> float:
    """The machine's memory in bytes. Windows does not say, and gets a common size."""
    limits = [
        os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") if hasattr(os, "sysconf") else 16e9
    ]
    with suppress(OSError, ValueError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def _checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def check_free(folder: ClaimedFolder, overwrite: bool) -> None:
    for name in (ARRAYS, RECORD):
        if os.path.lexists(folder.path / name) and not overwrite:
            raise ValueError(
                f"{folder.path} already holds {name}; choose another folder, or pass --overwrite"
            )


@dataclass(frozen=True, eq=False)
class Dataset:
    """The result of `collect` or `load`. Every episode starts in the problem's initial state.

    Attributes:
        problem: the shop that was played.
        observations: of shape (episodes, periods + 1, n), as the environment gives them.
        actions: the orders as they were placed, of shape (episodes, periods). With several
            decisions, as with `express`, a last axis has each of them.
        rewards: of shape (episodes, periods).
        propensities: the exact probability of each logged action, given its observation.
        policy: the logging policy, in words.
        discount: the one that `value` uses.
        epsilon: the chance of a uniformly random order.
        seed: which fixed the data.
    """

    problem: Problem = field(repr=False)
    observations: Array = field(repr=False)
    actions: Array = field(repr=False)
    rewards: Array = field(repr=False)
    propensities: Array = field(repr=False)
    policy: str
    discount: float
    epsilon: float
    seed: int

    def value(
        self, policy: Scorable, *, epsilon: float = 0.0, deterministic: bool | None = None
    ) -> float:
        """The exact expectation of an episode's discounted rewards: what an estimator aims at.

        Args:
            policy: any that `collect` takes.
            epsilon: mixes it with uniformly random orders, as in `collect`.
            deterministic: as in `collect`.

        Returns:
            The expected sum of `discount**t * reward` over this dataset's number of periods.

        Raises:
            ValueError: if the policy has memory, or draws random numbers.
            TooLargeError: if it reaches too many states for an exact value.
        """
        with behaving(self.problem, policy, epsilon, deterministic) as behaviour:
            return expected_return(behaviour, self.rewards.shape[1], self.discount)

    def propensities_under(
        self, policy: Scorable, *, epsilon: float = 0.0, deterministic: bool | None = None
    ) -> Array:
        """The probability that another policy would have placed each logged order.

        Args:
            policy: any that `collect` takes.
            epsilon: mixes it with uniformly random orders, as in `collect`.
            deterministic: as in `collect`.

        Returns:
            An array like `propensities`. Their ratio is the weight of importance sampling.

        Raises:
            ValueError: if the policy has memory, or draws random numbers.
        """
        model, count = model_of(self.problem), self.rewards.size
        states = read_observations(model, self.observations[:, :-1].reshape(count, -1))
        orders = model.decisions.placed(self.actions.reshape(count, *model.decisions.action_shape))
        parts = [slice(at, at + _STEPS_AT_ONCE) for at in range(0, count, _STEPS_AT_ONCE)]
        with behaving(self.problem, policy, epsilon, deterministic) as behaviour:
            chances = [behaviour.chance_of(states.select(part), orders[part]) for part in parts]
        return np.concatenate(chances).reshape(self.rewards.shape)

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Write `data.npz` and `dataset.json`. Both are complete before either takes its name.

        Args:
            folder: it is made if need be.
            overwrite: whether to replace a dataset that is there.

        Raises:
            ValueError: if the folder has a dataset, and `overwrite` is not set, or if another
                command is writing to it.
        """
        with claimed(folder) as ours:
            check_free(ours, overwrite)
            store(self, ours)


def store(data: Dataset, folder: ClaimedFolder) -> None:
    episodes, periods = data.rewards.shape
    record: Record = {"format_version": FORMAT_VERSION, "episodes": episodes, "periods": periods}
    record |= {name: getattr(data, name) for name in _SETTINGS}
    arrays = {name: getattr(data, name) for name in array_forms(data.problem, 1, 1)}

    def write_into(new: Path) -> None:
        with (new / ARRAYS).open("wb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        record.update(problem=data.problem.to_dict(), sha256=_checksum(new / ARRAYS))
        write_atomically(new / RECORD, json.dumps(record, indent=1) + "\n")

    folder.replace(write_into)


def _arrays(path: Path, problem: Problem, record: Record) -> Record:
    forms = array_forms(problem, record["episodes"], record["periods"])
    if _checksum(path) != record["sha256"]:
        raise ValueError(f"{ARRAYS} is not the one that {RECORD} describes")
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        for name, (shape, kind) in forms.items():
            with archive.open(f"{name}.npy") as member:  # the header comes first: it may lie
                np.lib.format.read_magic(member)
                if np.lib.format.read_array_header_1_0(member)[::2] != (shape, np.dtype(kind)):
                    raise ValueError(f"{name} does not have the shape {shape}")
                member.seek(0)
                arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
    return arrays


def load(folder: PathLike) -> Dataset:
    """Open a stored dataset.

    Args:
        folder: one that `Dataset.save` or `cyclic-inv dataset` wrote.

    Returns:
        The same dataset.

    Raises:
        ValueError: if it is no dataset, is damaged, or comes from a later release.
        TooLargeError: if it does not fit into memory.
    """
    folder = Path(folder).parent if Path(folder).name in (ARRAYS, RECORD) else Path(folder)
    if not current(folder, RECORD).is_file():
        raise ValueError(f"{folder} is not a dataset: it has no {RECORD}")
    keys = ("episodes", "periods", "problem", "sha256", *_SETTINGS)
    record = read_record(current(folder, RECORD), FORMAT_VERSION, keys)
    try:
        problem = Problem.from_dict(record["problem"])
        settings = checked_settings(*(record[name] for name in _SETTINGS))
        return Dataset(problem, **_arrays(current(folder, ARRAYS), problem, record), **settings)
    except (TooLargeError, UndefinedDynamicsError):
        raise
    except (ValueError, TypeError, KeyError, OSError, zipfile.BadZipFile) as error:
        raise ValueError(
            f"the dataset in {folder} is damaged ({error}); collect it again"
        ) from None


def checked_settings(policy: object, discount: object, epsilon: object, seed: object) -> Record:
    numbers = {
        "discount": checks.real("discount", discount),
        "epsilon": checks.real("epsilon", epsilon),
    }
    for name, number in numbers.items():
        if number > 1:
            raise ValueError(f"{name} must be from 0 to 1, got {number:g}")
    return {"policy": str(policy), **numbers, "seed": checks.whole("seed", seed, 0)}
