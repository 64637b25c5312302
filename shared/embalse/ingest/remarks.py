"""What the user should know about a reading, with each remark made once for all its files."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from embalse.facts.record import Record, Source
from embalse.tabular.errors import FileError, Question

NAMES_SHOWN = 6


@dataclass
class Remarks:
    facts: Counter[tuple[str, str]] = field(default_factory=Counter)
    """How many facts of each kind each of the operator's series gave."""
    notes: dict[str, dict[str, None]] = field(default_factory=dict)
    """Each remark, with the files that it is about."""
    unused: dict[str, dict[str, None]] = field(default_factory=dict)
    """The series that each file holds and settlement does not use."""
    unknown: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    """For `plant` and `reservoir`, each name that is not registered, with its near matches."""
    days: dict[str, set[str]] = field(default_factory=dict)
    """For each kind, the days on which the operator's series have a value."""
    questions: dict[Source, Question] = field(default_factory=dict)
    """The refusals that a flag would lift, by their source."""
    _counts: Counter[str] = field(default_factory=Counter)
    _names: dict[str, set[str]] = field(default_factory=dict)

    def note(self, source: str, remark: str) -> None:
        self.notes.setdefault(remark, {})[source] = None

    def refusal(self, source: str, error: FileError) -> Record:
        """The record that stands for a file or a sheet that cannot be read."""
        record = Record(b"", Source(source, error.line), str(error))
        if error.question:
            self.questions[record.source] = error.question
        return record

    def count(self, source: str, remark: str, count: int = 1) -> None:
        """A remark whose `{}` stands for the sum of its counts."""
        self.note(source, remark)
        self._counts[remark] += count

    def name(self, source: str, remark: str, name: str) -> None:
        """A remark whose `{}` stands for the first few of its names."""
        self.note(source, remark)
        self._names.setdefault(remark, set()).add(name)

    def lines(self) -> Iterator[str]:
        for (series, kind), count in sorted(self.facts.items()):
            yield f"Read {series} as {kind}: {count:,} fact{'s' * (count != 1)}"
        by_series: dict[str, list[str]] = {}
        for source, names in self.unused.items():
            by_series.setdefault(some(names), []).append(source)
        for listed, files in by_series.items():
            yield f"{_files(files)}: not used: {listed}"
        for remark, sources in self.notes.items():
            if remark in self._counts:
                remark = remark.format(f"{self._counts[remark]:,}")
            elif remark in self._names:
                remark = remark.format(some(sorted(self._names[remark])))
            yield f"{_files(sources)}: {remark}"
        for subject, unknown in self.unknown.items():
            # Those with a near match are the likeliest slips.
            ordered = sorted(unknown.items(), key=lambda item: (not item[1], item[0]))
            ordered[:NAMES_SHOWN] = sorted(ordered[:NAMES_SHOWN])
            listed = some([f"{n} (near: {', '.join(near)})" if near else n for n, near in ordered])
            yield f"Unknown {subject} names ({len(unknown):,}): {listed}"
            listing = " (XM's ListadoGeneracion does)" if subject == "plant" else ""
            yield (
                f"  Their facts wait, and `embalse show waiting` lists them. Register them{listing}"
                ", or add them to `aliases`"
            )


def some(names: Collection[str]) -> str:
    """The first few, and how many more there are."""
    more = len(names) - NAMES_SHOWN
    return ", ".join(islice(names, NAMES_SHOWN)) + (f" and {more:,} more" if more > 0 else "")


def _files(sources: Iterable[str]) -> str:
    first, *others = sources
    return f"{first} and {len(others):,} more" if others else first
