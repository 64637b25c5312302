"""A fact's claims, as a reader may see them."""

from collections.abc import Sequence
from typing import Any

from embalse.audit.explain.tree import FactVersion
from embalse.audit.visibility import Viewer
from embalse.engine.fact_store import is_hourly
from embalse.facts.catalog import fact_kinds
from embalse.facts.claims import Claim, Slot, Standing, statements
from embalse.keys import parts_of


def key_fields(kind: str, key: str) -> dict[str, str]:
    return dict(zip(fact_kinds()[kind].KEY, parts_of(key), strict=True))


def stated(kind: str, claim: Claim) -> dict[str, Any] | None:
    """The fields of a claim other than its kind, key and rank. None for a withdrawal."""
    model = fact_kinds()[kind]
    if claim.value is None:
        return None
    if not is_hourly(kind):
        return {name: v for name, v in claim.value.items() if name not in ("kind", *model.KEY)}
    hour = {} if claim.hour is None else {"hour": claim.hour}
    return hour | {getattr(model, "VALUE"): claim.value} | (claim.extras or {})  # noqa: B009


def versions(
    viewer: Viewer, kind: str, key: str, standing: Standing, slots: Sequence[Slot]
) -> list[FactVersion]:
    """The claims that speak of some slots. Where those are one hour, only that hour's value."""
    found, fields = [], key_fields(kind, key)
    hours = [slot for slot in slots if isinstance(slot, int)]
    for claim in standing.claims:
        if not any(slot in slots for slot, _ in statements(claim, standing.hourly)):
            continue
        said = stated(kind, claim)
        if said is not None and len(hours) == 1:
            said = {"hour": hours[0]} | {
                name: value[hours[0] - 1] if isinstance(value, list) else value
                for name, value in said.items()
            }
        seen = viewer.fact(kind, fields | (said or {}))
        if seen is not None:
            won = [slot for slot in slots if standing.winners[slot][2] is claim]
            version = FactVersion(
                version=claim.version,
                revision=claim.revision,
                source=viewer.text(str(claim.source)),
                stated=None if said is None else {n: seen[n] for n in said if n in seen},
                holds=bool(won),
                hours=sorted(slot for slot in won if isinstance(slot, int)),
            )
            found.append(version)
    return found
