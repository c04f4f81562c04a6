"""`cyclic-inv play`."""

from contextlib import suppress
from functools import partial
from typing import Any

import click

from cyclic_inv_env.baselines import explain
from cyclic_inv_env.baselines.analysis.game import Game, Turn
from cyclic_inv_env.cli import output
from cyclic_inv_env.cli.problem_flags import json_flag, problem_flags, problem_from_flags
from cyclic_inv_env.model.resolved import mdp_of, shop_of
from cyclic_inv_env.model.wording import terms_in_words, typed_order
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
    game = Game(problem, seed)
    say("\n".join(terms_in_words(shop_of(problem)).values()))
    typed = "two numbers (regular, then express)" if problem.express else "an order"
    say(f"Type {typed}, ? for the table of choices, or q to stop.")
    with suppress(EOFError, KeyboardInterrupt):
        for _ in range(min(periods or problem.horizon or 12, problem.horizon or 10**9)):
            say(_outcome(game.order(_ask(game, say))))
    if settlement := game.settlement():
        say("The shop closes with {}, at a cost of {:.2f}.".format(*settlement))
    played, score = len(game.turns), game.scores[-1]
    if as_json:
        output.print_json({"periods": played, **score._asdict(), "seed": game.seed})
        return
    discounted = " discounted" if problem.discount < 1 else ""
    say(
        f"\nAfter {counted(played, 'period')} your{discounted} cost is {score.cost:.2f}. The "
        f"optimal policy's, on the same demands, is {score.optimal_policy_cost:.2f}.\n"
        f"Your total regret is {score.regret:.2f}: unlike the costs, it leaves out luck and "
        "counts the stock that you end with."
    )


def _ask(game: Game, say: Any) -> list[int]:
    model = shop_of(game.problem)
    say(f"\n{game.state_in_words()}. {game.today_in_words()}")
    while True:
        say("order> ", nl=False)
        answer = input().strip().lower()
        if answer in ("q", "quit"):
            raise EOFError
        if answer == "?":
            say(str(explain(game.problem, game.observation)))
            continue
        with suppress(ValueError):
            units = typed_order(model, answer)
            is_in_range = all(0 <= one <= model.bounds.max_order for one in units)
            if is_in_range and len(units) == model.supply.count:
                return units
        wanted = "a whole number" if model.supply.count == 1 else "two whole numbers"
        say(f"Please type {wanted} from 0 to {model.bounds.max_order}, ? or q.")


def _outcome(turn: Turn) -> str:
    info = turn.info
    changed = f"The limits changed your order to {info['order']}. " if info["order_changed"] else ""
    if info.get("waste"):
        changed += f"{info.get('waste')} expired. "
    verdict = f"regret {info['regret']:.2f}; the best order was {info['optimal_action']}"
    return (
        f"{changed}Demand {info['demand']}, stock {info['stock']}, cost {turn.cost:.2f}. "
        f"Your choice: {verdict if info['regret'] > 1e-9 else 'optimal, regret 0'}."
    )
