"""What the family's PPO was tuned on: `python scoreboard/family_tuning.py [NAME=VALUE ...]`.

It trains on `train` with a seed that the scoreboard does not use. The gaps are those on
`validation`, and on shifted shops that are drawn here. It never opens `test` or `shifted`.
A NAME is `steps`, `seed` or one of the agent's `Settings`, as in `steps=10_000_000 width=64`.
"""

import ast
import sys
from itertools import islice

import numpy as np

from cyclic_inv_env.agents.family.learning import DEFAULT_STEPS, FamilyPPO, Settings
from cyclic_inv_env.agents.family.network import FamilyAgent
from cyclic_inv_env.agents.reproducibility import one_core
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines.family.formulas import reference_lines
from cyclic_inv_env.baselines.family.measuring import measure_family
from cyclic_inv_env.cli.family import print_gaps
from cyclic_inv_env.family.drawing import SHIFTS, drawn_shops
from cyclic_inv_env.family.shops import Family, family_of

SHOPS_PER_SHIFT = 15


def own_shifts() -> Family:
    rng = np.random.default_rng(7)
    drawn = [list(islice(drawn_shops(rng, shift), SHOPS_PER_SHIFT)) for shift in SHIFTS]
    family = family_of([shop for shops in drawn for shop in shops])
    family.shifts = [shift for shift in SHIFTS for _ in range(SHOPS_PER_SHIFT)]
    return family


def show_tuning(changes: Record) -> None:
    steps, seed = changes.pop("steps", DEFAULT_STEPS), changes.pop("seed", 100)
    training, scored = family_of("train"), [family_of("validation"), own_shifts()]
    learner = FamilyPPO(training, seed, Settings(**changes).suited_to(steps))
    policy = FamilyAgent(training.cycle_length, learner.decider)
    untrained = [measure_family(family, policy) for family in scored]
    learner.run(steps, lambda steps: None)
    for family, before in zip(scored, untrained, strict=True):
        ours = {"PPO": measure_family(family, policy), "PPO before training": before}
        print_gaps(family, ours | reference_lines(family))


if __name__ == "__main__":
    pairs = (argument.split("=") for argument in sys.argv[1:])
    with one_core():
        show_tuning({name: ast.literal_eval(value) for name, value in pairs})
