"""Remembers the rows that a later load may have to be put together with.

A fact is the sum of its markets, fuels or units, and they may come in separate loads. The same
holds for a versioned row that SIMEM publishes again.
"""

from collections.abc import Iterator, Sequence
from hashlib import blake2b

from msgspec import Struct

from embalse.facts.record import Record
from embalse.ingest.assembly.assembler import Assembler, Draft
from embalse.ingest.assembly.staging import REJECTED, Origin, Reading
from embalse.ingest.catalog.series import DEMAND_BY_MARKET
from embalse.ingest.holdings import Holdings
from embalse.keys import join

Group = tuple[str, str | None, list[Reading]]
"""A day, a code, and the readings of one kind about them."""


class _Row(Struct, array_like=True):
    source: str
    downloaded: tuple[int, str]
    version: str | None
    part: str
    hour: int | None
    amounts: str
    line: int
    published_ns: int


class _Table(Struct, array_like=True):
    rows: list[_Row] = []
    sent: dict[str, tuple[int, bytes]] = {}
    """For each version, its last revision and a digest of its values."""


def assembled(
    groups: Sequence[Group], assembler: Assembler, holdings: Holdings
) -> Iterator[Draft | Record]:
    pieces = [_pieces(group, assembler) if holdings.remembers else {} for group in groups]
    keys = [key for of_group in pieces for key in of_group]
    tables = dict(zip(keys, holdings.recall_as(_Table, keys), strict=True))
    kept: dict[str, _Table] = {}
    made: list[Draft | Record] = []
    for (day, code, readings), of_group in zip(groups, pieces, strict=True):
        earlier: list[Reading] = []
        grown: dict[tuple[str, str], tuple[_Table, bool]] = {}
        for key, piece in of_group.items():
            origin, table = piece[0].origin, tables[key] or _Table()
            recalled = [_reading(row, origin) for row in table.rows]
            earlier += recalled
            table.rows = _holding(recalled + piece, assembler)
            has_grown = bool(set(map(_slot, piece)) - set(map(_slot, recalled)))
            kept[key], grown[origin.series.name, origin.layout] = table, (table, has_grown)
        for one in assembler.assemble(day, code, earlier + readings):
            if isinstance(one, Draft) and (found := grown.get((one.series.name, one.layout))):
                _revise(one, *found)
            made.append(one)
    holdings.keep(kept)
    return iter(made)


def _pieces(group: Group, assembler: Assembler) -> dict[str, list[Reading]]:
    """The readings that may be only a piece of their table, by where that is remembered."""
    day, code, readings = group
    pieces: dict[str, list[Reading]] = {}
    whole = assembler.names_of_whole(code) if code else {""}
    for reading in readings:
        origin = reading.origin
        is_unit = origin.series.subject == "plant" and reading.part.partition("/")[0] not in whole
        is_addend = origin.has_parts or is_unit or origin.series is DEMAND_BY_MARKET
        is_open = is_addend or (reading.version and reading.published_ns)
        if origin.layout and is_open and reading.version != REJECTED:
            key = join("rows", origin.series.name, origin.layout, code or "", day)
            pieces.setdefault(key, []).append(reading)
    return pieces


def _slot(reading: Reading) -> tuple[str | None, str, int | None, int]:
    return reading.version, reading.part, reading.hour, reading.published_ns


def _holding(readings: list[Reading], assembler: Assembler) -> list[_Row]:
    best: dict[object, Reading] = {}
    for reading in sorted(readings, key=assembler.rank, reverse=True):
        best.setdefault(_slot(reading), reading)
    return [
        _Row(
            r.origin.source,
            assembler.saved(r.origin),
            r.version,
            r.part,
            r.hour,
            r.amounts,
            r.line,
            r.published_ns,
        )
        for r in best.values()
    ]


def _reading(row: _Row, like: Origin) -> Reading:
    origin = Origin.recalled(row.source, like.series, row.downloaded, like.layout)
    return Reading(
        origin, row.version, row.part, row.hour, row.amounts, None, row.line, row.published_ns
    )


def _revise(draft: Draft, table: _Table, has_grown: bool) -> None:
    """Other values from the same rows stay a conflict, which intake reports."""
    if draft.version is not None:
        digest = blake2b(draft.encode(), digest_size=8).digest()
        revision, sent = table.sent.get(draft.version, (0, digest))
        draft.revision = revision + (has_grown and sent != digest)
        table.sent[draft.version] = draft.revision, digest if has_grown else sent
