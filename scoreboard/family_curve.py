"""The exact gap against the number of training shops: `python scoreboard/family_curve.py`.

It trains whatever `family-curve.json` lacks, and draws the manual's figure.
"""

import json
from pathlib import Path

from cyclic_inv_env.agents.family.learning import FamilyPPO, Settings
from cyclic_inv_env.agents.family.network import FamilyAgent
from cyclic_inv_env.agents.reproducibility import one_core
from cyclic_inv_env.baselines.family.formulas import reference_lines
from cyclic_inv_env.baselines.family.measuring import measure_family
from cyclic_inv_env.baselines.figures import saved_axes
from cyclic_inv_env.envs.rendering import BLUE, ORANGE
from cyclic_inv_env.family.shops import family_of

HERE = Path(__file__).parent
RESULTS, PICTURE = HERE / "family-curve.json", HERE.parent / "docs" / "images" / "family.png"
COUNTS, STEPS, MOST_SCORED = (1, 4, 16, 64, 256, 1_024, 4_096), 6_000_000, 100


def gaps_after_training_on(count: int) -> dict[str, float]:
    shops = family_of("train")[:count]
    with one_core():
        learner = FamilyPPO(family_of(shops), 0, Settings().suited_to(STEPS))
        learner.run(STEPS, lambda steps: None)
        policy = FamilyAgent(shops[0].cycle_length, learner.decider)
        scored = {"training": family_of(shops[:MOST_SCORED]), "unseen": family_of("test")}
        return {name: measure_family(family, policy)["gap"] for name, family in scored.items()}


def draw(gaps: dict[str, dict[str, float]]) -> None:
    plan = min(line["gap"] for line in reference_lines(family_of("test")).values())
    with saved_axes(PICTURE) as ax:
        for name, style, colour in (("unseen", "o-", BLUE), ("training", "s--", ORANGE)):
            percent = [100 * gaps[str(count)][name] for count in COUNTS]
            ax.plot(COUNTS, percent, style, color=colour, label=f"PPO on {name} shops")
        ax.axhline(100 * plan, color="0.3", linestyle=":", label="the best formula on unseen shops")
        ax.set(xscale="log", yscale="log", xlabel="training shops", ylabel="mean exact gap (%)")
        ax.set_xticks(COUNTS, [f"{count:,}" for count in COUNTS])
        ax.xaxis.minorticks_off()
        ax.yaxis.set_major_formatter("{x:g}")
        ax.grid(alpha=0.3)
        ax.legend()


if __name__ == "__main__":
    known = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    for count in COUNTS:
        if str(count) not in known:
            known[str(count)] = gaps_after_training_on(count)
            RESULTS.write_text(json.dumps(known, indent=1) + "\n")
    draw(known)
