"""What happens when a control moves."""

import secrets
from collections.abc import Callable
from pprint import pformat
from typing import Any

from dash import Dash, Input, Output, State, ctx, no_update, set_props
from dash.exceptions import PreventUpdate

from cyclic_inv_env import Problem
from cyclic_inv_env.aliases import Record
from cyclic_inv_env.model import problem_text

from . import controls, lessons, views
from .controls import SLIDERS, SWITCHES
from .page import MOST_BACKUPS, VIEWS, cards
from .parts import View
from .solvers import OutdatedError, Solvers

_COPY = """async (_, text) => {
    try { await navigator.clipboard.writeText(text); return "Copied"; }
    catch { return "Select the text below, and copy it"; }
}"""
_UNSHOWN = ("regimes", "fixed_costs", "order_periods", "horizon", "max_inventory", "max_order")


def connect(app: Dash, starting: Problem, solvers: Solvers) -> None:
    _connect_controls(app, starting)
    _connect_views(app, solvers)
    _connect_tools(app)


def _connect_controls(app: Dash, starting: Problem) -> None:
    def edit(
        preset: str, switches: list[str], sliders: Record, keywords: Record | None, demand: Record
    ) -> Record:
        if keywords is None or ctx.triggered_id == "preset":
            problem = controls.preset(preset, starting)
            keywords, demand = problem.to_dict(), controls.demand_readings(problem)
        else:
            # Quick moves overtake each other, so every control is compared, not just the last.
            now = controls.readings(keywords, demand)
            wanted = {name: float(value) for name, value in sliders.items() if value is not None}
            for name, value in {**wanted, **{one: one in switches for one in SWITCHES}}.items():
                if value != now[name]:
                    value = int(value) if value == int(value) else value
                    demand = demand | {name: value} if name in demand else demand
                    keywords = controls.edited(keywords, demand, name, value)
        now = controls.readings(keywords, demand)
        _show_readings(now, keywords)
        moved = {
            name: no_update if str(sliders[name]) == str(now[name]) else now[name]
            for name in SLIDERS
        }
        return {
            "keywords": keywords,
            "demand": demand,
            "sliders": moved,
            "switches": [one for one in SWITCHES if now[one]],
        }

    def each(kind: Any) -> Record:
        return {
            "switches": kind("switches", "value"),
            "sliders": {name: kind(name, "value") for name in SLIDERS},
        }

    def stores(kind: Any) -> Record:
        return {"keywords": kind("problem", "data"), "demand": kind("demand", "data")}

    inputs = {"preset": Input("preset", "data"), **each(Input)}
    app.callback(output=each(Output) | stores(Output), inputs=inputs, state=stores(State))(edit)


def _show_readings(now: Record, keywords: Record) -> None:
    for name, slider in SLIDERS.items():
        set_props(f"{name}-value", {"children": f"{now[name]:g}"})
        if slider.switch:
            set_props(f"{name}-row", {"hidden": not now[slider.switch]})
        if ctx.triggered_id in (None, "preset"):
            set_props(name, {"max": slider.high if now[name] <= slider.high else 2 * now[name]})
    also = [name.replace("_", " ") for name in _UNSHOWN if name in keywords]
    if isinstance(keywords.get("demand"), list):
        also.append("demand by period")
    if keywords["discount"] < 1:
        also.append("a discount")
    set_props(
        "also", {"children": (f"Also set, with no slider: {', '.join(also)}." if also else "")}
    )


def _game_of(played: Record, keywords: Record | None) -> Record:
    """A new problem starts a new game."""
    return played if played.get("problem") == keywords else {**played, "orders": []}


