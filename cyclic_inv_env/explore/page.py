"""The layout. Every text goes in as a text node, never as markup."""

import uuid
from typing import Any

from dash import dcc, html

from .controls import PRESETS, SLIDERS, SWITCHES
from .parts import Cell, Chart, Folded, Table, View
from .value_iteration import BACKUPS_ON_THE_SLIDER
from .views import GAPS_TITLE

VIEWS = {
    "overview": "The optimum",
    "backup": "One decision",
    "iteration": "Value iteration",
    "game": "Play",
    "run": "A trained run",
    "export": "Take it with you",
}


def _field(name: str, label: str, **settings: Any) -> html.Div:
    return html.Div(
        [html.Label(label, htmlFor=name, id=f"{name}-label"), dcc.Input(id=name, **settings)],
        className="field",
        id=f"{name}-field",
    )


def _slider(name: str) -> html.Div:
    slider = SLIDERS[name]
    parts = [
        html.Label(slider.label, htmlFor=name),
        html.Span(id=f"{name}-value", className="reading"),
        dcc.Input(id=name, type="range", min=slider.low, max=slider.high, step=slider.step),
    ]
    return html.Div(parts, id=f"{name}-row", className="slider")


def _sidebar() -> html.Aside:
    presets = [html.Option(name, value=name) for name in PRESETS]
    return html.Aside(
        [
            html.H1("Cyclic inventory"),
            html.P("An order costs K in the cheap period of each cycle, and L in the others."),
            html.Div(
                [
                    html.Label("Preset", htmlFor="presets"),
                    html.Button("Reset", id="reset", hidden=True),
                ],
                id="preset-row",
            ),
            html.Select(presets, id="presets"),
            html.P(id="also"),
            *(_slider(name) for name, slider in SLIDERS.items() if not slider.switch),
            dcc.Checklist(SWITCHES, [], id="switches"),
            *(_slider(name) for name, slider in SLIDERS.items() if slider.switch),
        ]
    )


def _tools(run: str | None, runs: list[str]) -> dict[str, list[Any]]:
    return {
        "overview": [],
        "backup": [html.Div(id="entries")],
        "iteration": [
            html.Button("One back", id="back"),
            html.Button("One more backup", id="forward"),
            html.Button("Ten more", id="leap"),
            _field(
                "backups",
                "Backups",
                type="range",
                min=1,
                max=BACKUPS_ON_THE_SLIDER,
                step=1,
                value=1,
            ),
        ],
        "game": [
            html.Div(id="typed"),
            html.Button("Order", id="place"),
            html.Button("New game", id="restart"),
        ],
        "run": [
            _field("folder", "Run folder", type="text", value=run, list="runs", debounce=True),
            html.Datalist([html.Option(value=one) for one in runs], id="runs"),
        ],
        "export": [
            html.Button("Download the problem file", id="save", disabled=True),
            html.Button("Copy the Python", id="copy", disabled=True),
            html.Span(id="copied", role="status"),
            html.Pre(id="python"),
            dcc.Download(id="download"),
        ],
    }


def layout(run: str | None, runs: list[str]) -> html.Div:
    """All state lives in the browser's tab, so tabs cannot disturb each other."""
    tools = _tools(run, runs)
    stopped = (
        "The page's server has stopped, so nothing here is up to date, and no order is played. "
        "Start cyclic-inv explore again, and add what follows the ? in this address to the new one."
    )
    messages = [
        html.P(stopped, id="stopped", role="alert", hidden=True),
        html.P(id="message", role="alert"),
        html.P(id="notice", role="status"),
    ]
    awaited = html.Div(note(GAPS_TITLE, "Tuning the rules…"), id="awaited", hidden=True)
    first_view = "run" if run else "overview"
    main = [
        html.Header(
            [html.H2(id="cost", role="status"), html.Span("Working…", id="busy", hidden=True)]
        ),
        html.Nav(dcc.RadioItems(VIEWS, first_view, id="view", inline=True)),
        *(
            html.Div(tools[name], id=f"{name}-tools", className="tools", hidden=True)
            for name in VIEWS
        ),
        html.Div(messages, id="messages"),
        html.Div(id="score"),
        html.H3(id="headline", role="status"),
        html.Div([html.Div(id="cards"), html.Div(id="gaps"), awaited], id="board"),
    ]
    names = ("edit", "controls", "question", "answer", "gaps-answer")
    setup = {
        "tab": uuid.uuid4().hex,
        "views": list(VIEWS),
        "firstView": first_view,
        "folder": run,
        "backupsOnTheSlider": BACKUPS_ON_THE_SLIDER,
    }
    stores = [*(dcc.Store(id=name) for name in names), dcc.Store(id="setup", data=setup)]
    return html.Div([_sidebar(), html.Main(main), *stores], id="page")


def score(view: View) -> list[html.Div]:
    totals = view.score or {}
    return [html.Div([html.Span(name), html.Strong(total)]) for name, total in totals.items()]


def cards(view: View) -> list[html.Section]:
    return [_chart(one) if isinstance(one, Chart) else _table(one) for one in view.cards]


def note(title: str, text: str) -> html.Section:
    return html.Section([html.H4(title), html.P(text)])


def _chart(chart: Chart) -> html.Section:
    graph = dcc.Graph(
        figure=chart.figure, config={"displayModeBar": False}, responsive=True, className="chart"
    )
    style = {"--least-height": f"{chart.figure['layout']['meta']['height']}px"}
    return html.Section([html.H4(chart.title), graph, html.P(chart.caption)], style=style)


def _cell(cell: Cell) -> html.Td:
    if not isinstance(cell, Folded):
        return html.Td(cell)
    more = [html.Summary(f"and {len(cell.rest):,} more"), *map(html.Div, cell.rest)]
    return html.Td([cell.shown, html.Details(more)])


def _table(table: Table) -> html.Section:
    body = [
        html.Tr(list(map(_cell, row)), className="marked" if at == table.marked else "")
        for at, row in enumerate(table.rows)
    ]
    head = html.Thead(html.Tr([html.Th(name) for name in table.headers]))
    rows = html.Div(html.Table([head, html.Tbody(body)]), className="rows")
    return html.Section([html.H4(table.title), rows, html.P(table.caption)], className="table")
