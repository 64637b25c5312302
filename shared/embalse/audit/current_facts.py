"""The facts that hold, each with its versions and their sources, as one viewer sees them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import dropwhile

from embalse.audit.explain.fact_history import stated, versions
from embalse.audit.visibility import Json, Viewer
from embalse.batches import batches
from embalse.days import HOURS
from embalse.engine.fact_store import FactStore, is_hourly, key_fields, subject_field
from embalse.errors import UsageError, excerpt, suggestion
from embalse.facts.base import Fact
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import DAY_FIELDS, WHOLE, Standing
from embalse.keys import Part, join, part_text, parts_of, time_field
from embalse.store.queries import PAGE, Books

PROVENANCE = ("version", "revision", "source", "held", "withdrawn")
"""The columns that follow a fact's own in a table."""


def fact_model(kind: str) -> type[Fact]:
    if kind not in fact_kinds():
        raise UsageError(f"{excerpt(kind)} is no kind of fact{suggestion(kind, fact_kinds())}")
    return fact_kinds()[kind]


def fact_time(kind: str) -> str | None:
    """The key field that orders a kind's facts, and that a range applies to."""
    key = fact_model(kind).KEY
    return time_field(key) or ("from" if "from" in key else None)


@cache
def value_fields(kind: str) -> tuple[str, ...]:
    """What a kind says about its key."""
    model = fact_model(kind)
    names = (field.alias or name for name, field in model.model_fields.items())
    others = {*Fact.model_fields, *model.KEY, *["hour"] * is_hourly(kind)}
    return tuple(name for name in names if name not in others)


def fact_columns(kind: str) -> list[str]:
    """Those of `fact_rows`."""
    return [*fact_model(kind).KEY, *["hour"] * is_hourly(kind), *value_fields(kind), *PROVENANCE]


def current_facts(
    books: Books,
    viewer: Viewer,
    kind: str,
    where: Mapping[str, Part] | None = None,
    *,
    first: Part | None = None,
    last: Part | None = None,
    after: str | None = None,
    reverse: bool = False,
    withdrawn: bool = False,
    batch: int = PAGE,
) -> Iterator[tuple[str, Json]]:
    """In order of time, then of key, each with a cursor to resume after it.

    An hourly fact is one day, with a list of 24 in which an unknown hour is None.
    """
    store = FactStore(books.store)
    wanted = {field: part_text(value) for field, value in (where or {}).items()}
    rests = store.rests(kind, _subjects(store, viewer, kind, wanted))
    known = _Keys(kind, rests, wanted, reverse)
    low, high = (None if end is None else part_text(end) for end in (first, last))
    on_hold = _on_hold(books, kind)
    for some in batches(known.between(low, high, after), batch):
        keys = [key for _, key in some]
        for (cursor, key), editions in zip(some, store.editions_on(kind, keys), strict=True):
            fact = _fact(viewer, kind, key, Standing(editions, is_hourly(kind)))
            if fact is not None and (withdrawn or not fact["withdrawn"]):
                yield cursor, fact | {"held": " ".join(parts_of(key)) in on_hold}


def fact_rows(fact: Json) -> Iterator[Json]:
    """A row for the fact, or for each known hour of it, with the version that holds there."""
    kind = fact["kind"]
    if not is_hourly(kind) or fact["withdrawn"]:
        yield fact
        return
    by_hour = {hour: version for version in fact["versions"] for hour in version["hours"]}
    hourly = [name for name in value_fields(kind) if isinstance(fact[name], list)]
    for hour in HOURS:
        if fact[hourly[0]][hour - 1] is not None:
            row = fact | {name: fact[name][hour - 1] for name in hourly}
            yield row | {"hour": hour} | _origin(by_hour[hour])


