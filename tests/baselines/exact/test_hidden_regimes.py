"""Hidden regimes: nothing leaks, and the optimum and the scores agree with independent ones."""

from functools import cache

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from cyclic_inv_env import HIDDEN_LADDER, CyclicInventoryEnv, Problem, TooLargeError, wrappers
from cyclic_inv_env import CyclicInventoryVectorEnv as VectorEnv
from cyclic_inv_env import baselines as b
from cyclic_inv_env.baselines.exact.lower_bound import lower_bound
from cyclic_inv_env.envs.ladder import problem_of_id
from cyclic_inv_env.model.problem import informed

PMFS = [[0.6, 0.3, 0.1, 0.0], [0.1, 0.2, 0.3, 0.4]]
CHAIN = [[0.8, 0.2], [0.35, 0.65]]
REGIMES = {"hidden": True, "transition": CHAIN, "demand": [{"pmf": one} for one in PMFS]}
THREE = {
    "hidden": True,
    "transition": [[0.8, 0.1, 0.1], [0.1, 0.8, 0.1], [0.2, 0.2, 0.6]],
    "demand": [{"poisson": mean} for mean in (0.5, 2, 4)],
}
LOST = {"lost_sales": True}
KINDS = [
    {},
    LOST,
    {"lead_time": 2, "horizon": 9, "unit_cost": 1},
    {**LOST, "lead_time": 2, "regimes": THREE, "max_inventory": 12},
    {**LOST, "shelf_life": 2, "lead_time": 1, "waste_cost": 1.1, "case_pack": 2},
    {**LOST, "lead_time": 1, "express": {"fixed_cost": 4}, "discount": 0.9},
]
registered = cache(problem_of_id)


def small(**keywords):
    return Problem(**{"fixed_costs": [1, 3], "shortage_cost": 6.1, "regimes": REGIMES, **keywords})


def ordering(problem, units):
    return [units, 0] if problem.express else units


@pytest.mark.parametrize("keywords", [one for one in KINDS if one.get("lost_sales")])
def test_two_demands_that_empty_the_shelf_give_identical_steps(keywords):
    problem, steps = small(initial_inventory=2, **keywords), []
    for demand, regime in ((9, 0), (400, 1)):
        env, envs = CyclicInventoryEnv(problem, render_mode="ansi"), VectorEnv(1, problem)
        first = env.reset(seed=0, options={"demands": [demand, 0], "regime": regime})
        envs.reset(seed=0, options={"demands": [[demand], [0]], "regime": regime})
        action = ordering(problem, 2)
        steps.append((first, env.step(action), env.render(), envs.step(np.array([action]))))
    assert data_equivalence(*steps, exact=True)


@pytest.mark.parametrize("keywords", KINDS)
def test_both_environments_play_the_informed_shop_with_another_reward(keywords):
    problem, demands = small(**keywords), [2, 0, 3, 3, 1, 2, 0, 3]
    env, seeing, envs = (
        *map(CyclicInventoryEnv, (problem, informed(problem))),
        VectorEnv(1, problem),
    )
    assert env.reset(options={"demands": demands})[0][2] == 0
    seeing.reset(options={"demands": demands})
    envs.reset(options={"demands": np.array(demands)[:, None]})
    for demand, units in zip(demands, [2, 0, 0, 4, 0, 2, 0, 0], strict=True):
        action = ordering(problem, units)
        (seen, reward, *_), (full, cost, *_, info) = env.step(action), seeing.step(action)
        lost = info["shortage_cost"] / 6.1 * problem.lost_sales
        assert seen.tolist() == pytest.approx([*full[:2], demand - lost, *full[3:]])
        assert reward == pytest.approx(cost + 6.1 * demand * problem.lost_sales)
        together = envs.step(np.array([action]))
        assert (together[0][0].tolist(), together[1][0]) == (seen.tolist(), pytest.approx(reward))
    check_env(env, skip_render_check=True)
    assert Problem.from_toml(problem.to_toml()) == problem


def brute_force(problem):
    """The best order after every history, from the joint chances of that history and the regime."""

    def best(t, stock, joint):
        if t == problem.horizon:
            return -problem.unit_cost * stock * joint.sum()
        costs = []
        for order in range(0, problem.max_inventory - stock + 1, problem.case_pack):
            level, ahead = stock + order, {}
            cost = (
                problem.fixed_costs[t % 2] * (order > 0) + problem.unit_cost * order
            ) * joint.sum()
            for demand, chances in enumerate(np.transpose(PMFS) * joint):
                cost += chances.sum() * max(level - demand, 6.1 * (demand - level))
                sales = min(demand, level) if problem.lost_sales else demand
                ahead[sales] = ahead.get(sales, 0) + chances @ CHAIN
            later = sum(best(t + 1, level - sales, one) for sales, one in ahead.items())
            costs.append(cost + problem.discount * later)
        return min(costs)

    return best(0, 0, np.array([1.0, 0.0]))


