"""Holds every fact, and passes on the current value of each key that changes.

Conflicts are settled by order of arrival, so they are settled here, once, for all services.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import msgspec

from embalse.engine.fact_store import ARRIVALS, editions_table, encode_editions, is_hourly, key_at
from embalse.engine.processor import Context, Processor
from embalse.engine.routes import PRECEDENCE
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import WHOLE, Edition, Slot, Standing, current_value, separate_hours
from embalse.facts.record import Record
from embalse.keys import parts_of
from embalse_intake import waiting
from embalse_intake.forwarding import Forwarder
from embalse_intake.rejections import reject

Item = tuple[str, str, str, bytes, list[bytes]]
"""A kind, a subject, the rest of the key, some editions on it as JSON, and their facts' bytes."""
Arrivals = tuple[list[Edition], list[bytes]]

_decode_editions = msgspec.json.Decoder(list[Edition]).decode


class Precedence(Processor):
    def __init__(self) -> None:
        super().__init__(PRECEDENCE, [waiting.calculation], by_plant=True)

    def absorb(self, context: Context, items: Sequence[Item]) -> None:
        count = context.get(ARRIVALS, "") or 0
        arrivals: dict[str, dict[str, dict[str, Arrivals]]] = defaultdict(lambda: defaultdict(dict))
        for kind, subject, rest, encoded, originals in items:
            editions = _decode_editions(encoded)
            for edition in editions:
                edition.arrival = count = count + 1
            earlier = arrivals[kind][subject].setdefault(rest, ([], []))
            earlier[0].extend(editions)
            earlier[1].extend(originals)
        context.put(ARRIVALS, "", "", count)

        if "forwarder" not in context.memo:
            context.memo["forwarder"] = Forwarder(context)
        forwarder: Forwarder = context.memo["forwarder"]
        for kind, subjects in arrivals.items():
            wanted = {subject: list(rows) for subject, rows in subjects.items()}
            stored = context.fetch(editions_table(kind), wanted)
            for subject, rows in subjects.items():
                changes = _admit(context, kind, subject, rows, stored[subject])
                if changes:
                    forwarder.forward(kind, subject, changes)
                    waiting.note(context, kind, subject)
                    _note_freshness(context, kind, subject, changes)

    def refresh(self, context: Context) -> None:
        """Precedence uses no parameter, so a change of rules leaves nothing stale."""


def _admit(
    context: Context,
    kind: str,
    subject: str,
    rows: dict[str, Arrivals],
    stored: dict[str, list[Edition]],
) -> dict[str, bytes | None]:
    """Store the editions that win something. Returns the rows whose value changed."""
    table, hourly = editions_table(kind), is_hourly(kind)
    changes = {}
    for rest, (arrived, originals) in rows.items():
        held = stored.get(rest, [])
        editions = held + arrived
        if len(editions) == 1:
            before, after = None, current_value(editions, hourly)
        elif after := separate_hours(editions):
            before = None
        else:
            standing = Standing(held, hourly)
            kept, before = len(standing.editions), standing.current()
            for edition, original in zip(arrived, originals, strict=True):
                if conflicts := standing.admit(edition):
                    reason, field = _conflict(kind, standing, edition, conflicts)
                    reject(context, Record(original, edition.source), reason, field)
            if len(standing.editions) == kept:
                continue
            editions, after = standing.editions, standing.current()
        context.put_bytes(table, subject, rest, encode_editions(editions))
        if after != before:
            changes[rest] = after
    return changes


def _conflict(
    kind: str, standing: Standing, edition: Edition, slots: list[Slot]
) -> tuple[str, str]:
    _, word, first = standing.winners[slots[0]]
    if slots[0] == WHOLE:
        ours, theirs = edition.value or {}, word or {}
        differing = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
        field = differing[0] if ours and theirs else "void"
        where = ""
    else:
        hours = [str(slot) for slot in slots if isinstance(slot, int)]
        field = getattr(fact_kinds()[kind], "VALUE") if hours else str(slots[0])  # noqa: B009
        where = f" in hour {', '.join(hours)}" if hours else ""
    rank = f"version {edition.version or 'none'} and revision {edition.revision}"
    reason = (
        f"{field}: conflicts{where} with the fact from {first.source}, which has the same {rank}. "
        f"The first stays; to correct it, raise the revision to {edition.revision + 1}"
    )
    return reason, field


def _note_freshness(
    context: Context, kind: str, subject: str, changes: dict[str, bytes | None]
) -> None:
    fields = fact_kinds()[kind].KEY
    if "day" not in fields:
        return
    at = fields.index("day")
    days = (parts_of(key_at(subject, rest))[at] for rest, value in changes.items() if value)
    latest, noted = max(days, default=""), context.memo.setdefault("freshness", {})
    if latest > noted.get(kind, ""):
        noted[kind] = latest
        ordinal = date.fromisoformat(latest).toordinal()
        context.out.write(("ZADD", context.out.store.freshness, "GT", ordinal, kind))
