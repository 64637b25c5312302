"""Reads a language's gettext catalogs, which ship as `.po` files."""

from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po

FOLDER = Path(__file__).parent
EXTRACTED = "messages.po"
"""What `python -m tools.messages` finds in the source."""


def read_catalog(path: Path) -> Catalog:
    with path.open("rb") as file:
        return read_po(file, abort_invalid=True)


def translations(language: str) -> dict[str, str]:
    """Obsolete messages count too, since a store may hold them."""
    catalogs = [read_catalog(path) for path in sorted(FOLDER.glob(f"{language}/*.po"))]
    return {
        str(message.id): str(message.string)
        for catalog in catalogs
        for message in [*catalog.obsolete.values(), *catalog]
        if message.id and message.string and not message.fuzzy
    }
