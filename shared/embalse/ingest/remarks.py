"""What the user should know about a reading, with each remark made once for all its files."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field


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

    def note(self, source: str, remark: str) -> None:
        self.notes.setdefault(remark, {})[source] = None

    def lines(self) -> Iterator[str]:
        for (series, kind), count in sorted(self.facts.items()):
            yield f"Read {series} as {kind}: {count:,} fact{'s' * (count != 1)}"
        by_series: dict[str, list[str]] = {}
        for source, names in self.unused.items():
            by_series.setdefault(", ".join(names), []).append(source)
        for listed, files in by_series.items():
            yield f"{_files(files)}: not used: {listed}"
        for remark, sources in self.notes.items():
            yield f"{_files(sources)}: {remark}"
        for subject, unknown in self.unknown.items():
            listed = ", ".join(
                f"{name} (near: {', '.join(near)})" if near else name
                for name, near in sorted(unknown.items())
            )
            yield (
                f"Unknown {subject} names ({len(unknown):,}). Their facts wait under the name as "
                f"written; register it, or add it to `aliases` and read the file again: {listed}"
            )


def _files(sources: Iterable[str]) -> str:
    first, *others = sources
    return f"{first} and {len(others):,} more" if others else first
