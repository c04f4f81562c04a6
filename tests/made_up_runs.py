"""Benchmark results with chosen gaps, for the tests of the report."""

import json
from pathlib import Path

from cyclic_inv_env.agents.benchmark.suites import suite
from cyclic_inv_env.agents.report.ranking import report_of
from cyclic_inv_env.agents.report.reading import all_published, read_folder
from cyclic_inv_env.family.drawing import SHIFTS

TINY, DEFAULT = "CyclicInventoryTiny-v0", "CyclicInventory-v0"


def run(agent, gap, problem=TINY, seed=0, **changes):
    keywords = suite("ladder")[problem].to_dict()
    terms = {"budget": 1000, "track": "model-free", "violations": [], "keywords": keywords}
    result = {"steps": 1000, "seconds": 1, "cost": 1 + gap, "gap": gap, "optimal_cost": 1}
    identity = {"format_version": 1, "problem": problem, "agent": agent, "seed": seed}
    return {**identity, **terms, **result, "curve": [[1000, 1 + gap, gap]], **changes}


def folder(name, *runs):
    Path(name, "runs").mkdir(parents=True)
    for number, one in enumerate(runs):
        Path(name, "runs", f"{number}.json").write_text(json.dumps(one))
    return name


def record_of(*folders, published=False):
    sources = [read_folder(Path(name)) for name in folders]
    return report_of(sources + (all_published() if published else [])).record()


def ranks(record):
    return {row["agent"]: row["rank"] for row in record["aggregate"]}


def _split(gap, shifts=()):
    """Four shops with this mean gap."""
    figures = {"gap": gap, "median_gap": 0.75 * gap, "worst_gap": 2 * gap}
    gaps = [gap / 2, gap / 2, gap, 2 * gap]
    return figures | {"gaps": gaps, "gap_by_shift": dict(zip(shifts, gaps, strict=False))}


def family_run(agent, validation, test, **changes):
    splits = {
        "validation": _split(validation),
        "test": _split(test),
        "shifted": _split(2 * test, SHIFTS),
    }
    family = {"problem": "CyclicInventoryFamily-v0", "keywords": {"family": "train"}}
    return run(agent, test, splits=splits, curve=[[1000, 1, validation]], **changes) | family
