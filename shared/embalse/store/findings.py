"""Findings, waiting facts and outranked ones in few words: one line for many alike."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from embalse.results.finding import Finding
from embalse.results.pipeline import Waiting
from embalse.store.queries import Books
from embalse.store.views import Outranked

_EXAMPLES = 3


class Alike(NamedTuple):
    """Findings of one severity, check and kind of fact."""

    findings: int
    first: Finding

    def __str__(self) -> str:
        return f"{self.problem} {self.advice}"

    @property
    def problem(self) -> str:
        first = self.first
        source = ":".join(map(str, first.source.values()))
        hours = f", hour {first.hours[0]}" if len(first.hours) == 1 else ""
        more = f" And {self.findings - 1:,} more like it." if self.findings > 1 else ""
        return (
            f"{first.severity}: {first.fact_kind} {first.about}{hours} ({source}): "
            f"{first.problem}.{more}"
        )

    @property
    def advice(self) -> str:
        return f"{self.first.advice.rstrip('.')}."


def findings(books: Books, **where: str) -> Iterator[Finding]:
    return map(Finding.model_validate_json, books.results("finding", where))


def summarise(books: Books) -> list[Alike]:
    """The held come first."""
    firsts = (
        (count, next(findings(books, severity=severity, check=check, fact_kind=kind), None))
        for (severity, check, kind), count in books.finding_counts().items()
    )
    return [Alike(count, first) for count, first in firsts if first]


def gather(found: Iterable[Finding]) -> list[Alike]:
    """Of findings in the order of their keys."""
    groups = groupby(found, lambda one: (one.severity, one.check, one.fact_kind))
    return [Alike(1 + sum(1 for _ in rest), first) for _, rest in groups for first in [next(rest)]]


def held_count(books: Books) -> int:
    return sum(count for alike, count in books.finding_counts().items() if alike[0] == "held")


def waiting_lines(published: Iterable[bytes]) -> Iterator[str]:
    """Those with a near match come first, as the likeliest slips."""
    waiting = sorted(map(Waiting.model_validate_json, published), key=lambda w: (not w.near, w.key))
    for one in waiting[:_EXAMPLES]:
        facts = f"{one.facts:,} {', '.join(one.kinds)}"
        line = f"waiting: the {one.registry} {one.code} is not registered ({facts})."
        yield line + (f" Did you mean {' or '.join(one.near)}?" if one.near else "")
    if waiting[_EXAMPLES:]:
        yield f"waiting: {len(waiting) - _EXAMPLES:,} more codes; see `embalse show waiting`."


def outranked_lines(notices: Iterable[Outranked]) -> Iterator[str]:
    listed = list(notices)
    if count := sum(notice.count for notice in listed):
        examples = [example for notice in listed for example in notice.examples][:_EXAMPLES]
        yield from (f"outranked: {example}, so it changed nothing." for example in examples)
        more = f"{count - len(examples):,} more like it. " if count > len(examples) else ""
        remedy = "To correct a fact, give its version or a later one, and a higher revision."
        yield f"outranked: {more}{remedy}"
