"""Shows the facts whose plant or reservoir has not been registered."""

from collections.abc import Iterator

from embalse.engine.fact_store import editions_table, is_hourly, subject_field
from embalse.engine.processor import Calculation, Context
from embalse.facts.catalog import fact_kinds
from embalse.facts.editions import current_value
from embalse.facts.registry import REGISTRIES
from embalse.results.pipeline import Waiting

calculation = Calculation()


def note(context: Context, kind: str, subject: str) -> None:
    registry = subject_field(kind)
    if registry not in REGISTRIES:
        return
    registered: set[tuple[str, str]] = context.memo.setdefault("registered", set())
    if kind == registry:
        registered.discard((registry, subject))
    elif (registry, subject) in registered or _count(context, registry, subject):
        registered.add((registry, subject))
        return
    context.stale(waiting_facts, registry, subject)


@calculation.job
def waiting_facts(context: Context, registry: str, code: str) -> Iterator[Waiting]:
    if _count(context, registry, code):
        return
    kinds = [k for k, model in fact_kinds().items() if model.WAITS and subject_field(k) == registry]
    counts = {kind: count for kind in kinds if (count := _count(context, kind, code))}
    if counts:
        yield Waiting(
            registry=registry,
            code=code,
            facts=sum(counts.values()),
            kinds=tuple(counts),
            missing=(f"{registry} {code}",),
        )


def _count(context: Context, kind: str, subject: str) -> int:
    """How many of a subject's keys of one kind have a value."""
    keys = context.scan(editions_table(kind), subject)
    return sum(current_value(editions, is_hourly(kind)) is not None for _, editions in keys)