def _connect_views(app: Dash, solvers: Solvers) -> None:
    def ask(tab: str, work: Callable[..., Any], keywords: Record | None, *arguments: object) -> Any:
        if keywords is None:
            raise PreventUpdate
        try:
            return solvers.run((tab, work is views.heuristic_gaps), work, keywords, *arguments)
        except OutdatedError:
            raise PreventUpdate from None

    @app.callback(
        [Output(name, "children") for name in ("cost", "headline", "cards", "message")],
        [Input("problem", "data"), Input("view", "value"), Input("played", "data")],
        [Input(name, "value") for name in ("inventory", "period", "rest", "backups", "folder")],
        State("tab", "data"),
        running=[(Output("busy", "hidden"), False, True)],
    )
    def show(keywords: Record | None, name: str, played: Record | None, *rest: Any) -> list[Any]:
        *state, backups, folder, tab = rest
        if name == "game" and played is None:
            raise PreventUpdate
        work, *arguments = {
            "backup": (lessons.backup, *state),
            "iteration": (lessons.value_iteration, int(backups)),
            "game": (lessons.game, played and _game_of(played, keywords)),
            "run": (lessons.trained_run, folder),
            "overview": (views.overview,),
        }.get(name, (views.nothing,))
        try:
            cost, view = ask(tab, views.with_cost, keywords, work, *arguments)
        except ValueError as error:
            cost, view = "No optimal cost", error
        if isinstance(view, View):
            return [cost, view.headline, cards(view), ""]
        return [cost, "", [], f"Cannot show this: {view}"]

    @app.callback(
        Output("gaps", "children"),
        [Input("problem", "data"), Input("view", "value")],
        State("tab", "data"),
        running=[(Output("gaps", "className"), "outdated", "")],
    )
    def show_gaps(keywords: Record | None, name: str, tab: str) -> Any:
        try:
            return cards(ask(tab, views.heuristic_gaps, keywords)) if name == "overview" else []
        except ValueError:
            return []


def _connect_tools(app: Dash) -> None:
    @app.callback([Output(f"{name}-tools", "hidden") for name in VIEWS], Input("view", "value"))
    def choose(chosen: str) -> list[bool]:
        return [name != chosen for name in VIEWS]

    @app.callback(
        Output("backups", "value"),
        [Input("back", "n_clicks"), Input("forward", "n_clicks")],
        State("backups", "value"),
        prevent_initial_call=True,
    )
    def step(_: int, __: int, backups: str) -> int:
        return min(
            max(int(backups) + (1 if ctx.triggered_id == "forward" else -1), 1), MOST_BACKUPS
        )

    @app.callback(
        [Output("played", "data"), Output("order", "value")],
        Input("restart", "n_clicks"),
        [Input("place", "n_clicks"), Input("order", "n_submit")],
        [State("order", "value"), State("played", "data"), State("problem", "data")],
    )
    def play(*arguments: Any) -> tuple[Record, str]:
        *_, order, played, keywords = arguments
        if played and ctx.triggered_id in ("place", "order"):
            orders = [*_game_of(played, keywords)["orders"], order]
            return {**played, "problem": keywords, "orders": orders}, ""
        return {"seed": secrets.randbelow(2**31), "orders": []}, ""

    @app.callback(Output("python", "children"), Input("problem", "data"), prevent_initial_call=True)
    def python(keywords: Record) -> str:
        given = {name: value for name, value in keywords.items() if name != "format_version"}
        lines = "".join(
            f"    {name}={pformat(value, compact=True)},\n" for name, value in given.items()
        )
        imports = "from cyclic_inv_env import Problem\nfrom cyclic_inv_env.baselines import solve\n"
        return f"{imports}\nproblem = Problem(\n{lines})\nprint(solve(problem).cost)\n"

    @app.callback(
        Output("download", "data"),
        Input("save", "n_clicks"),
        State("problem", "data"),
        prevent_initial_call=True,
    )
    def save(_: int, keywords: Record) -> Record:
        return {"content": problem_text.to_toml(keywords), "filename": "problem.toml"}

    app.clientside_callback(  # type: ignore[no-untyped-call]
        _COPY,
        Output("copied", "children"),
        Input("copy", "n_clicks"),
        State("python", "children"),
        prevent_initial_call=True,
    )
