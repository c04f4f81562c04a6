"""Counting an agent's steps and its calls of the exact solver, while a run lasts.

The environments and the solver know nothing of this. A meter wraps the few methods that all play
and all exact work go through, and looks at the call stack to see whether it is the agent's doing.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import wraps
from types import FrameType
from typing import Any
from weakref import WeakKeyDictionary

from cyclic_inv_env import CyclicInventoryEnv
from cyclic_inv_env.baselines.exact.belief_solution import BeliefSolution
from cyclic_inv_env.baselines.exact.optimum import WindowedOptimum
from cyclic_inv_env.baselines.exact.plain_optimum import Optimum
from cyclic_inv_env.baselines.exact.solution import Solution
from cyclic_inv_env.baselines.scoring.chain import Stage
from cyclic_inv_env.envs.batch import Batch
from cyclic_inv_env.family.batch import FamilyBatch
from cyclic_inv_env.family.shops import Shops

_EXACT = (
    *((Optimum, name) for name in ("__init__", "orders", "regrets", "q_values")),
    (WindowedOptimum, "orders"),
    *((kind, "__init__") for kind in (Solution, BeliefSolution, Stage)),
)
_MEASURING = ("baselines.scoring.measuring", "baselines.family.measuring", "agents.callback")
"""What these modules play or solve measures an agent, and is not its doing."""
_MAY_SOLVE = (
    *_MEASURING,
    "baselines.scoring.simulation",  # the gap comes with a simulation, whose steps do count
    "baselines.scoring.estimator",
    "agents.standard.fit_and_solve",  # solving is what this line is for, and it is not ranked
)


def _is_called_from(modules: tuple[str, ...]) -> bool:
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if str(frame.f_globals.get("__name__")).removeprefix("cyclic_inv_env.") in modules:
            return True
        frame = frame.f_back
    return False


class Meter:
    def __init__(self) -> None:
        self.played: dict[int, Shops] = {}
        """The models and the families that were stepped, by their identity."""
        self.steps: Counter[int] = Counter()
        self.most_copies = 0
        """The size of the largest batch that has played."""
        self.has_solved = False
        self._is_agents: WeakKeyDictionary[object, bool] = WeakKeyDictionary()

    def _count_step(self, shops: CyclicInventoryEnv | Batch | FamilyBatch) -> None:
        if shops not in self._is_agents:
            self._is_agents[shops] = not _is_called_from(_MEASURING)
        if self._is_agents[shops]:
            played, copies = (
                (shops._played, 1)
                if isinstance(shops, CyclicInventoryEnv)
                else (shops.model, shops.count)
            )
            self.played[id(played)] = played
            self.steps[id(played)] += copies
            self.most_copies = max(self.most_copies, copies)

    def _count_exact_work(self, _: object) -> None:
        self.has_solved = self.has_solved or not _is_called_from(_MAY_SOLVE)

    @contextmanager
    def running(self) -> Iterator[None]:
        with ExitStack() as stack:
            for kind in (CyclicInventoryEnv, Batch, FamilyBatch):
                stack.enter_context(_watched(kind, "step", self._count_step))
            for owner, name in _EXACT:
                stack.enter_context(_watched(owner, name, self._count_exact_work))
            yield


@contextmanager
def _watched(kind: type, name: str, note: Callable[[Any], None]) -> Iterator[None]:
    method = getattr(kind, name)

    @wraps(method)
    def noting(self: object, *arguments: Any, **keywords: Any) -> Any:
        note(self)
        return method(self, *arguments, **keywords)

    setattr(kind, name, noting)
    try:
        yield
    finally:
        setattr(kind, name, method)
