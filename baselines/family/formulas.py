"""The formulas that a policy is compared with on a family, and their gaps."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

from cyclic_inv_env.aliases import Record
from cyclic_inv_env.family.shops import HELD_OUT, Family
from cyclic_inv_env.model.problem import Problem
from cyclic_inv_env.progress import tracked

from ..heuristics.formulas import eoq_ss, myopic
from ..heuristics.static_plan import static_plan
from ..policy import Policy
from .measuring import measure_family

FORMULAS: dict[str, Callable[[Problem], Policy]] = {
    "leaner static plan": partial(static_plan, shortage_share=0.7),
    "static plan": static_plan,
    "EOQ (s, S)": eoq_ss,
    "myopic": myopic,
}
SHIPPED = Path(__file__).with_name("formula_gaps.json")
"""`scoreboard/family_formulas.py` writes it, and a test measures it again."""


def measure_formulas(family: Family) -> dict[str, Record]:
    """The scores of those formulas that suit every shop."""
    lines = {}
    for name, formula in FORMULAS.items():
        try:
            policies = [formula(problem) for problem in tracked(family, name, " shops")]
        except ValueError:
            continue
        lines[name] = measure_family(family, policies)
    return lines


def reference_lines(family: Family) -> dict[str, Record]:
    """The same, read from the package for the frozen splits that score an agent."""
    if family.split in HELD_OUT:
        return dict(json.loads(SHIPPED.read_bytes())[family.split])
    return measure_formulas(family)
