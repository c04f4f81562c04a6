"""`cyclic-inv play`."""

from contextlib import suppress
from functools import partial
from typing import Any

import click

from cyclic_inv_env import CyclicInventoryEnv, Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.baselines import RegretInfo, explain, solve
from cyclic_inv_env.checks import Array
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import json_flag, problem_flags, problem_from_flags
from cyclic_inv_env.model.arithmetic import Units
from cyclic_inv_env.model.resolved import mdp_of, shop_of
from cyclic_inv_env.model.states import read_observations
from cyclic_inv_env.model.wording import state_in_words, terms_in_words, today_in_words
from cyclic_inv_env.words import counted


@click.command("play")
@click.option("--periods", type=click.IntRange(1), help="Default: the horizon, or 12.")
@click.option("--seed", type=click.IntRange(0), help="Repeat a game's demands.")
@problem_flags
@json_flag
def command(periods: int | None, seed: int | None, as_json: bool, **flags: Any) -> None:
    """Order period by period, and see what each choice costs against the best one."""
    problem, say = problem_from_flags(flags), partial(click.echo, err=as_json)
    mdp_of(problem, "play")
    shop_of(problem, "play")
    best = solve(problem)
    env, rival = RegretInfo(CyclicInventoryEnv(problem)), CyclicInventoryEnv(problem)
    observation, _ = env.reset(seed=seed)
    seed = env.unwrapped.np_random_seed
    observation, rival_observation = env.reset(seed=seed)[0], rival.reset(seed=seed)[0]
    say("\n".join(terms_in_words(shop_of(problem)).values()))
    typed = "two numbers (regular, then express)" if problem.express else "an order"
    say(f"Type {typed}, ? for the table of choices, or q to stop.")
    totals = {"periods": 0, "cost": 0.0, "optimal_policy_cost": 0.0, "regret": 0.0}
    with suppress(EOFError, KeyboardInterrupt):
        for _ in range(min(periods or problem.horizon or 12, problem.horizon or 10**9)):
            order = _ask(problem, observation, say)
            observation, reward, _, _, info = env.step(order)
            rival_observation, rival_reward, *_ = rival.step(best.policy(rival_observation))
            outcome = (1, -float(reward), -rival_reward, info["regret"])
            totals = {key: totals[key] + add for key, add in zip(totals, outcome, strict=True)}
            say(_outcome(info, -float(reward)))
    if as_json:
        output.print_json({**totals, "seed": seed})
        return
    say(
        f"\nAfter {counted(totals['periods'], 'period')} your cost is "
        f"{totals['cost']:.2f}. The optimal "
        f"policy's, on the same demands, is {totals['optimal_policy_cost']:.2f}.\n"
        f"Your total regret is {totals['regret']:.2f}: unlike the costs, it leaves out luck and "
        "counts the stock that you end with."
    )


def _ask(problem: Problem, observation: Array, say: Any) -> Units:
    model = shop_of(problem)
    state = read_observations(model, observation)
    today = today_in_words(model, int(observation[1]), int(state.regime[0]))
    say(f"\n{state_in_words(model, observation)}. {today}")
    while True:
        say("order> ", nl=False)
        answer = input().strip().lower()
        if answer in ("q", "quit"):
            raise EOFError
        if answer == "?":
            say(str(explain(problem, observation)))
            continue
        with suppress(ValueError):
            numbers = [int(word) for word in answer.replace(",", " ").split()]
            code = model.supply.code(numbers[0] if len(numbers) == 1 else numbers)
            return model.supply.actions(code)
        wanted = "a whole number" if model.supply.count == 1 else "two whole numbers"
        say(f"Please type {wanted} from 0 to {model.bounds.max_order}, ? or q.")


def _outcome(info: Record, cost: float) -> str:
    changed = f"The limits changed your order to {info['order']}. " if info["order_changed"] else ""
    if info.get("waste"):
        changed += f"{info.get('waste')} expired. "
    verdict = f"regret {info['regret']:.2f}; the best order was {info['optimal_action']}"
    return (
        f"{changed}Demand {info['demand']}, stock {info['stock']}, cost {cost:.2f}. "
        f"Your choice: {verdict if info['regret'] > 1e-9 else 'optimal, regret 0'}."
    )
