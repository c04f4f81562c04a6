"""A training run, and the folder that stores it. Nothing in the folder is pickled."""

import csv
import io
import json
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any, NamedTuple

import torch
from safetensors import SafetensorError
from safetensors.torch import load, save

from cyclic_inv_env import Problem, __version__
from cyclic_inv_env.baselines.figures import saved_axes
from cyclic_inv_env.baselines.plots import plot_agent
from cyclic_inv_env.envs.rendering import BLUE
from cyclic_inv_env.files import PathLike, read_record, write_atomically
from cyclic_inv_env.model.problem import model_of

from .learned_policy import LearnedPolicy
from .recipes import RECIPES
from .scales import Scales

FORMAT_VERSION = 1
_RECORD, _WEIGHTS = "run.json", "weights.safetensors"
_PLAIN_FIELDS = ("algo", "seed", "steps", "seconds", "interrupted", "cost", "optimal_cost", "gap")


class CurvePoint(NamedTuple):
    steps: int
    cost: float
    gap: float | None


@dataclass(frozen=True, eq=False)
class Run:
    """The result of `train` or `load_run`.

    Attributes:
        policy: the final network's greedy policy, on natural observations.
        cost: its exact cost. If the problem is too large for that, a simulated one, and then
            `standard_error` is set.
        optimal_cost, gap: None if the problem is too large to solve.
        curve: (steps, cost, gap) as training went.
        interrupted: whether Ctrl-C ended training early.
    """

    problem: Problem = field(repr=False)
    policy: LearnedPolicy = field(repr=False)
    algo: str
    seed: int
    steps: int
    seconds: float
    interrupted: bool
    cost: float
    optimal_cost: float | None
    gap: float | None
    standard_error: float | None
    curve: list[CurvePoint] = field(repr=False)
    settings: dict[str, Any] = field(repr=False)
    versions: dict[str, str] = field(repr=False)

    def save(self, folder: PathLike, *, overwrite: bool = False) -> None:
        folder = Path(folder)
        check_free(folder, overwrite)
        record = {
            "format_version": FORMAT_VERSION,
            **summary(self),
            "problem": self.problem.to_dict(),
            "settings": self.settings,
            "scales": asdict(self.policy.scales),
            "versions": self.versions,
            "curve": self.curve,
        }
        write_atomically(folder / _WEIGHTS, save(self.policy.decider.state_dict()))
        write_atomically(folder / _RECORD, json.dumps(record, indent=1) + "\n")
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([CurvePoint._fields, *self.curve])
        write_atomically(folder / "curve.csv", text.getvalue())
        self._draw(folder)

    def _draw(self, folder: Path) -> None:
        steps, costs, gaps = zip(*self.curve, strict=True)
        with saved_axes(folder / "curve.png") as ax:
            has_gaps = None not in gaps
            ax.plot(steps, [100 * gap for gap in gaps] if has_gaps else costs, "o-", color=BLUE)
            ax.set_yscale("symlog", linthresh=0.01)
            ax.set(xlabel="steps", ylabel="exact gap (%)" if has_gaps else "cost")
            ax.set_ylim(bottom=0 if has_gaps else None)
        (folder / "policy.png").unlink(missing_ok=True)
        if self.optimal_cost is not None:
            with saved_axes(folder / "policy.png") as ax:
                plot_agent(self.problem, self.policy, ax)


def summary(run: Run) -> dict[str, Any]:
    return {name: getattr(run, name) for name in (*_PLAIN_FIELDS, "standard_error")}


def current_versions() -> dict[str, str]:
    libraries = ("gymnasium", "numpy", "stable-baselines3", "torch")
    return {
        "cyclic-inv-env": __version__,
        "python": python_version(),
        **{name: version(name) for name in libraries},
    }


def check_free(folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; a run needs a folder")
    if not overwrite and folder.exists() and any(folder.iterdir()):
        raise ValueError(f"{folder} is not empty; choose another folder, or ask to overwrite it")


def load_run(folder: PathLike) -> Run:
    """Open a run folder. Only JSON and plain tensors are read, so no code in it can run."""
    folder = Path(folder)
    folder = folder.parent if folder.name == _RECORD else folder
    if not (folder / _RECORD).is_file():
        raise ValueError(f"{folder} is not a run: it has no {_RECORD}; give the folder train wrote")
    nested = ("standard_error", "problem", "settings", "scales", "versions", "curve")
    record = read_record(folder / _RECORD, FORMAT_VERSION, _PLAIN_FIELDS + nested)
    try:
        if record["algo"] not in RECIPES:
            raise ValueError(f"algo is {record['algo']!r}, not one of {', '.join(RECIPES)}")
        problem, scales = Problem.from_dict(record["problem"]), Scales(**record["scales"])
        with torch.random.fork_rng([]):  # loading leaves the caller's random stream alone
            decider = RECIPES[record["algo"]].decider(
                model_of(problem), scales, record["settings"]["gain"]
            )
        decider.load_state_dict(load((folder / _WEIGHTS).read_bytes()))
        curve = [CurvePoint(*point) for point in record["curve"]]
    except (KeyError, TypeError, ValueError, RuntimeError, OSError, SafetensorError) as error:
        cause = " ".join(str(error).split())[:200]
        cause = f"it has no {cause}" if isinstance(error, KeyError) else cause
        raise ValueError(f"the run in {folder} is damaged ({cause}); train it again") from None
    return Run(
        problem=problem,
        policy=LearnedPolicy(problem, scales, decider),
        curve=curve,
        **{
            name: record[name]
            for name in (*_PLAIN_FIELDS, "standard_error", "settings", "versions")
        },
    )
