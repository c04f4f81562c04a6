"""A problem is the model that was passed, whatever is edited afterwards."""

import pickle
import threading
import tomllib
from dataclasses import dataclass, field

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from own_dynamics import SHELF_OPTIMUM, SHOP, Shelf, Strikes
from places import STORED
from problems import BY_PERIOD, TWO_REGIMES
from scipy import stats

from cyclic_inv_env import Dynamics, Problem
from cyclic_inv_env.baselines import evaluate, offline, simulate, solve
from cyclic_inv_env.model.own import identity
from cyclic_inv_env.model.own.sample import Sample

ID = "CyclicInventory-v0"
OPTIMUM_AT_50 = 9.6688183
CONSTANTS = {"idle": 0}


class Plain(Dynamics):
    penalty, size = 9, 20

    def state_ranges(self):
        return {"inventory": (0, self.size)}

    def largest_order(self, state):
        return min(self.size - state[0], 20)

    def transition(self, state, order, demand, shock):
        following, costs = Shelf(self.penalty).transition(state, order, demand, shock)
        return following, costs | {"idle": CONSTANTS["idle"] * (state == (0,) and order == 0)}


@dataclass(slots=True)
class Slotted(Plain):
    penalty: float = 9


@dataclass(frozen=True)
class Listed(Plain):
    penalties: object = field(default_factory=lambda: [9])

    @property
    def penalty(self):
        return self.penalties[0]


@pytest.mark.parametrize("dynamics", [Plain(), Slotted(), Listed(), Listed(np.array([9, 0]))])
def test_a_later_edit_of_the_object_does_not_reach_the_problem(dynamics):
    problem = Problem(dynamics=dynamics, **SHOP)
    if isinstance(dynamics, Listed):
        dynamics.penalties[0] = 50
    else:
        dynamics.penalty = 50
    assert solve(problem).cost == pytest.approx(SHELF_OPTIMUM)
    assert solve(Problem(dynamics=dynamics, **SHOP)).cost == pytest.approx(OPTIMUM_AT_50)


def test_an_object_that_cannot_be_copied_is_taken_and_watched():
    dynamics = Listed([9, threading.Lock()])
    first, second = (Problem(dynamics=dynamics, **SHOP) for _ in range(2))
    assert solve(first).cost == pytest.approx(SHELF_OPTIMUM)
    dynamics.penalties[0] = 50
    with pytest.raises(ValueError, match="make a new Problem"):
        solve(second)


@pytest.mark.parametrize("size", [20, 10**7])
@pytest.mark.parametrize("edit", ["class", "rare constant"])
def test_a_problem_is_refused_once_its_constants_have_changed(edit, size, monkeypatch):
    monkeypatch.setattr(Plain, "size", size)
    problem = Problem(dynamics=Plain(), **SHOP)
    if edit == "class":
        monkeypatch.setattr(Plain, "penalty", 50)
    else:
        monkeypatch.setitem(CONSTANTS, "idle", 100)
    uses = [lambda one: gym.make(ID, problem=one), lambda one: simulate(one, lambda _: 0)]
    for use in [*uses, solve] if size == 20 else uses:
        with pytest.raises(ValueError, match=r"Plain\.transition at state .* make a new Problem"):
            use(problem)


@pytest.mark.parametrize("wrapper", [None, gym.wrappers.NormalizeReward, gym.Wrapper])
def test_a_simulation_checks_the_class_once_and_not_in_each_episode(wrapper, monkeypatch):
    problem, checks = Problem(dynamics=Plain(), **SHOP), []
    solve(problem)
    env = wrapper(gym.make(ID, problem=problem)) if wrapper else problem
    monkeypatch.setattr(Sample, "verify", lambda sample: checks.append(sample))
    simulate(env, lambda _: 2, episodes=10, periods=5)
    assert len(checks) == 1


def test_an_environment_in_play_notices_a_changed_constant(monkeypatch):
    env = gym.make(ID, dynamics=Plain(), **SHOP)
    env.reset(seed=0)
    monkeypatch.setattr(Plain, "penalty", 50)
    with pytest.raises(ValueError, match="make a new Problem"):
        env.step(0)


def test_a_new_problem_has_tables_of_its_own(monkeypatch):
    first = Problem(dynamics=Plain(), fixed_costs=[2000], demand={"poisson": 2})
    assert solve(first).cost == pytest.approx(18)  # it never orders
    monkeypatch.setitem(CONSTANTS, "idle", 1)
    assert solve(first.replace()).cost == pytest.approx(19)
    assert solve(first).cost == pytest.approx(18)


def test_problems_are_equal_if_their_dynamics_behave_alike():
    dearer = Plain()
    dearer.penalty = 50
    assert Problem(dynamics=dearer, **SHOP) != Problem(dynamics=Plain(), **SHOP)
    problem = Problem(dynamics=Listed(np.array([9, 0])), **SHOP)
    assert (
        len({problem, problem.replace(), problem.replace(dynamics=Listed(np.array([8, 0])))}) == 2
    )


