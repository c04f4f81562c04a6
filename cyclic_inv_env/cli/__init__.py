"""The `cyclic-inv` command. It is the only part that knows the core, baselines and agents."""

import io
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NoReturn

import click

from cyclic_inv_env import ConvergenceError, __version__
from cyclic_inv_env.cli import (
    benchmark,
    dataset,
    evaluate,
    explain,
    explore,
    fit,
    order,
    play,
    report,
    reproduce,
    solve,
    train,
)
from cyclic_inv_env.errors import MissingExtraError, WrongOptimumError, one_line
from cyclic_inv_env.interrupts import sigterm_as_ctrl_c
from cyclic_inv_env.progress import kept_fresh


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__)
def command() -> None:
    """Inventory control with cyclic fixed order costs: solve it, learn it, measure the gap."""


for module in (
    solve,
    explain,
    train,
    evaluate,
    benchmark,
    report,
    dataset,
    reproduce,
    fit,
    order,
    play,
    explore,
):
    command.add_command(module.command)


def _fail(message: str, status: int = 1) -> NoReturn:
    click.echo(f"error: {one_line(message)}", err=True)
    sys.exit(status)


def _show_once(shown: set[str], message: object, *_: object, **__: object) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        click.echo(f"warning: {one_line(str(message))}", err=True)


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            with suppress(io.UnsupportedOperation):  # a console need not know every letter
                stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), sigterm_as_ctrl_c(), kept_fresh():
            warnings.showwarning = partial(_show_once, set())
            status = command.main(arguments, "cyclic-inv", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
        return
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except click.Abort:
        _fail("interrupted", 130)
    except MemoryError:
        _fail("out of memory; count in larger units, or shorten lead_time or the cycle")
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except (ValueError, TypeError, ConvergenceError, MissingExtraError, WrongOptimumError) as error:
        _fail(str(error))
    if status:
        sys.exit(status)
