"""The user's own modules that a run imported from outside its agent's folder."""

import sys
from pathlib import Path

from cyclic_inv_env.writing import digest

from .agent_loader import AgentCode, is_installed


def imported_files(code: AgentCode, scratch: Path, started: float) -> dict[str, str]:
    """Digests by path. Installed libraries are left out, but not the agent's own package."""
    travelled = {Path(code.folder, name).resolve() for name in code.files}
    found, scratch = {}, scratch.resolve()
    for name, module in list(sys.modules.items()):
        package, file = name.partition(".")[0], getattr(module, "__dict__", {}).get("__file__")
        if package == "cyclic_inv_env" or not isinstance(file, str):
            continue
        path = Path(file).resolve()
        is_agents = package == code.module.partition(".")[0] and not code.files
        is_users = is_agents or not (is_installed(path) or path.is_relative_to(scratch))
        if is_users and path not in travelled and path.is_file():
            # A file that was edited during the run may not be the one that ran.
            found[str(path)] = "" if path.stat().st_mtime > started else digest(path.read_bytes())
    return found


def have_changed(digests: dict[str, str]) -> bool:
    """A file that this machine lacks, such as a worker's, is taken on trust."""
    present = {Path(name): old for name, old in digests.items() if Path(name).is_file()}
    return any(digest(path.read_bytes()) != old for path, old in present.items())
