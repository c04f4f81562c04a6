"""setuptools' backend, whose editable install also works for mypy, pyright and editors.

Those tools do not run setuptools' import hook, which maps `baselines/` and `agents/` into the
package. So an editable install also makes links that they can follow. Git ignores the links.
"""

import base64
import hashlib
import os
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path
from typing import Any

from setuptools import build_meta
from setuptools.build_meta import *  # noqa: F403  (every other hook is setuptools' own)

ROOT = Path(__file__).resolve().parents[1]
FOR_TYPE_CHECKERS = ROOT / "build" / "editable"


def _link(link: Path, folder: Path) -> None:
    if link.resolve() == folder.resolve():
        return
    link.parent.mkdir(parents=True, exist_ok=True)
    if link.is_symlink() or not link.exists():  # it leads elsewhere if the checkout has moved
        link.unlink(missing_ok=True)
    else:  # copying a checkout can make a folder of a link, and someone may have edited that
        (ROOT / "build").mkdir(exist_ok=True)
        kept = Path(tempfile.mkdtemp(prefix="copied-", dir=ROOT / "build"), link.name)
        link.rename(kept)
        warnings.warn(f"{link} was a copy of {folder}, and is now in {kept}", stacklevel=1)
    if sys.platform == "win32":  # a junction needs no special rights
        import _winapi

        _winapi.CreateJunction(str(folder), str(link))
    else:
        link.symlink_to(os.path.relpath(folder, link.parent))


def _add_to_wheel(wheel: Path, name: str, content: bytes) -> None:
    with zipfile.ZipFile(wheel) as archive:
        files = {member: archive.read(member) for member in archive.namelist()}
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    record = next(member for member in files if member.endswith(".dist-info/RECORD"))
    files[record] += f"{name},sha256={digest},{len(content)}\n".encode()
    with zipfile.ZipFile(wheel, "w") as archive:
        for member, data in {name: content, **files}.items():
            archive.writestr(member, data)


def _path_line(folder: Path) -> str:
    """A line for a .pth file. Python reads those in the locale's encoding, so it must be ASCII."""
    if str(folder).isascii():
        return f"{folder}\n"
    return f"import sys; sys.path.append({str(folder)!a})\n"


def build_editable(wheel_directory: str, *arguments: Any, **keywords: Any) -> str:
    name = build_meta.build_editable(wheel_directory, *arguments, **keywords)
    try:
        for folder in ("baselines", "agents"):
            _link(ROOT / "cyclic_inv_env" / folder, ROOT / folder)
        # Under this name type checkers find the package from anywhere, and Python does not.
        _link(FOR_TYPE_CHECKERS / "cyclic_inv_env-stubs", ROOT / "cyclic_inv_env")
    except OSError as error:
        warnings.warn(f"type checkers will not find the package: {error}", stacklevel=1)
    # mypy takes the modules from that link, but wants a real stub for the package itself.
    stub = FOR_TYPE_CHECKERS / "top" / "cyclic_inv_env-stubs" / "__init__.pyi"
    stub.parent.mkdir(parents=True, exist_ok=True)
    stub.write_bytes((ROOT / "cyclic_inv_env" / "__init__.py").read_bytes())
    lines = "".join(map(_path_line, (FOR_TYPE_CHECKERS, stub.parents[1])))
    _add_to_wheel(Path(wheel_directory, name), "cyclic_inv_env_types.pth", lines.encode())
    return name
