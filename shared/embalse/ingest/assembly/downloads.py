"""Lets a newer download of an unversioned series supersede an older one.

The operator revises such a series in place, so the same key comes again with another value. Each
change gets the next revision. What was last sent of each key is remembered before it is sent: a
load that is cut short and run again then repeats itself, and a repeat changes nothing.
"""

from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b, file_digest
from itertools import groupby

import msgspec
from msgspec import Struct

from embalse.facts.editions import Edition
from embalse.facts.record import Record, Source
from embalse.ingest.assembly.assembler import Draft, Priority
from embalse.ingest.assembly.precedents import Precedents
from embalse.ingest.catalog.periods import MONTH_AND_DAY
from embalse.ingest.catalog.series import Series, Trust
from embalse.ingest.holdings import Holdings
from embalse.ingest.remarks import Remarks
from embalse.keys import join
from embalse.tabular.documents import Document

WITHDRAWN: Priority = (0, 0, "")


class _Sent(Struct, array_like=True):
    priority: Priority
    revision: int
    digest: bytes
    """Empty when the values in force are not those of a known download."""
    hours: int
    """Bit n is set if any download has given hour n."""


_decode_sent = msgspec.msgpack.Decoder(_Sent).decode
_decode_time = msgspec.msgpack.Decoder(tuple[int, str]).decode


class Downloads:
    def __init__(self, holdings: Holdings, remarks: Remarks) -> None:
        self._holdings = holdings
        self._remarks = remarks
        self._times: dict[str, tuple[int, str]] = {}

    def downloaded(self, document: Document) -> tuple[int, str]:
        """When a file was saved, and its name to break a tie. A copy counts as its original."""
        if document.name not in self._times:
            self._times[document.name] = self._first_seen(document)
        return self._times[document.name]

    def records(self, drafts: Sequence[Draft]) -> Iterator[tuple[Draft, Record]]:
        """The drafts that are still to be believed, each with its revision."""
        keys = [join(draft.series.kind, draft.code or "", draft.day) for draft in drafts]
        recalled = self._holdings.recall(keys)
        entries, records = {}, []
        for draft, key, kept, editions in zip(
            drafts, keys, recalled, self._editions(drafts), strict=True
        ):
            value = draft.encode(draft.revision)
            if draft.version is None and self._holdings.remembers:
                precedents = Precedents(draft, editions)
                sent = self._revise(draft, value, _decode_sent(kept) if kept else None, precedents)
                if kept or sent.digest:
                    entries[key] = msgspec.msgpack.encode(sent)
                if kept or editions:
                    value = draft.encode(sent.revision)
                if draft.amounts and (winner := precedents.overruling(sent.revision)):
                    remark = f"warning: a higher revision, from {winner.source.name}, outranks it"
                    self._remarks.note(draft.source.name, remark + " in some values")
            if draft.amounts:
                records.append((draft, Record(value, draft.source)))
        self._holdings.remember(entries)
        return iter(records)

    def priorities(self, series: Series, keys: Sequence[tuple[str, str]]) -> list[Priority | None]:
        """For each code and day, the priority of the download in force, or WITHDRAWN."""
        recalled = self._holdings.recall([join(series.kind, *key) for key in keys])
        found = (_decode_sent(kept) if kept else None for kept in recalled)
        return [sent.priority if sent else None for sent in found]

    def withdrawals(
        self, source: str, series: Series, code: str, days: Iterable[str]
    ) -> Iterator[Record]:
        """Void what earlier loads have sent, with no version, under a code."""
        kind = series.kind
        keys = {day: join(kind, code, day) for day in sorted(days)}
        for day, earlier in zip(keys, self._holdings.recall([*keys.values()]), strict=True):
            if earlier:
                # With no hours it is a void already, which may never have been sent.
                sent = _decode_sent(earlier)
                nothing = _Sent(WITHDRAWN, sent.revision + bool(sent.hours), b"", 0)
                self._holdings.remember({keys[day]: msgspec.msgpack.encode(nothing)})
                key = {"kind": kind, series.subject: code, "day": day}
                void = key | {"revision": nothing.revision, "void": True}
                yield Record(msgspec.json.encode(void), Source(source, 1))

    def _editions(self, drafts: Sequence[Draft]) -> Iterator[list[Edition]]:
        for kind, of_kind in groupby(drafts, key=lambda draft: draft.series.kind):
            keys = [join(d.code or "", d.day) if d.series.subject else d.day for d in of_kind]
            yield from self._holdings.editions(kind, keys)

    def _revise(
        self, draft: Draft, value: bytes, earlier: _Sent | None, precedents: Precedents
    ) -> _Sent:
        """What to remember. An older draft is cut down to the hours that nothing else gave."""
        digest = blake2b(value, digest_size=8).digest()
        hours = sum(1 << hour for hour in draft.amounts)
        unrecorded = precedents.following(earlier.revision if earlier else -1)
        last = max((edition.revision for edition in unrecorded), default=0)
        remark = "it replaces some values of an earlier download"
        if earlier is None:
            if not unrecorded:
                return _Sent(draft.priority, 0, digest, hours)
            # Their series and their time are unknown: take them for the best series, and older.
            earlier = _Sent((Trust.ACTUAL, 0, ""), last, b"", precedents.hours())
            remark = "warning: it is taken to be newer than values whose download is not on record"
        priority, revision = max(draft.priority, earlier.priority), earlier.revision
        if digest == earlier.digest:
            return _Sent(priority, revision, digest, earlier.hours)
        if repeated := precedents.repeated(unrecorded):
            return _Sent(draft.priority, repeated.revision, digest, hours | earlier.hours)
        if draft.priority == priority:
            self._remarks.note(draft.source.name, remark)
            return _Sent(priority, max(revision, last) + 1, digest, hours | earlier.hours)
        if hours & earlier.hours:
            remark = "some values were left out: a newer download or a better series is loaded"
            self._remarks.note(draft.source.name, remark)
        draft.amounts = {h: a for h, a in draft.amounts.items() if not earlier.hours >> h & 1}
        draft.start_stop_cop = None
        return _Sent(priority, revision, earlier.digest, hours | earlier.hours)

    def _first_seen(self, document: Document) -> tuple[int, str]:
        own = document.modified_ns, document.place.name
        if document.just_fetched or not self._holdings.remembers:
            return own
        with document.open() as stream:
            digest = file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]
        # Two days of the dispatch centre may be the same bytes, and differ only in name.
        day = MONTH_AND_DAY.search(document.place.name)
        key = join("file", digest, day[0] if day else "")
        [earlier] = self._holdings.recall([key])
        if earlier is None:
            self._holdings.remember({key: msgspec.msgpack.encode(own)})
        return own if earlier is None else _decode_time(earlier)
