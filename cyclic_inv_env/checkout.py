"""Finding `baselines` and `agents` in a checkout, where they lie beside this package.

A wheel has them inside it. An editable install links them into it for type checkers, but a copy of
the checkout may hold stale folders in place of those links, so Python never follows them.
"""

import sys
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

_CHECKOUT = Path(__file__).parent.parent
_SUB_PACKAGES = ("cyclic_inv_env.baselines", "cyclic_inv_env.agents")


class _CheckoutFinder(MetaPathFinder):
    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name not in _SUB_PACKAGES:
            return None
        return PathFinder.find_spec(name, [str(_CHECKOUT)])


def find_sub_packages_in_checkout() -> None:
    # Another distribution may install a `baselines` beside us, so look for a file of ours.
    if (_CHECKOUT / "baselines" / "exact" / "optimum.py").is_file():
        sys.meta_path.insert(0, _CheckoutFinder())
