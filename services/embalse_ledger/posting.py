"""Posts the difference between what each result now implies and what was posted for it."""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

import msgspec

from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import Input
from embalse.keys import join
from embalse.results.catalog import parse_result, result_kinds
from embalse.results.journal import Entry, Leg, entry_id
from embalse.rules.journal import adjustment
from embalse_ledger.accounts import head, posted_for, remember
from embalse_ledger.balances import doubt

# An entry quotes its result as it was published, void or not, so results stay as plain JSON.
SOURCES: dict[str, Input[dict[str, Any]]] = {
    kind: Input(
        kind, msgspec.json.decode, model.KEY, "month" if "day" in model.KEY else None, None, True
    )
    for kind, model in result_kinds().items()
    if model.moves_money()
}

calculation = Calculation()


@calculation.job
def post(context: Context, when: str, kind: str, *key: str) -> None:
    """The key starts with the result's time, so that a backfill is journalled in order of days."""
    table = SOURCES[kind]
    published = context.get(table, *table.place(join(*key)))
    if published is None:
        return
    postings = [] if published["status"] == "void" else parse_result(published).postings()
    implied = {(p.concept, p.day, p.currency): p.legs for p in postings}
    if len(implied) < len(postings):
        raise ValueError("a result has two postings of one concept, day and currency")
    posted = {(p.concept, p.day, p.currency): p for p in posted_for(context, join(kind, *key))}
    for line in sorted(implied.keys() | posted.keys()):
        before = posted.get(line)
        if legs := adjustment(before.legs if before else {}, implied.get(line, {})):
            entry = _next_entry(
                context, line, legs, published, before.last_entry if before else None
            )
            remember(context, entry)
            context.out.post(entry)


def _next_entry(
    context: Context,
    line: tuple[str, date, str],
    legs: dict[str, Decimal],
    result: dict[str, Any],
    adjusts: str | None,
) -> Entry:
    last = head(context)
    concept, day, currency = line
    unsealed = Entry(
        id=entry_id(last.sequence + 1),
        sequence=last.sequence + 1,
        concept=concept,
        day=day,
        currency=currency,
        legs=tuple(Leg(account=account, amount=amount) for account, amount in legs.items()),
        adjusts=adjusts,
        result=result,
        previous_hash=last.hash,
        hash="",
    )
    return unsealed.model_copy(update={"hash": unsealed.computed_hash()})


def _source_changed(table: Input[Any], context: Context, *key: str) -> None:
    fields = dict(zip(table.key, key, strict=True))
    # A month's own results follow those of its days.
    when = fields.get("day") or f"{fields.get('month') or fields.get('year', '')}~"
    context.stale(post, when, table.name, *key)
    # Here and not in the job: a rebuild replays the ledger's inbox without running its jobs.
    published = context.get(table, *table.place(join(*key)))
    postings = []
    if published and published["status"] == "provisional":
        # The job meets the same defect, and reports it as a fault.
        with suppress(ValueError):
            postings = parse_result(published).postings()
    doubt(context, join(table.name, *key), postings)


for source in SOURCES.values():
    calculation.on(source)(partial(_source_changed, source))
