"""Making a bare id work in child processes, by the one patch that importing the package makes.

Gymnasium loads no plugins, and the workers that TorchRL or a notebook spawn call `gym.make`
without importing us. `multiprocessing` has no public hook that runs in every child, but it does
pickle the parent's `_config` for each. So that gets an entry whose unpickling imports the package.
"""

import multiprocessing
import pkgutil


class _Marker:
    def __reduce__(self) -> tuple[object, ...]:
        """Pickle by name and not by identity, which a reload of this module would change."""
        return pkgutil.resolve_name, (f"{__name__}:MARKER",)


MARKER = _Marker()


def import_in_child_processes() -> None:
    getattr(multiprocessing.current_process(), "_config", {})[__name__] = MARKER
