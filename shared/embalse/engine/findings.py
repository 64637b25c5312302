"""Makes a finding that says which fact it is about, and where that fact came from."""

from typing import Any

from embalse.engine.fact_store import FactStore, is_hourly, key_fields
from embalse.engine.processor import Context
from embalse.facts.editions import Edition, Standing
from embalse.keys import parts_of
from embalse.results.finding import Finding


def finding_on(context: Context, kind: str, key: str, **fields: Any) -> Finding:
    """A warning. Services are sent values without their sources, so this looks the source up."""
    [editions] = FactStore(context.out.store).editions_on(kind, [key])
    return finding_from(editions, kind, key, severity="warning", **fields)


def finding_from(editions: list[Edition], kind: str, key: str, **fields: Any) -> Finding:
    winners = Standing(editions, is_hourly(kind)).winners
    slots = [*fields.get("hours", ()), *winners]
    stated = (winners[slot] for slot in slots if slot in winners)
    return Finding(
        fact_kind=kind,
        about=" ".join(parts_of(key)),
        fact_key=key_fields(kind, key),
        source=next((by.source.as_dict() for _, word, by in stated if word is not None), {}),
        **fields,
    )
