"""A fact's editions, as a reader may see them."""

from collections.abc import Sequence
from typing import Any

from embalse.audit.explain.tree import FactVersion
from embalse.audit.visibility import Viewer
from embalse.engine.fact_store import is_hourly, key_fields
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import Edition, Slot, Standing, statements


def stated(kind: str, edition: Edition) -> dict[str, Any] | None:
    """The fields of an edition other than its kind, key and rank. None for a withdrawal."""
    model = fact_kinds()[kind]
    if edition.value is None:
        return None
    if not is_hourly(kind):
        return {name: v for name, v in edition.value.items() if name not in ("kind", *model.KEY)}
    hour = {} if edition.hour is None else {"hour": edition.hour}
    return hour | {getattr(model, "VALUE"): edition.value} | (edition.extras or {})  # noqa: B009


def versions(
    viewer: Viewer, kind: str, key: str, standing: Standing, slots: Sequence[Slot]
) -> list[FactVersion]:
    """The editions that speak of some slots. Where those are one hour, only that hour's value."""
    found, fields = [], key_fields(kind, key)
    hours = [slot for slot in slots if isinstance(slot, int)]
    for edition in standing.editions:
        if not any(slot in slots for slot, _ in statements(edition, standing.hourly)):
            continue
        said = stated(kind, edition)
        if said is not None and len(hours) == 1:
            said = {"hour": hours[0]} | {
                name: value[hours[0] - 1] if isinstance(value, list) else value
                for name, value in said.items()
            }
        seen = viewer.fact(kind, fields | (said or {}))
        if seen is not None:
            won = [slot for slot in slots if standing.winners[slot][2] is edition]
            version = FactVersion(
                version=edition.version,
                revision=edition.revision,
                source=viewer.text(str(edition.source)),
                stated=None if said is None else {n: seen[n] for n in said if n in seen},
                holds=bool(won),
                hours=sorted(slot for slot in won if isinstance(slot, int)),
            )
            found.append(version)
    return found