@pytest.mark.parametrize(("name", "size"), [("penalty", 20), ("unseen", 10**7)])
def test_an_attribute_that_is_no_field_is_not_lost_in_silence(name, size, monkeypatch):
    monkeypatch.setattr(Plain, "size", size)
    dynamics = Plain()
    setattr(dynamics, name, 50)
    with pytest.raises(ValueError, match=f"the attribute {name} is no field"):
        Problem(dynamics=dynamics, **SHOP).to_json()


def through_a_spec(keywords):
    text = gym.make(ID, **keywords).spec.to_json()
    return lambda: gym.make(EnvSpec.from_json(text)).unwrapped.problem


def through_a_dataset(problem, folder):
    offline.collect(problem, lambda _: 1, 2, 2).save(folder)
    return lambda: offline.load(folder).problem


@pytest.mark.parametrize(
    "keywords",
    [
        SHOP,
        {"fixed_costs": [1, 2, 3], "demand": BY_PERIOD, "case_pack": 2, "horizon": 4},
        {"fixed_costs": [1], "demand": stats.gamma(2), "max_order": 9},
        {"intra_order_cost": 9, "regimes": TWO_REGIMES},
    ],
)
@pytest.mark.slow
def test_a_problem_that_is_rebuilt_from_an_edited_class_is_refused(keywords, tmp_path, monkeypatch):
    problem = Problem(dynamics=Plain(), **keywords)
    toml, as_json, pickled = problem.to_toml(), problem.to_json(), pickle.dumps(problem)
    ways = [
        lambda: Problem.from_toml(toml),
        lambda: Problem.from_json(as_json),
        lambda: pickle.loads(pickled),
        through_a_spec({"problem": problem}),
        through_a_spec({"dynamics": Plain(), **keywords}),
        through_a_dataset(problem, tmp_path),
    ]
    assert all(rebuild() == problem for rebuild in ways)
    monkeypatch.setitem(CONSTANTS, "idle", 0.001)
    for rebuild in ways:
        with pytest.raises(ValueError, match="Plain do not behave as they did"):
            rebuild()
    stored = problem.to_dict()
    del stored["dynamics"]["fingerprint"]
    assert Problem.from_dict(stored) == problem.replace() != problem


def test_a_fingerprint_allows_for_rounding_and_for_another_order_of_shocks(monkeypatch):
    text, shocks = Problem(dynamics=Strikes(), **SHOP).to_json(), Strikes.shocks

    def elsewhere(*arguments):
        listed = reversed(shocks(*arguments).items())
        return {shock: np.nextafter(chance, 1) for shock, chance in listed}

    monkeypatch.setattr(Strikes, "shocks", elsewhere)
    assert Problem.from_json(text).dynamics == Strikes()


@pytest.mark.parametrize("name", ["problem-v2.toml", "problem-v2-sampled.toml"])
def test_stored_fingerprints_still_hold(name):
    stored = tomllib.loads((STORED / name).read_text())
    assert identity.is_same_stored_problem(Problem.from_dict(stored).to_dict(), stored)


class NamesWhatItPays(Plain):
    def transition(self, state, order, demand, shock):
        net = state[0] + order - demand
        costs = {"holding": net} if net >= 0 else {"shortage": -9 * net}
        if (state, order, demand) == ((37,), 11, 7):
            costs["odd"] = 1
        if demand > 500:
            costs["riot"] = 1
        return (max(net, 0),), costs


@pytest.mark.parametrize(("size", "rare"), [(20, set()), (300, {"odd_cost"}), (10**7, set())])
def test_info_has_every_cost_from_the_first_step(size, rare, monkeypatch):
    monkeypatch.setattr(Plain, "size", size)
    single = gym.make(ID, dynamics=NamesWhatItPays(), **SHOP)
    batch = gym.make_vec(ID, 1, dynamics=NamesWhatItPays(), **SHOP)
    for env, action in [(single, 20), (batch, np.array([20]))]:
        env.reset(seed=0)
        assert env.step(action)[4].keys() >= {"holding_cost", "shortage_cost", *rare}


def test_a_cost_that_only_a_replay_names_is_zero_elsewhere():
    problem = Problem(dynamics=NamesWhatItPays(), **SHOP)
    before, batch = evaluate(problem, lambda _: 4), gym.make_vec(ID, 99, problem=problem)
    batch.reset(options={"demands": np.full((1, 99), 999)})
    assert batch.step(np.full(99, 4))[4]["riot_cost"].all()
    batch.reset(seed=0)
    assert not batch.step(np.full(99, 4))[4]["riot_cost"].any()
    assert evaluate(problem, lambda _: 4).components == pytest.approx(
        before.components | {"riot": 0}
    )