@pytest.mark.parametrize(
    "keywords", [{}, LOST, {**LOST, "case_pack": 2}, {"unit_cost": 1, "discount": 0.9}]
)
def test_the_bracket_holds_the_optimum_by_brute_force(keywords):
    problem = small(horizon=4, max_inventory=4, **keywords)
    best = b.solve(problem)
    assert best.lower_bound - 1e-9 <= brute_force(problem) <= best.upper_bound + 1e-9


@pytest.mark.parametrize(
    ("env_id", "cost", "seeing", "loss"),
    list(zip(HIDDEN_LADDER, (23.4286, 10.8767), (22.3426, 10.3718), (0.140, 0.063), strict=True)),
)
def test_the_ids_have_their_known_optima(env_id, cost, seeing, loss):
    best = b.solve(problem := registered(env_id))
    assert (best.cost, best.informed_cost) == pytest.approx((cost, seeing), abs=2e-4)
    assert best.error_bound < 5e-4 * cost
    assert b.evaluate(gym.make(env_id), b.best_periodic_ss(problem)).gap == pytest.approx(
        loss, abs=1e-3
    )


@pytest.mark.parametrize(
    "keywords",
    [{}, {**LOST, "order_periods": [1], "min_order": 2}, {"discount": 0.9, "max_order": 3}],
)
@pytest.mark.parametrize("chain", [[[1, 0], [0, 1]], [[0, 1], [1, 0]]])
def test_a_regime_that_can_be_foreseen_is_as_good_as_seen(keywords, chain):
    best = b.solve(small(regimes={**REGIMES, "transition": chain}, **keywords))
    assert best.cost == pytest.approx(best.informed_cost, rel=2e-5)


def by_last_sales(problem):
    def policy(seen):
        return ordering(problem, 2 * int(seen[0] < 1 + seen[2] and seen[0] < 5))

    return policy


@pytest.mark.parametrize("keywords", KINDS)
def test_exact_costs_agree_with_simulation(keywords):
    problem = small(**keywords)
    policy = (
        by_last_sales(problem) if problem.lost_sales else lambda o: int(max(o[2] + 2 - o[0], 0))
    )
    exact, is_short = b.evaluate(problem, policy), problem.horizon or problem.discount < 1
    batch = b.batched(lambda rows: np.array([policy(row) for row in rows]))
    length = {"episodes": 600} if is_short else {"episodes": 60, "periods": 600}
    estimate = b.simulate(problem, batch, confidence=0.999, **length)
    assert estimate.low < exact.cost < estimate.high
    assert exact.cost > lower_bound(problem)
    if not problem.lead_time:
        assert estimate.gap_low < exact.gap < estimate.gap_high


def test_a_table_and_a_frame_stack_are_scored():
    problem = small(max_inventory=6, **LOST)
    policy, env = by_last_sales(problem), CyclicInventoryEnv(problem)
    exact, tabular = b.evaluate(problem, policy), wrappers.TabularObservation(env)
    table = [policy([stock, 0, sales]) for _, sales, stock in np.ndindex(2, 4, 7)]
    assert b.evaluate(tabular, table).cost == pytest.approx(exact.cost)
    doubled = gym.wrappers.TransformObservation(env, lambda seen: 2 * seen, None)
    assert b.evaluate(doubled, lambda seen: policy(seen / 2)).cost == pytest.approx(exact.cost)
    stacked = gym.wrappers.FrameStackObservation(env, 3)
    estimate = b.simulate(stacked, lambda frames: policy(frames[-1]), episodes=20, periods=400)
    assert estimate.gap_low < exact.gap < estimate.gap_high


def test_the_optimal_policy_has_memory_and_reaches_the_optimum():
    best = b.solve(problem := registered(HIDDEN_LADDER[1]))
    estimate = b.simulate(problem, best.policy, episodes=400, periods=600)
    assert estimate.low < best.cost < estimate.high
    assert estimate.gap < 1e-4
    for _ in range(2):
        best.policy.reset()
        best.policy([0, 0, 0])
        assert best.policy.belief == 0
        best.policy([0, 1, 9])
        best.policy([0, 2, 9])
        best.policy([0, 0, 2])  # a sell-out of 2 is no sign of a quiet spell
        assert best.policy.belief > 0.8
    with pytest.raises(ValueError, match="has memory"):
        b.evaluate(problem, best.policy)


