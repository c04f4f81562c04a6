"""Every printed line is the policy, and the stocks that the shop holds come first."""

import re

import pytest
from own_dynamics import WearingMachine

from cyclic_inv_env import Problem
from cyclic_inv_env.baselines import evaluate, plots, solve
from cyclic_inv_env.baselines.analysis.policy_table import rules

LINE = re.compile(
    r"if .* is (-?\d+)( or less| to -?\d+)?, order (up to |enough cases to reach )?(-?\d+)"
    r"(?:, but at least (\d+) units)?"
)
SLOW = {"demand": {"poisson": 2}, "fixed_costs": [2, 6], "shortage_cost": 6}


def orders_said(line, problem, lowest):
    first, rest, form, number, least = LINE.fullmatch(line).groups()
    low = lowest if rest == " or less" else int(first)
    high = int(rest[4:]) if rest and "to" in rest else int(first)
    for stock in range(low, high + 1):
        units = int(number) - stock if form else int(number)
        if form and "cases" in form:
            units += -units % problem.case_pack
        yield stock, max(units, int(least or 0))


@pytest.mark.parametrize(
    "keywords",
    [
        {"case_pack": 12},
        {"min_order": 40},
        {"max_order": 20},
        {**SLOW, "case_pack": 6, "min_order": 8},
        {**SLOW, "case_pack": 4, "max_order": 8, "lead_time": 1},
        {**SLOW, "case_pack": 3, "lost_sales": True},
        {**SLOW, "case_pack": 3, "max_inventory": 5, "discount": 0.9},
    ],
)
def test_the_lines_are_the_policy_at_every_stock(keywords):
    problem = Problem(**keywords)
    best = solve(problem)
    for period, lines in enumerate(rules(problem).values()):
        said = dict(
            pair for line in lines for pair in orders_said(line, problem, best.inventory[0])
        )
        for stock in best.inventory.tolist():
            assert said.get(stock, 0) == best.policy([stock, period]), (period, stock)


@pytest.mark.parametrize("case_pack", [1, 2])
def test_an_entry_that_is_no_stock_is_never_ordered_up_to_a_level(case_pack):
    problem = Problem(
        dynamics=WearingMachine(), fixed_costs=[2, 6], demand={"poisson": 2}, case_pack=case_pack
    )
    best = solve(problem)
    for period, lines in enumerate(rules(problem).values()):
        assert all(re.fullmatch(r"if wear is .*, order \d+", line) for line in lines)
        said = dict(pair for line in lines for pair in orders_said(line, problem, 0))
        assert said == {wear: best.policy([wear, period, 0]) for wear in range(3)}
    axes = plots.plot_policy(best)
    assert axes.get_xlabel() == "wear before ordering" and not axes.lines


def test_the_first_lines_cover_the_stocks_that_are_visited():
    problem = Problem(case_pack=6, max_order=60)
    best = solve(problem)
    visits = evaluate(problem, best.policy)
    lines = rules(problem)["period 0"]
    assert len(lines) > 3 and "enough cases to reach" in lines[0]
    said = dict(pair for line in lines[:3] for pair in orders_said(line, problem, -99))
    covered = [
        share
        for (stock, period), share in zip(visits.observations, visits.distribution, strict=True)
        if period == 0 and said.get(stock, 0) == best.policy([stock, 0])
    ]
    assert 3 * sum(covered) > 0.99
