"""Event-driven settlement for Colombia's wholesale electricity market.

In a notebook, `settle` files or `connect` to a gateway, and read the `Books` as tables.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from embalse.errors import EmbalseError
    from embalse.notebook.books import Books
    from embalse.notebook.local import settle
    from embalse.notebook.remote import connect

__all__ = ["Books", "EmbalseError", "connect", "settle"]

# Every command and service imports this package, so nothing is loaded until it is asked for.
_HOMES = {
    "Books": "notebook.books",
    "EmbalseError": "errors",
    "connect": "notebook.remote",
    "settle": "notebook.local",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
