"""Which plant each unit of an OFEI file belongs to. The file says so only by its order."""

import re
from collections.abc import Iterable
from itertools import dropwhile, takewhile

from embalse.ingest.assembly.names import Name
from embalse.tabular.rows import Row
from embalse.tabular.words import fold

# These rows are about a whole plant. `D` rows are about its units.
_OF_PLANT = re.compile(r"P|PAP\d+|AGCP|MO|CONF|C")
_UNIT = re.compile(r"(.*?)(\d?)\d")
_WITH_DECIMALS = re.compile(r"\d[.,]\d")


def plants_of_units(rows: Iterable[Row]) -> dict[str, Name]:
    """For each unit, the plants that it may belong to.

    A unit belongs to a plant whose own rows enclose it, or to the chain whose price it follows.
    Otherwise it belongs to the plant whose name it bears before its number, if it is listed with
    that plant's first units: PRADO4, which comes later among the minor plants, is no part of PRADO.
    """
    listing = list(rows)
    plants = {fold(r.text(0)): r.text(0) for r in listing if _OF_PLANT.fullmatch(_concept(r))}
    offering = {fold(row.text(0)) for row in listing if _concept(row) == "P"}
    chained, enclosed = _chained(listing, plants), _enclosed(listing)
    names: dict[str, Name] = {}
    last_seen: dict[str, int] = {}
    for place, unit in enumerate(row.text(0) for row in listing if _concept(row) == "D"):
        stems, owners = [], []
        if fold(unit) not in plants:
            stems = _stems(unit)
            owners = [owner] if (owner := enclosed.get(unit) or chained.get(unit)) else []
        for stem in stems:
            if last_seen.get(stem, place - 1) == place - 1:
                last_seen[stem] = place
                owners.append(stem)
        in_file = next((plants[fold(owner)] for owner in owners if fold(owner) in plants), unit)
        # Under a code of its own, an offering plant's unit would pass for a plant with no offer.
        if fold(in_file) in offering:
            names[unit] = Name("plant", in_file, unit="" if unit == in_file else unit)
        else:
            names[unit] = Name("plant", in_file, (unit, *owners))
    return names


def _concept(row: Row) -> str:
    return row.text(1).upper()


def _stems(unit: str) -> list[str]:
    numbered = _UNIT.fullmatch(unit)
    stems = [numbered[1] + numbered[2], numbered[1]] if numbered else []
    return [stem for stem in dict.fromkeys(stems) if stem]


def _enclosed(listing: list[Row]) -> dict[str, str]:
    enclosed: dict[str, str] = {}
    opened, units = "", list[str]()
    for row in listing:
        if _concept(row) == "D":
            units.append(row.text(0))
        elif _OF_PLANT.fullmatch(_concept(row)):
            if row.text(0) == opened:
                enclosed |= dict.fromkeys(units, opened)
            opened, units = row.text(0), []
    return enclosed


def _chained(listing: list[Row], plants: dict[str, str]) -> dict[str, str]:
    """The units of each plant that has none of its own name, as GUATRON has GUADALUPE31.

    They run from its price to the next row of another sort, plant or agent. Minor plants may follow
    with no such row between, and show by their decimals: dispatched units declare whole MW.
    """
    chained: dict[str, str] = {}
    declaring = {fold(row.text(0)) for row in listing if _concept(row) == "D"}
    for at, row in enumerate(listing):
        plant = fold(row.text(0))
        if _concept(row) != "P" or plant in declaring:
            continue
        rest = dropwhile(
            lambda r: fold(r.text(0)) in plants and _concept(r) != "P", listing[at + 1 :]
        )
        units = list(takewhile(lambda r: _is_free_unit(r, plants), rest))
        beside = [*listing[max(0, at - 1) : at], *units[:1]]
        if any(fold(stem) == plant for r in beside for stem in _stems(r.text(0))):
            continue
        if units and not _has_decimals(units[0]):
            units = list(takewhile(lambda unit: not _has_decimals(unit), units))
        chained |= {unit.text(0): row.text(0) for unit in units}
    return chained


def _is_free_unit(row: Row, plants: dict[str, str]) -> bool:
    return _concept(row) == "D" and fold(row.text(0)) not in plants


def _has_decimals(row: Row) -> bool:
    return any(_WITH_DECIMALS.search(str(cell)) for cell in row.cells[2:])
