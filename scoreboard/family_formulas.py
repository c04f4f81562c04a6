"""Writes the formulas' gaps into the package: `python scoreboard/family_formulas.py`."""

import json

from cyclic_inv_env.baselines.family.formulas import SHIPPED, measure_formulas
from cyclic_inv_env.family.shops import HELD_OUT, family_of

if __name__ == "__main__":
    lines = [f'"{name}": {json.dumps(measure_formulas(family_of(name)))}' for name in HELD_OUT]
    SHIPPED.write_text("{\n" + ",\n".join(lines) + "\n}\n")
