"""Imports point one way, and the tests lie where their source does."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name

from places import ROOT

FILES = {
    ".".join(["cyclic_inv_env", *path.relative_to(ROOT).with_suffix("").parts]).replace(
        "cyclic_inv_env.cyclic_inv_env", "cyclic_inv_env"
    ): path
    for folder in ("cyclic_inv_env", "baselines", "agents")
    for path in (ROOT / folder).rglob("*.py")
}


def imports(module):
    """The modules that it names anywhere, for types or inside a function too."""
    for node in ast.walk(ast.parse(FILES[module].read_text())):
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for alias in node.names:
                named = (f"{base}.{alias.name}", base, f"{base}.__init__")
                yield next((one for one in named if one in FILES), base)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_there_is_no_import_circle():
    graph = {module: set(imports(module)) & set(FILES) for module in FILES}
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)


def test_only_agents_import_torch_and_only_front_ends_import_agents():
    for module in FILES:
        part, used = module.split(".")[1], " ".join(f"{name}." for name in imports(module)).split()
        assert part == "agents" or not any(name.startswith("torch.") for name in used)
        for layer, users in (
            ("agents", "agents cli explore"),
            ("baselines", "baselines data agents cli explore"),
        ):
            is_used = any(name.startswith(f"cyclic_inv_env.{layer}.") for name in used)
            assert part in users.split() or not is_used, module


def test_each_folder_of_tests_mirrors_one_of_the_source():
    folders = {path.parent.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*.py")}
    names = {".".join(["cyclic_inv_env", *folder.parts]) for folder in folders}
    packages = {module.rpartition(".")[0] for module in FILES} - {"cyclic_inv_env"}
    assert names - packages == {"cyclic_inv_env.package"}
