"""A training run, and the folder that stores it. Nothing in the folder is pickled."""

import csv
import io
import json
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

from safetensors.torch import save

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.figures import saved_axes
from cyclic_inv_env.baselines.plots import plot_agent
from cyclic_inv_env.baselines.scoring.measuring import solved_states
from cyclic_inv_env.envs.rendering import BLUE
from cyclic_inv_env.files import PathLike
from cyclic_inv_env.folders import claimed
from cyclic_inv_env.model.resolved import model_of, offered_shop
from cyclic_inv_env.writing import digest

from .recipes import TrainedPolicy
from .run_folder import RECORD, WEIGHTS, check_free, replace_run

_FORMAT_OF_SCALE = {"scores_quantities": 2, "entry_ranges": 4, "values": 5, "quantities": 6}
FAMILY_FORMAT = 7
NEWEST_FORMAT = max(FAMILY_FORMAT, *_FORMAT_OF_SCALE.values())
PLAIN_FIELDS = ("algo", "seed", "steps", "seconds", "interrupted", "cost", "optimal_cost", "gap")


class CurvePoint(NamedTuple):
    steps: int
    cost: float
    gap: float | None


@dataclass(frozen=True, eq=False)
class Run:
    """The result of `train` or `load_run`.

    Attributes:
        problem: the shop that it trained on, or the sequence of a family's shops.
        policy: the final network's greedy policy, on natural observations.
        algo: the algorithm's name.
        seed: which fixed the training.
        steps: those that were taken.
        seconds: that training took, on the wall clock.
        cpu_seconds: of one core, without measuring the agent. None if the stored run has none.
        interrupted: whether Ctrl-C or SIGTERM ended it early.
        cost: the policy's exact cost. It is simulated if the problem is too large for that, or if
            the policy has memory. None if the final measurement was interrupted.
        optimal_cost: None if the problem is too large to solve.
        gap: (cost - optimum) / |optimum|. For a family each of the three is the mean over
            the shops of `test`, or over its own shops if it did not train on `train`.
        standard_error: of `cost`, if that is simulated.
        curve: (steps, cost, gap) as training went. On `train` they are those of `validation`.
        settings: the algorithm's.
        versions: of the libraries that it trained with.
    """

    problem: Problem = field(repr=False)
    policy: TrainedPolicy = field(repr=False)
    algo: str
    seed: int
    steps: int
    seconds: float
    cpu_seconds: float | None = field(default=None, kw_only=True)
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
        record = {
            **self._what_it_is_for(),
            **summary(self),
            "settings": self.settings,
            "versions": self.versions,
            "curve": self.curve,
            "sha256": {name: digest(content) for name, content in files.items()},
        }
        files[RECORD] = (json.dumps(record, indent=1) + "\n").encode()
        return files

    def _what_it_is_for(self) -> Record:
        # A run that needs nothing new is stored so that older releases open it too.
        every = asdict(self.policy.scales)
        scales = {key: one for key, one in every.items() if one or key not in _FORMAT_OF_SCALE}
        problem = self.problem.to_dict()
        return {"format_version": format_of(scales), "problem": problem, "scales": scales}

    def _can_draw_policy(self) -> bool:
        is_shop = offered_shop(model_of(self.problem)) is not None
        return is_shop and self.optimal_cost is not None and bool(solved_states(self.problem))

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
        if self._can_draw_policy():
            with saved_axes("policy.png", write=keep) as ax:
                plot_agent(self.problem, self.policy, ax)
        return files


def format_of(scales: object) -> int:
    names = scales if isinstance(scales, dict) else {}
    return max((_FORMAT_OF_SCALE.get(name, 1) for name in names), default=1)


def summary(run: Run) -> Record:
    return {name: getattr(run, name) for name in (*PLAIN_FIELDS, "cpu_seconds", "standard_error")}
