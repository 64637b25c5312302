"""Finds the model of every kind in a package, so that adding a kind means adding one class."""

from collections.abc import Iterator
from importlib import import_module
from importlib.metadata import entry_points
from pkgutil import iter_modules
from typing import TypeVar

from pydantic import BaseModel

M = TypeVar("M", bound=BaseModel)


def models_by_kind(package: str, base: type[M]) -> dict[str, type[M]]:
    for module in iter_modules(import_module(package).__path__):
        import_module(f"{package}.{module.name}")
    # Another package adds kinds by naming their module under an entry point group of that name.
    added = {point.load().__name__ for point in entry_points(group=package)}
    found: dict[str, type[M]] = {}
    for model in _descendants(base):
        kind = model.model_fields["kind"].default
        counts = model.__module__.startswith(f"{package}.") or model.__module__ in added
        if counts and isinstance(kind, str) and found.setdefault(kind, model) is not model:
            raise TypeError(f"two models have the kind {kind!r}")
    return dict(sorted(found.items()))


def _descendants(base: type[M]) -> Iterator[type[M]]:
    for model in base.__subclasses__():
        yield model
        yield from _descendants(model)
