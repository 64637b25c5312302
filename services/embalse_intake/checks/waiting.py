"""Lists the facts that name a code which is not registered."""

from collections import defaultdict
from functools import lru_cache

import msgspec

from embalse.days import days_between
from embalse.engine.coverage import COVERAGE, dated_kinds
from embalse.engine.fact_store import key_at, subject_field
from embalse.engine.processor import Calculation, Context
from embalse.facts.catalog import fact_kinds
from embalse.facts.references import REGISTERED_BY, SORTS
from embalse.facts.review import ROLES
from embalse.keys import join, parts_of
from embalse.results.pipeline import Waiting
from embalse.rules.calendar import Days, stretches
from embalse.rules.spelling import nearest
from embalse.store.queries import Books
from embalse_intake.checks import codes, expecting

_ANY_MAY_BE_MEANT = ("asset", "tender")
"""Sorts whose facts are of use to nothing but one that is registered, however it is spelt."""
_MISSED_ANYWAY = {"metering", "availability", *(kind for kinds in ROLES.values() for kind in kinds)}
_MOST_DAYS = 92
"""A longer series is a subject of its own."""

_nearest = lru_cache(maxsize=5000)(nearest)

calculation = Calculation()


@calculation.job
def list_waiting(context: Context, sort: str) -> None:
    """It voids by what is published, not by what it returned: format 1 listed them elsewhere."""
    if sort == "group":
        context.stale(list_waiting, "plant")
    if sort not in REGISTERED_BY:
        return
    named, registry = codes.named(context, sort), REGISTERED_BY[sort]
    registered = frozenset(code for code, by in named.items() if (registry, code) in by)
    groups = frozenset(codes.named(context, "group") if sort == "plant" else ())
    for published in Books(context.out.store).results("waiting", {"registry": sort}):
        context.out.void("waiting", join(sort, msgspec.json.decode(published)["code"]))
    for code in context.memo.pop(f"waiting {sort}", ()):
        context.out.void("waiting", join(sort, code))
    misfiled: dict[str, dict[str, str]] = defaultdict(dict)
    for code in sorted(named.keys() - registered):
        waiting = {at: by for at, by in named[code].items() if _waits(at[0], code in groups)}
        if not waiting:
            continue
        kinds = tuple(kind for kind in fact_kinds() if any(kind == at[0] for at in waiting))
        near = _nearest(code, registered | groups - {code})
        result = Waiting(
            registry=sort,
            code=code,
            facts=sum(naming.facts for naming in waiting.values()),
            kinds=kinds,
            near=near,
            missing=(f"{sort} {code}",),
        )
        context.out.publish(result)
        context.memo.setdefault(f"waiting {sort}", []).append(code)
        for meant in near[:1] or (registered if sort in _ANY_MAY_BE_MEANT else ()):
            for kind, subject in waiting:
                misfiled[kind] |= dict.fromkeys(_meant(context, kind, subject, code, meant), code)
    expecting.note_misfiled(context, sort, misfiled)


codes.followers.append(list_waiting)


def _waits(kind: str, is_group: bool) -> bool:
    return fact_kinds()[kind].WAITS or not is_group


def _meant(context: Context, kind: str, subject: str, code: str, near: str) -> list[str]:
    """The keys that some waiting facts would have, or bear on, under the nearest code."""
    if kind not in codes.FACTS:
        own, its = ((context.get(COVERAGE, kind, c) or Days()).bits for c in (code, near))
        if kind in _MISSED_ANYWAY or (own & ~its).bit_count() > _MOST_DAYS:
            return []
        return [join(near, day) for days in stretches(own & ~its) for day in days_between(*days)]
    rows = context.scan(codes.FACTS[kind], subject)
    keys = [key_at(kind, subject, rest) for rest, fields in rows if code in fields.values()]
    if subject != code or subject_field(kind) not in SORTS or kind in dated_kinds():
        return keys
    meant = [join(near, *parts_of(key)[1:]) for key in keys]
    table = codes.FACTS[kind]
    return [key for key in meant if table.place(key)[1] not in context.row_keys(table, near)]
