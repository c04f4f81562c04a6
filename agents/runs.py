"""A training run, and the folder that stores it. Nothing in the folder is pickled."""

import csv
import io
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

import torch
from safetensors import SafetensorError
from safetensors.torch import load, save

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.figures import saved_axes
from cyclic_inv_env.baselines.plots import plot_agent
from cyclic_inv_env.baselines.scoring.measuring import solved_states
from cyclic_inv_env.envs.rendering import BLUE
from cyclic_inv_env.errors import UndefinedDynamicsError
from cyclic_inv_env.files import PathLike, read_record
from cyclic_inv_env.folders import claimed, current
from cyclic_inv_env.model.resolved import model_of
from cyclic_inv_env.writing import digest

from .recipes import ALGORITHMS, TrainedPolicy, recipe_for
from .run_folder import RECORD, WEIGHTS, check_free, replace_run
from .scales import Scales

FORMAT_VERSION = 2
_SCALES_SINCE_2 = ("scores_quantities",)
_PLAIN_FIELDS = ("algo", "seed", "steps", "seconds", "interrupted", "cost", "optimal_cost", "gap")


class CurvePoint(NamedTuple):
    steps: int
    cost: float
    gap: float | None


@dataclass(frozen=True, eq=False)
class Run:
    """The result of `train` or `load_run`.

    Attributes:
        problem: the shop that it trained on.
        policy: the final network's greedy policy, on natural observations.
        algo: the algorithm's name.
        seed: which fixed the training.
        steps: those that were taken.
        seconds: that training took.
        interrupted: whether Ctrl-C or SIGTERM ended it early.
        cost: the policy's exact cost. It is simulated if the problem is too large for that, or if
            the policy has memory. None if the final measurement was interrupted.
        optimal_cost: None if the problem is too large to solve.
        gap: `cost` over `optimal_cost`, less one.
        standard_error: of `cost`, if that is simulated.
        curve: (steps, cost, gap) as training went.
        settings: the algorithm's.
        versions: of the libraries that it trained with.
    """

    problem: Problem = field(repr=False)
    policy: TrainedPolicy = field(repr=False)
    algo: str
    seed: int
    steps: int
    seconds: float
    interrupted: bool
    cost: float | None
    optimal_cost: float | None
    gap: float | None
    standard_error: float | None
    curve: list[CurvePoint] = field(repr=False)
    settings: Record = field(repr=False)
    versions: dict[str, str] = field(repr=False)

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        """Store the run. Whatever interrupts it, the folder holds the old run or this one.

        Args:
            folder: it is made if need be.
            overwrite: whether to replace a run that is there.

        Raises:
            ValueError: if the folder is not empty, and `overwrite` is not set, or if another
                command is writing to it.
        """
        with claimed(folder) as ours:
            check_free(ours, overwrite)
            replace_run(ours, self._files())

    def _files(self) -> dict[str, bytes]:
        files = {WEIGHTS: save(self.policy.decider.state_dict(), {"checked": "by sha256"})}
        if self.cost is not None:
            files |= self._for_people()
        # A run that needs nothing new is stored so that older releases open it too.
        scales = {key: one for key, one in asdict(self.policy.scales).items() if one is not False}
        record = {
            "format_version": _format_of(scales),
            **summary(self),
            "problem": self.problem.to_dict(),
            "settings": self.settings,
            "scales": scales,
            "versions": self.versions,
            "curve": self.curve,
            "sha256": {name: digest(content) for name, content in files.items()},
        }
        files[RECORD] = (json.dumps(record, indent=1) + "\n").encode()
        return files

    def _for_people(self) -> dict[str, bytes]:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([CurvePoint._fields, *self.curve])
        files = {"curve.csv": text.getvalue().encode()}

        def keep(name: PathLike, content: bytes) -> None:
            files[str(name)] = content

        steps, costs, gaps = zip(*self.curve, strict=True)
        with saved_axes("curve.png", write=keep) as ax:
            has_gaps = None not in gaps
            ax.plot(steps, [100 * gap for gap in gaps] if has_gaps else costs, "o-", color=BLUE)
            ax.set_yscale("symlog", linthresh=0.01)
            ax.set(xlabel="steps", ylabel="gap (%)" if has_gaps else "cost")
            ax.set_ylim(bottom=0 if has_gaps else None)
        if self.optimal_cost is not None and solved_states(self.problem):
            with saved_axes("policy.png", write=keep) as ax:
                plot_agent(self.problem, self.policy, ax)
        return files


def _format_of(scales: object) -> int:
    return FORMAT_VERSION if isinstance(scales, dict) and scales.keys() & _SCALES_SINCE_2 else 1


def summary(run: Run) -> Record:
    return {name: getattr(run, name) for name in (*_PLAIN_FIELDS, "standard_error")}


def _checked_weights(folder: Path, record: Record) -> dict[str, torch.Tensor]:
    content = current(folder, WEIGHTS).read_bytes()
    weights = load(content)
    if not all(tensor.isfinite().all() for tensor in weights.values()):
        raise ValueError("some weights are not finite")
    # The first runs were stored without a checksum, and their weights do not ask for one.
    has_checksum = "sha256" in record or b"by sha256" in content[:1000]
    if has_checksum and digest(content) != dict(record.get("sha256", {})).get(WEIGHTS):
        raise ValueError(f"the weights are not those that {RECORD} describes")
    return weights


def load_run(folder: PathLike) -> Run:
    """Open a run folder. Only JSON and plain tensors are read, so no code in it can run.

    Args:
        folder: one that `train` or `Run.save` wrote.

    Returns:
        The run, whose `policy` acts as it did when it was saved.

    Raises:
        ValueError: if it is no run, is damaged, or comes from a later release.
    """
    folder = Path(folder)
    folder = folder.parent if folder.name == RECORD else folder
    if not current(folder, RECORD).is_file():
        raise ValueError(f"{folder} is not a run: it has no {RECORD}; give the folder train wrote")
    nested = ("standard_error", "problem", "settings", "scales", "versions", "curve")
    record = read_record(current(folder, RECORD), FORMAT_VERSION, _PLAIN_FIELDS + nested)
    if record["format_version"] > _format_of(record["scales"]):
        raise ValueError(
            f"the run in {folder} is in a format that is new here; upgrade cyclic-inv-env"
        )
    try:
        if record["algo"] not in ALGORITHMS:
            raise ValueError(f"algo is {record['algo']!r}, not one of {', '.join(ALGORITHMS)}")
        problem, scales = Problem.from_dict(record["problem"]), Scales(**record["scales"])
        recipe = recipe_for(record["algo"], model_of(problem))
        with torch.random.fork_rng([]):  # loading leaves the caller's random stream alone
            decider = recipe.decider(model_of(problem), scales, record["settings"])
        decider.load_state_dict(_checked_weights(folder, record))
        curve = [CurvePoint(*point) for point in record["curve"]]
    except UndefinedDynamicsError as error:
        raise ValueError(f"cannot open the run in {folder}: {error}") from None
    except (
        AttributeError,
        KeyError,
        TypeError,
        ValueError,
        RuntimeError,
        OSError,
        SafetensorError,
    ) as error:
        cause = " ".join(str(error).split())[:200]
        cause = f"it has no {cause}" if isinstance(error, KeyError) else cause
        raise ValueError(f"the run in {folder} is damaged ({cause}); train it again") from None
    return Run(
        problem=problem,
        policy=recipe.policy(problem, scales, decider),
        curve=curve,
        **{
            name: record[name]
            for name in (*_PLAIN_FIELDS, "standard_error", "settings", "versions")
        },
    )