class _Keys:
    """Every key that some subjects have, as sets of what follows the subject."""

    def __init__(
        self, kind: str, rests: Mapping[str, set[bytes]], wanted: Mapping[str, str], reverse: bool
    ) -> None:
        self._rests, self._reverse = rests, reverse
        self._by_time: dict[str, set[bytes]] = defaultdict(set)
        fields, time = fact_model(kind).KEY[bool(subject_field(kind)) :], fact_time(kind)
        for rest in set[bytes]().union(*rests.values()):
            parts = dict(zip(fields, parts_of(rest.decode()), strict=False))
            if all(wanted[field] == part for field, part in parts.items() if field in wanted):
                self._by_time[parts[time] if time else ""].add(rest)
        self._has_subject = subject_field(kind) is not None
        self._has_rest = bool(fields)

    def between(
        self, first: str | None, last: str | None, after: str | None
    ) -> Iterator[tuple[str, str]]:
        """Each key, after its cursor."""
        reverse, resumed = self._reverse, after and parts_of(after)[0]
        for time in sorted(self._by_time, reverse=reverse):
            passed = resumed and (time > resumed if reverse else time < resumed)
            if passed or not (first or time) <= time <= (last or time):
                continue
            pairs = ((join(time, key), key) for key in sorted(self._at(time), reverse=reverse))
            yield from dropwhile(
                lambda pair: after and (pair[0] >= after if reverse else pair[0] <= after), pairs
            )

    def _at(self, time: str) -> Iterator[str]:
        for subject, rests in self._rests.items():
            for rest in rests & self._by_time[time]:
                yield join(*[subject] * self._has_subject, *[rest.decode()] * self._has_rest)


def _subjects(store: FactStore, viewer: Viewer, kind: str, wanted: Mapping[str, str]) -> list[str]:
    """An agent's query reads the keys of its own subjects, and not everyone's."""
    field = subject_field(kind)
    if field is None or field in wanted:
        return [wanted[field] if field else ""]
    if viewer.agent is not None and field == "agent":
        return [viewer.agent]
    if viewer.agent is not None and field == "plant" and "agent" not in fact_model(kind).KEY:
        return viewer.plants()
    return store.subjects(kind)


def _on_hold(books: Books, kind: str) -> set[str]:
    held = books.scan("finding", {"severity": "held", "fact_kind": kind})
    return {parts_of(cursor)[-1] for cursor, _ in held}


def _fact(viewer: Viewer, kind: str, key: str, standing: Standing) -> Json | None:
    value = _hourly_value(kind, standing) if standing.hourly else _value(kind, standing)
    fields = {name: _typed(kind, name, part) for name, part in key_fields(kind, key).items()}
    seen = viewer.fact(kind, fields | (value or {}))
    history = versions(viewer, kind, key, standing, list(standing.winners)) if seen else []
    shown = [version.model_dump() for version in history]
    holding = [version for version in shown if version["holds"]]
    if seen is None or not holding:
        return None
    return {
        "kind": kind,
        **dict.fromkeys([*fields, *value_fields(kind)]),
        **seen,
        **_origin(holding[-1]),
        "withdrawn": value is None,
        "versions": shown,
    }


def _origin(version: Json) -> Json:
    return {name: version[name] for name in ("version", "revision", "source")}


def _typed(kind: str, field: str, part: str) -> Part:
    info = fact_model(kind).model_fields.get(field)
    return int(part) if info and info.annotation is int else part


def _value(kind: str, standing: Standing) -> Json | None:
    return stated(kind, standing.winners[WHOLE][2])


def _hourly_value(kind: str, standing: Standing) -> Json | None:
    words = {slot: held[1] for slot, held in standing.winners.items()}
    hours: Sequence[tuple[str | None, ...]] = [words.get(hour) or (None, None) for hour in HOURS]
    amounts, causes = zip(*hours, strict=True)
    if not any(amounts):
        return None
    lists = {getattr(fact_model(kind), "VALUE"): amounts, "cause": causes}  # noqa: B009
    said = {name: list(values) for name, values in lists.items()}
    said |= {name: words[name] for name in DAY_FIELDS if name in words}
    return {name: said[name] for name in value_fields(kind) if name in said}
