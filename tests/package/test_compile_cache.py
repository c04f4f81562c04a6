"""A loop from the compiler's cache is the one that was asked for."""

import sys

import pytest
from processes import printed

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import solve

KIND = """
from typing import NamedTuple
import rates
from rates import FACTOR, doubled

class Pair(NamedTuple):
    first: int
    second: int

def loop_for(offset):
    def cost(pair):
        return doubled(pair.first) * FACTOR + rates.EXTRA + offset
    return cost
"""
RATES = "FACTOR = 1\nEXTRA = 0\ndef doubled(x):\n    return 2 * x\n"
CALL = """
import kind
from cyclic_inv_env.compiling import compiled
{before}
loop = compiled(kind.loop_for({offset}))
print(loop(kind.Pair(1, 5)), sum(loop.stats.cache_hits.values()))
"""


@pytest.fixture
def call(tmp_path):
    """Gives the loop's result in a new process, and how often it came from the cache."""
    (tmp_path / "kind.py").write_text(KIND)
    (tmp_path / "rates.py").write_text(RATES)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_OPT": "0"}
    return lambda offset=0, before="": printed(
        CALL.format(offset=offset, before=before), tmp_path, **cache
    )


@pytest.mark.slow
def test_every_edit_reaches_the_loop_and_no_edit_keeps_it(call, tmp_path):
    assert (call(), call()) == ("2 0", "2 1")
    for name, old, new, result in [
        ("rates.py", "FACTOR = 1", "FACTOR = 10", 20),
        ("rates.py", "EXTRA = 0", "EXTRA = 3", 23),
        ("rates.py", "2 * x", "4 * x", 43),
        ("kind.py", "first: int\n    second: int", "second: int\n    first: int", 203),
    ]:
        (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
        assert call() == f"{result} 0"


def test_an_edit_after_the_import_is_not_stored_as_the_old_code(call):
    edit = f"open('rates.py', 'w').write({RATES.replace('2 * x', '7 * x')!r})"
    assert (call(before=edit), call()) == ("2 0", "7 0")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
@pytest.mark.slow
def test_a_failed_write_or_a_misplaced_file_never_gives_another_loop(call, tmp_path):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048))"
    assert call() == "2 0"
    (first,) = tmp_path.rglob("*.nbc")
    assert (call(100, full), call(100)) == ("102 0", "102 0")
    (second,) = set(tmp_path.rglob("*.nbc")) - {first}
    second.write_bytes(first.read_bytes())
    first.write_bytes(first.read_bytes()[:20])
    assert (call(100), call(), call()) == ("102 0", "2 0", "2 1")


def test_the_loops_run_uncompiled_too():
    small = {"lead_time": 2, "lost_sales": True, "demand": {"poisson": 1}, "case_pack": 2}
    code = f"""
        import warnings
        from cyclic_inv_env import CyclicInventoryVectorEnv, Problem
        from cyclic_inv_env.baselines import SSPolicy, simulate, solve
        from cyclic_inv_env.baselines.heuristics.trial import Trial
        warnings.simplefilter("error")
        problem = Problem(**{small})
        envs = CyclicInventoryVectorEnv(1, case_pack=6)
        envs.reset(seed=0)
        rule = SSPolicy(problem, 1, 4)
        played = Trial(rule.model, rule.reading).costs(rule.general_table(), 0, 1)
        print(envs.step([7])[4]["order"][0], round(solve(problem).cost, 8), played.round(8))
    """
    found = printed(code, NUMBA_DISABLE_JIT="1")
    assert found == printed(code)
    assert found.startswith(f"6 {round(solve(Problem(**small)).cost, 8)} ")
