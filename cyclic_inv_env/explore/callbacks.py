"""The server's answers. `assets/page.js` keeps the reader's input, and asks the questions."""

from collections.abc import Callable
from functools import lru_cache
from pprint import pformat
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, State
from dash.exceptions import PreventUpdate

from cyclic_inv_env import Problem, TooLargeError, checks
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.model import problem_text

from . import views
from .controls import SLIDERS, SWITCHES, unshown
from .editing import Shop, shop_at
from .game import game
from .messages import in_the_pages_words, side_effects, unused_values, with_advice_to_shrink
from .one_decision import backup
from .page import VIEWS, cards, note, score
from .parts import View
from .solvers import OutdatedError, Solvers
from .trained_run import trained_run
from .value_iteration import MOST_BACKUPS, first_backups, most_backups, value_iteration

ShopAt = Callable[[str], Shop]


def connect(app: Dash, starting: Problem, solvers: Solvers) -> None:
    shop = lru_cache(64)(lambda address: shop_at(address, starting))
    _connect_controls(app, shop)
    _connect_views(app, shop, solvers)
    sources = {
        "start": Input("setup", "data"),
        "chooseView": Input("view", "value"),
        "chooseFolder": Input("folder", "value"),
        "showControls": Input("controls", "data"),
        "showAnswer": Input("answer", "data"),
        "showGaps": Input("gaps-answer", "data"),
    }
    for name, source in sources.items():
        app.clientside_callback(ClientsideFunction("page", name), source)  # type: ignore[no-untyped-call]


def _python(problem: Problem) -> str:
    given = {name: value for name, value in problem.to_dict().items() if name != "format_version"}
    lines = "".join(
        f"    {name}={pformat(value, compact=True)},\n" for name, value in given.items()
    )
    imports = "from cyclic_inv_env import Problem\nfrom cyclic_inv_env.baselines import solve\n"
    return f"{imports}\nproblem = Problem(\n{lines})\nprint(solve(problem).cost)\n"


def _connect_controls(app: Dash, shop_of: ShopAt) -> None:
    @app.callback(
        [Output(name, "children") for name in ("also", "notice", "python")],
        Output("controls", "data"),
        Input("edit", "data"),
        prevent_initial_call=True,
    )
    def read(edit: Record) -> tuple[str, str, str, Record]:
        shop, notice = shop_of(edit["address"]), ""
        if edit.get("switch") in SWITCHES:
            notice = side_effects(shop_of(edit["before"]), shop, edit["switch"])
        elif edit.get("isOpening"):
            notice = unused_values(shop)
        controls = {
            "asked": edit["address"],
            "address": shop.address,
            "preset": shop.preset,
            "isEdited": shop.is_edited,
            "isPossible": not shop.error,
            "sliders": {name: [shop.settings[name], shop.ends[name]] for name in SLIDERS},
            "switches": [name for name in SWITCHES if shop.settings[name]],
            "backups": {"first": first_backups(shop.problem), "most": most_backups(shop.problem)},
        }
        return unshown(shop.problem), notice, "" if shop.error else _python(shop.problem), controls

    @app.callback(
        Output("download", "data"),
        Input("save", "n_clicks"),
        State("edit", "data"),
        prevent_initial_call=True,
    )
    def save(_: int, edit: Record) -> Record:
        if (shop := shop_of(edit["address"])).error:
            raise PreventUpdate
        return {"content": problem_text.to_toml(shop.problem.to_dict()), "filename": "problem.toml"}


def _work_for(question: Record) -> tuple[Any, ...]:
    """A function that gives the cost in words and the view, and its arguments after the problem."""
    name = question["view"]
    if name not in VIEWS:
        hint = checks.suggestion(str(name), VIEWS)
        raise ValueError(f"in the address, there is no view {name!r:.40}; {hint}")
    if name == "run":
        return trained_run, question["folder"]
    backups = question["backups"] and checks.whole("backups", question["backups"], 1, MOST_BACKUPS)
    lessons = {
        "overview": (views.overview,),
        "backup": (backup, question["entries"], question["changedEntry"]),
        "iteration": (value_iteration, backups),
        "game": (game, question["game"]),
        "export": (views.nothing,),
    }
    return views.with_cost, *lessons[name]


def _connect_views(app: Dash, shop_of: ShopAt, solvers: Solvers) -> None:
    def ask(question: Record, work: Callable[..., Any], *arguments: object) -> Any:
        shop, asker = shop_of(question["address"]), (question["tab"], work is views.heuristic_gaps)
        # A run has a problem of its own.
        if shop.error and work is not trained_run:
            raise ValueError(shop.error)
        try:
            return solvers.run(asker, work, shop.problem.to_dict(), *arguments)
        except OutdatedError:
            raise PreventUpdate from None
        except TooLargeError as error:
            if work is trained_run:
                raise
            advice = with_advice_to_shrink(error, shop.problem)
            if question["view"] == "iteration" and question["backups"]:
                advice += ", or take fewer backups"
            raise ValueError(advice) from None

    @app.callback(
        [Output(name, "children") for name in ("cost", "score", "headline", "cards", "message")],
        Output("answer", "data"),
        Input("question", "data"),
        prevent_initial_call=True,
    )
    def show(question: Record) -> list[Any]:
        try:
            cost, view = ask(question, *_work_for(question))
        except ValueError as error:
            cost, view = "No optimal cost", View("", [], f"Cannot show this: {error}")
        answer = {"number": question["number"], "fields": [one._asdict() for one in view.fields]}
        message = in_the_pages_words(view.message)
        return [cost, score(view), view.headline, cards(view), message, answer]

    @app.callback(
        [Output("gaps", "children"), Output("gaps-answer", "data")],
        Input("question", "data"),
        prevent_initial_call=True,
    )
    def show_gaps(question: Record) -> tuple[Any, int]:
        shown = []
        if question["view"] == "overview" and not shop_of(question["address"]).error:
            try:
                shown = cards(ask(question, views.heuristic_gaps))
            except ValueError as error:
                shown = [note(views.GAPS_TITLE, in_the_pages_words(f"Not shown: {error}."))]
        return shown, question["number"]
