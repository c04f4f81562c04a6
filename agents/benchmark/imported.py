"""The user's own modules that a run imported from outside its agent's folder."""

import site
import sys
import sysconfig
from pathlib import Path

from cyclic_inv_env.writing import digest

from .agent_loader import AgentCode


def imported_files(code: AgentCode, scratch: Path, started: float) -> dict[str, str]:
    """Digests by path. Installed libraries are left out, but not the agent's own package."""
    installed = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    installed += [*site.getsitepackages(), site.getusersitepackages(), str(scratch)]
    libraries = [Path(folder).resolve() for folder in installed]
    travelled = {Path(code.folder, name).resolve() for name in code.files}
    found = {}
    for name, module in list(sys.modules.items()):
        package, file = name.partition(".")[0], getattr(module, "__dict__", {}).get("__file__")
        if package == "cyclic_inv_env" or not isinstance(file, str):
            continue
        path = Path(file).resolve()
        is_agents = package == code.module.partition(".")[0] and not code.files
        is_users = is_agents or not any(map(path.is_relative_to, libraries))
        if is_users and path not in travelled and path.is_file():
            # A file that was edited during the run may not be the one that ran.
            found[str(path)] = "" if path.stat().st_mtime > started else digest(path.read_bytes())
    return found


def have_changed(digests: dict[str, str]) -> bool:
    """A file that this machine lacks, such as a worker's, is taken on trust."""
    present = {Path(name): old for name, old in digests.items() if Path(name).is_file()}
    return any(digest(path.read_bytes()) != old for path, old in present.items())
