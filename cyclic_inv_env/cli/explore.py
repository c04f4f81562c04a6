"""`cyclic-inv explore`."""

import threading
import webbrowser
from contextlib import suppress

import click

from cyclic_inv_env.cli.problem_flags import problem_flags, problem_from_flags
from cyclic_inv_env.errors import require_extra
from cyclic_inv_env.model.resolved import kind_of


@click.command("explore")
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="Default: any free one.")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@click.option("--run", metavar="DIR", help="A trained run to lay over the optimum.")
@problem_flags
def command(port: int, no_browser: bool, run: str | None, **flags: object) -> None:
    """Open a local page with sliders, to see the optimal policy move. Ctrl-C ends it."""
    problem = problem_from_flags(flags)
    kind_of(problem, "the page")
    require_extra("explore", "The page")
    from cyclic_inv_env.explore.server import page_server

    with page_server(problem, port, run) as server, suppress(KeyboardInterrupt):
        address = "http://{}:{}/".format(*server.socket.getsockname())
        click.echo(f"The page is at {address} (Ctrl-C ends it)")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.serve_forever()
