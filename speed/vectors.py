"""The vector engine on large problems, and beside mdpax. Unlike the rest, it uses every core."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

from timing import seconds, shown

MDPAX_PYTHON = os.environ.get("MDPAX_PYTHON", sys.executable if find_spec("mdpax") else "")
_OURS = """
import json, resource, sys, time
from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import evaluate, solve
from cyclic_inv_env.model.states import observe, state_from
keywords = json.loads(sys.argv[1])
small = Problem(**{**keywords, "max_inventory": 12})
evaluate(small, solve(small).policy)  # loads the compiled loops
times = [time.perf_counter()]
best = solve(Problem(**keywords))
times.append(time.perf_counter())
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
for period in range(best.problem.cycle_length):
    best.policy(observe(best.policy.model, state_from(best.policy.model, {"period": period})))
times.append(time.perf_counter())
assert abs(evaluate(best.problem, best.policy).cost - best.cost) <= best.error_bound
times.append(time.perf_counter())
print(json.dumps([best.cost, peak, *(b - a for a, b in zip(times, times[1:]))]))
"""
_MDPAX = """
import json, time, jax
jax.config.update("jax_enable_x64", True)
from mdpax.problems.perishable_inventory.de_moor_single_product import DeMoorSingleProductPerishable
from mdpax.solvers.relative_value_iteration import RelativeValueIteration
problem = DeMoorSingleProductPerishable(
    max_demand=40, max_useful_life=4, lead_time=2, max_order_quantity=10, issue_policy="lifo"
)
started = time.perf_counter()
state = RelativeValueIteration(problem=problem, epsilon=1e-6, verbose=0).solve()
print(json.dumps([-float(state.info.gain), time.perf_counter() - started]))
"""
_OUR_SUBSTITUTES = """
import json, runpy, sys, time
import scipy.stats
from cyclic_inv_env.baselines import solve
started = time.perf_counter()
cost = solve(runpy.run_path(sys.argv[1])["problem"]).cost
print(json.dumps([cost, time.perf_counter() - started]))
"""
_MDPAX_SUBSTITUTES = """
import json, time, jax
jax.config.update("jax_enable_x64", True)
from mdpax.problems.perishable_inventory.hendrix_two_product import HendrixTwoProductPerishable
from mdpax.solvers.relative_value_iteration import RelativeValueIteration
problem = HendrixTwoProductPerishable()
started = time.perf_counter()
state = RelativeValueIteration(problem=problem, epsilon=1e-6, verbose=0).solve()
print(json.dumps([-float(state.info.gain), time.perf_counter() - started]))
"""
_SUBSTITUTES = Path(__file__).parents[1] / "examples" / "dynamics" / "substitutes.py"


def _run(python: str, code: str, *arguments: str, **settings: str) -> list[float]:
    unlimited = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    command = [python, "-c", code, *arguments]
    printed = subprocess.check_output(command, env={**unlimited, **settings}, text=True)
    return json.loads(printed.splitlines()[-1])


def _de_moor(life: int, lead_time: int) -> dict[str, object]:
    import numpy as np
    from scipy import stats

    pmf = np.diff(stats.gamma(4).cdf([0, *np.arange(40) + 0.5]), append=1).tolist()
    costs = {"fixed_costs": [0], "unit_cost": 3, "shortage_cost": 5, "waste_cost": 7}
    goods = {"shelf_life": life, "lead_time": lead_time, "issuing": "lifo", "max_order": 10}
    return {**costs, **goods, "lost_sales": True, "demand": {"pmf": pmf}}


def _shop(mean: int, lead_time: int) -> dict[str, object]:
    costs = {"cycle_length": 7, "shortage_cost": 9, "holding_cost": 0.1, "lost_sales": True}
    return {**costs, "demand": {"mean": mean, "cv": 0.4}, "lead_time": lead_time}


def _zipkin(lead_time: int) -> dict[str, object]:
    costs = {"fixed_costs": [0], "shortage_cost": 9, "lost_sales": True}
    return {**costs, "demand": {"poisson": 5}, "lead_time": lead_time}


def large() -> Iterator[list[str]]:
    cases = {
        "De Moor, 161,051 states": _de_moor(4, 2),
        "De Moor, 1,771,561 states": _de_moor(5, 2),
        "Shop, mean 20, lead time 2": _shop(20, 2),
        "Shop, mean 10, lead time 3": _shop(10, 3),
        "Shop, mean 50, lead time 2": _shop(50, 2),
        "Poisson 5, lead time 5": _zipkin(5),
        "Poisson 5, lead time 6": _zipkin(6),
    }
    for name, keywords in cases.items():
        cost, peak, *times = _run(sys.executable, _OURS, json.dumps(keywords))
        yield [name, f"{cost:.6f}", *map(shown, times), f"{peak / 1e6:,.0f} MB"]


def beside_mdpax() -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as empty:
        tiny = json.dumps(_de_moor(2, 1))
        cold, warm = (
            seconds(lambda: _run(sys.executable, _OURS, tiny, NUMBA_CACHE_DIR=empty))
            for _ in range(2)
        )
    yield ["compiling on the first call", shown(cold - warm), "", ""]
    if not MDPAX_PYTHON:
        print("mdpax is not installed, so its rows are left out: see docs/speed.md")
        return
    cost, _, ours, *_ = _run(sys.executable, _OURS, json.dumps(_de_moor(4, 2)))
    yield _beside("De Moor, 161,051 states", cost, ours, _MDPAX)
    cost, ours = _run(sys.executable, _OUR_SUBSTITUTES, str(_SUBSTITUTES))
    yield _beside("Two substitutes, in plain Python", cost, ours, _MDPAX_SUBSTITUTES)


def _beside(work: str, cost: float, ours: float, their_code: str) -> list[str]:
    their_cost, theirs = _run(MDPAX_PYTHON, their_code)
    if abs(cost - their_cost) > 1e-5:
        raise SystemExit(f"the answers differ: ours is {cost}, mdpax's {their_cost}")
    return [work, shown(ours), shown(theirs), f"{theirs / ours:.1f}"]
