"""Gathers the manual in build/manual, with what lives outside docs/, so nothing is kept twice."""

import shutil
from importlib import import_module
from pathlib import Path

import click

from cyclic_inv_env.cli import command

ROOT = Path(__file__).parents[1]
_PUBLIC = (
    "",
    ".wrappers",
    ".wrappers.vector",
    ".baselines",
    ".baselines.offline",
    ".baselines.plots",
    ".agents",
    ".data",
)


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


def assemble(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    pages, code = folder / "pages", shutil.ignore_patterns("__pycache__", "baselines", "agents")
    shutil.copytree(ROOT / "docs", pages, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    shutil.copytree(ROOT / "examples", pages / "examples", ignore=code)
    shutil.copy(ROOT / "CITATION.cff", pages)
    # mkdocstrings does not read setuptools' folder mapping, so it gets the wheel's layout.
    shutil.copytree(ROOT / "cyclic_inv_env", folder / "cyclic_inv_env", ignore=code)
    for name in ("baselines", "agents"):
        shutil.copytree(ROOT / name, folder / "cyclic_inv_env" / name)
    texts = {page.name: page.read_text("utf-8") for page in pages.glob("*.md")}
    texts |= {"python.md": _python_page(), "commands.md": _commands_page()}
    texts["index.md"] = (ROOT / "README.md").read_text("utf-8")
    texts["CONTRIBUTING.md"] = (ROOT / "CONTRIBUTING.md").read_text("utf-8")
    for name, text in texts.items():
        (pages / name).write_text(text.replace("](docs/", "](").replace("](../", "]("), "utf-8")


if __name__ == "__main__":
    assemble(ROOT / "build" / "manual")
