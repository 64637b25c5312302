"""Holds every fact, and passes on the current value of each key that changes.

Conflicts are settled by order of arrival, so they are settled here, once, for all services.
"""

from collections import defaultdict
from collections.abc import Sequence

import msgspec

from embalse.engine.fact_store import (
    ARRIVALS,
    editions_table,
    encode_editions,
    is_hourly,
)
from embalse.engine.processor import Context, Processor
from embalse.engine.routes import PRECEDENCE
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import WHOLE, Edition, Slot, Standing, current_value, separate_hours
from embalse.facts.record import Record
from embalse_intake import covering, review, scale
from embalse_intake.forwarding import forwarder
from embalse_intake.outranked import Notices
from embalse_intake.rejections import reject
from embalse_intake.screening import CAPACITIES, Values, screen, sized_by

Item = tuple[str, str, str, bytes, list[bytes]]
"""A kind, a subject, the rest of the key, some editions on it as JSON, and their facts' bytes."""
Arrivals = tuple[list[Edition], list[bytes]]


class _Arrived(Edition):
    """Its source is only read when it competes with another edition."""

    source: msgspec.Raw  # type: ignore[assignment]


class _Undecoded(_Arrived):
    """Most days are stated once and whole, and are stored and passed on as they came."""

    value: msgspec.Raw


_decode_editions = msgspec.json.Decoder(list[Edition]).decode
_decode_several = msgspec.json.Decoder(list[_Arrived]).decode
_decode_lone = msgspec.json.Decoder(list[_Undecoded]).decode


class Precedence(Processor):
    def __init__(self) -> None:
        super().__init__(
            PRECEDENCE,
            [review.calculation, scale.calculation, covering.calculation],
            by_plant=True,
        )

    def absorb(self, context: Context, items: Sequence[Item]) -> None:
        count = context.get(ARRIVALS, "") or 0
        arrivals: dict[str, dict[str, dict[str, Arrivals]]] = defaultdict(lambda: defaultdict(dict))
        for kind, subject, rest, encoded, originals in items:
            editions = (_decode_lone if len(originals) == 1 else _decode_several)(encoded)
            for edition in editions:
                edition.arrival = count = count + 1
            earlier = arrivals[kind][subject].setdefault(rest, ([], []))
            earlier[0].extend(editions)
            earlier[1].extend(originals)
        context.put(ARRIVALS, "", "", count)

        with_history = {
            (kind, subject)
            for kind in CAPACITIES
            for subject in arrivals.get(kind, ())
            if any(context.has_group(editions_table(sized), subject) for sized in sized_by(kind))
        }
        notices = Notices()
        changed: dict[str, dict[str, Values]] = defaultdict(dict)
        for kind, subjects in arrivals.items():
            wanted = {subject: list(rows) for subject, rows in subjects.items()}
            stored = context.fetch(editions_table(kind), wanted)
            for subject, rows in subjects.items():
                if changes := _admit(context, kind, subject, rows, stored[subject], notices):
                    changed[kind][subject] = changes
        notices.write(context)
        _pass_on(context, changed, with_history)

    def opened(self, context: Context) -> None:
        review.fill_new_routes(context)

    def refresh(self, context: Context) -> None:
        review.mark_everything(context)

    def replayed(self, context: Context) -> None:
        review.mark_after_replay(context, int(context.shard_id.rpartition(".")[2]))


def _pass_on(
    context: Context, changed: dict[str, dict[str, Values]], with_history: set[tuple[str, str]]
) -> None:
    """Screen the changes, and only then send any.

    The registration of a subject `with_history` is left to a job, which screens all that again.
    """
    seen: dict[tuple[str, str], Values] = {}
    for kind in sorted(changed, key=lambda kind: kind not in CAPACITIES):
        for subject, changes in changed[kind].items():
            covering.cover(context, kind, subject, changes)
            values = screen(context, kind, subject, changes)
            if (kind, subject) in with_history:
                review.resend(context, kind, subject, changes)
            else:
                seen[kind, subject] = values
    for (kind, subject), values in seen.items():
        forwarder(context).forward(kind, subject, values)
    for subject in changed.get("acceptance", ()):
        review.mark_limited(context, subject)


def _admit(
    context: Context,
    kind: str,
    subject: str,
    rows: dict[str, Arrivals],
    stored: dict[str, list[Edition]],
    notices: Notices,
) -> Values:
    """Store the editions that win something. Returns the rows whose value changed."""
    table, hourly = editions_table(kind), is_hourly(kind)
    changes: Values = {}
    for rest, (arrived, originals) in rows.items():
        held = stored.get(rest, [])
        if not held and (after := _whole_day(arrived)):
            context.put_bytes(table, subject, rest, encode_editions(arrived))
            changes[rest] = after
            continue
        for edition in arrived:
            if type(edition) is _Undecoded:
                edition.value = msgspec.json.decode(edition.value)
        editions = held + arrived
        if len(editions) == 1:
            before, after = None, current_value(editions, hourly)
        elif after := separate_hours(editions):
            before = None
        else:
            standing = Standing(held, hourly)
            arrived = _decode_editions(msgspec.json.encode(arrived))  # With their sources.
            kept, before = len(standing.editions), standing.current()
            for edition, original in zip(arrived, originals, strict=True):
                if conflicts := standing.admit(edition):
                    reason, field = _conflict(kind, standing, edition, conflicts)
                    reject(context, Record(original, edition.source), reason, field)
                notices.check(kind, subject, rest, standing, edition)
            if len(standing.editions) == kept:
                continue
            editions, after = standing.editions, standing.current()
        context.put_bytes(table, subject, rest, encode_editions(editions))
        if after != before:
            changes[rest] = after
    return changes


def _whole_day(arrived: list[Edition]) -> bytes | None:
    """The current value, if one edition alone states a list of values, and nothing else."""
    only = arrived[0]
    if len(arrived) == 1 and only.extras is None and (text := bytes(only.value))[:2] == b'["':
        return b'{"values":%b}' % text
    return None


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
