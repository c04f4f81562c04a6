"""MkDocs hooks. They add to the site what lives outside docs/, so that nothing is kept twice."""

import shutil
from importlib import import_module
from pathlib import Path
from typing import Any

import click
from mkdocs.structure.files import File, Files

from cyclic_inv_env.cli import command

ROOT = Path(__file__).parents[1]
_PUBLIC = (
    "",
    ".wrappers",
    ".wrappers.vector",
    ".baselines",
    ".baselines.plots",
    ".agents",
    ".data",
)


def on_startup(**_: Any) -> None:
    """mkdocstrings does not read setuptools' folder mapping, so it gets the wheel's layout."""
    package = ROOT / "build" / "manual" / "cyclic_inv_env"
    shutil.rmtree(package, ignore_errors=True)
    shutil.copytree(ROOT / "cyclic_inv_env", package)
    for name in ("baselines", "agents"):
        shutil.copytree(ROOT / name, package / name)


def _python_page() -> str:
    parts = ["# Python"]
    for suffix in _PUBLIC:
        module = import_module(f"cyclic_inv_env{suffix}")
        parts.append(f"## `{module.__name__}`")
        for name in module.__all__:
            home = getattr(getattr(module, name), "__module__", module.__name__)
            parts.append(f"::: {home}.{name}")
    return "\n\n".join(parts)


def _commands_page() -> str:
    parts = ["# Commands"]
    for name, one in command.commands.items():
        text = one.get_help(click.Context(one, info_name=f"cyclic-inv {name}", terminal_width=88))
        parts.append(f"## `{name}`\n\n```text\n{text}\n```")
    return "\n\n".join(parts)


def on_files(files: Files, config: Any) -> None:
    pages = {
        "index.md": (ROOT / "README.md").read_text().replace("](docs/", "]("),
        "python.md": _python_page(),
        "commands.md": _commands_page(),
    }
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    for path in [ROOT / "CITATION.cff", *(ROOT / "examples").glob("*.*")]:
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markdown.replace("](../examples/", "](examples/")
