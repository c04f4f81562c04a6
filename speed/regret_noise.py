"""How much exact regret narrows `simulate`'s interval, beside the cost's own on the same run."""

from tabulate import tabulate

from cyclic_inv_env.baselines import best_periodic_ss, best_ss, evaluate, myopic, simulate
from cyclic_inv_env.envs.ladder import problem_of_id

CASES = [
    ("CyclicInventory-v0", best_ss),
    ("CyclicInventoryWeek-v0", myopic),
    ("CyclicInventoryRegimes-v0", best_periodic_ss),
    ("CyclicInventoryLostSales-v0", best_ss),
    ("CyclicInventoryLostSales-v0", best_periodic_ss),
]

if __name__ == "__main__":
    rows = []
    for env_id, search in CASES:
        problem = problem_of_id(env_id)
        policy = search(problem)
        exact, found = evaluate(problem, policy), simulate(problem, policy)
        from_costs = (found.high - found.low) / 2 / exact.optimal_cost
        from_regret = (found.gap_high - found.gap_low) / 2
        figures = (exact.gap, found.gap, from_costs, from_regret)
        rows.append([env_id, search.__name__, *figures, from_costs / from_regret])
    headers = ["id", "policy", "exact gap", "simulated", "± from costs", "± from regret", "ratio"]
    print(tabulate(rows, headers, floatfmt=["", "", *[".3%"] * 4, ".1f"]))