def test_each_rule_with_more_memory_loses_less():
    problem = registered(HIDDEN_LADDER[1])
    rules = b.best_last_sales_ss, b.best_smoothed_ss, b.qmdp
    gaps = [b.simulate(problem, rule(problem), episodes=50, periods=600).gap for rule in rules]
    assert 0.03 > gaps[0] > 0.02 > 0.006 > gaps[1] > gaps[2]


@pytest.mark.slow
def test_what_cannot_be_solved_gets_a_bound_and_rules(cli):
    problem = small(**KINDS[3])
    with pytest.raises(TooLargeError, match="3 regime"):
        b.solve(problem)
    problem.save("shop.toml")
    record = cli("solve", "--config", "shop.toml", "--json").json
    assert record["lower_bound"] == pytest.approx(b.solve(informed(problem)).cost)
    assert len(record["heuristics"]) == 4
    assert record["lower_bound"] < min(one["cost"] for one in record["heuristics"].values())


@pytest.mark.parametrize(
    "call",
    [b.to_mdp, b.myopic, b.best_regime_ss, b.regular_only, lambda one: b.explain(one, [0, 0, 0])],
)
def test_whatever_needs_the_regime_says_so(call):
    with pytest.raises(ValueError, match="hidden"):
        call(small())


@pytest.mark.parametrize(
    ("regimes", "cause"),
    [
        ({**REGIMES, "hidden": "yes"}, "regimes hidden"),
        ({**REGIMES, "fixed_costs": [[1], [2]]}, "give a hidden regime away"),
        ({"hidden": True, "transition": CHAIN}, "need a 'demand'"),
    ],
)
def test_bad_keywords(regimes, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        Problem(regimes=regimes)


@pytest.mark.parametrize("algo", ["ppo", "ppo-stacked", "ppo-recurrent"])
def test_runs_load_again_and_act_the_same(cli, algo):
    small(horizon=6, **LOST).save("shop.toml")
    flags = ("--config", "shop.toml", "--algo", algo, "--steps", 1, "--no-heuristics")
    trained = cli("train", *flags, "--out", "run", "--json").json
    again = cli("evaluate", "run", "--json").json
    assert (again["cost"], again["informed_cost"]) == (trained["cost"], trained["informed_cost"])
    assert (again["standard_error"] is None) == (algo == "ppo")


class ShowRegime(gym.ObservationWrapper):
    def observation(self, seen):
        return np.array([*seen[:2], self.unwrapped.current_states().regime[0]], np.float32)


@pytest.mark.parametrize("env_id", HIDDEN_LADDER)
def test_an_oracle_gets_its_cost_and_no_gap(env_id):
    env = ShowRegime(gym.make(env_id))
    seeing = b.solve(informed(env.unwrapped.problem))
    oracle = b.batched(seeing.policy)
    exact = b.evaluate(env, oracle)
    assert exact.cost == pytest.approx(seeing.cost)
    with pytest.raises(ValueError, match="probably sees the hidden regime"):
        _ = exact.gap
    with pytest.warns(UserWarning, match="probably sees the hidden regime"):
        played = b.simulate(env, oracle, episodes=10, periods=300)
    assert played.gap is None and played.low < seeing.cost < played.high


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stay", [0.9, 0.9999])
def test_a_blind_policy_is_not_taken_for_an_oracle_in_short_episodes(stay):
    chain = [[stay, 1 - stay], [1 - stay, stay]]
    regimes = {"transition": chain, "demand": [{"poisson": 1}, {"poisson": 2}], "hidden": True}
    problem = Problem(fixed_costs=[2, 5], regimes=regimes, horizon=8)
    rule = b.SSPolicy(problem, 7, 8)
    for seed in range(10):
        played = b.simulate(problem, rule, episodes=300, seed=seed)
        assert played.gap == pytest.approx(b.evaluate(problem, rule).gap, rel=0.05)


@pytest.mark.parametrize(
    "limits", [{"min_order": 2}, {"order_periods": [0]}, {"max_order": 3, "order_periods": [0, 2]}]
)
def test_regimes_that_are_alike_have_the_ordinary_optimum_under_limits_on_orders(limits):
    alike = {**REGIMES, "demand": [{"pmf": PMFS[0]}] * 2}
    best = b.solve(Problem(regimes=alike, **limits))
    right = b.solve(Problem(demand={"pmf": PMFS[0]}, **limits))
    assert best.lower_bound - 1e-7 <= right.cost <= best.upper_bound + 1e-7


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_bracket_does_not_depend_on_the_unit_of_money(unit):
    def bracket(unit):
        costs = {"fixed_costs": [3 * unit, 6 * unit], "shortage_cost": 5 * unit}
        best = b.solve(Problem(regimes=REGIMES, holding_cost=unit, **costs))
        return best.lower_bound / unit, best.upper_bound / unit

    assert bracket(unit) == pytest.approx(bracket(1), rel=1e-9)
