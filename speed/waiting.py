"""How long a shop waits for an answer: whole commands, on all cores, with a warm cache."""

import subprocess
import sys
import time
from collections.abc import Iterator

from timing import shown

_FRESH_FOOD = (
    "--lost-sales --fixed-costs 2,8,8,8,8,8,8 --holding-cost 0.02 --shortage-cost 2 --waste-cost 1"
)


def _shop(mean: int, life: int, lead_time: int) -> str:
    return f"{_FRESH_FOOD} --demand mean={mean},cv=0.4 --shelf-life {life} --lead-time {lead_time}"


COMMANDS = {
    "the defaults": "solve",
    "Fresh": "solve --env CyclicInventoryFresh-v0",
    "mean 20, life 3, lead time 1": f"solve {_shop(20, 3, 1)}",
    "mean 90, life 5, lead time 2": f"solve {_shop(90, 5, 2)}",
    "its explain": f"explain {_shop(90, 5, 2)} --ages 0,0,20,60,90 --outstanding 0 --period 0",
    "mean 100, life 14, lead time 3": f"solve {_shop(100, 14, 3)}",
    "a weekly truck and express": (
        "solve --fixed-costs 20,20,20,20,20,20,20 --order-periods 0 --shortage-cost 19 "
        "--lead-time 3 --express fixed_cost=50 --demand mean=30,cv=0.4"
    ),
}


def _run(words: str) -> list[str]:
    started, line = time.perf_counter(), [sys.executable, "-m", "cyclic_inv_env", *words.split()]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        seen = [time.perf_counter() - started for _ in process.stdout or ()]
    return [shown(seen[0]), shown(time.perf_counter() - started)]


def commands() -> Iterator[list[str]]:
    _run(COMMANDS["Fresh"])  # compiles the loops
    for name, words in COMMANDS.items():
        yield [name, *_run(words)]
