"""Warns of a code that nothing registers, or that registers itself, and is nearly another."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

from embalse.engine.coverage import COVERAGE
from embalse.engine.findings import finding_on
from embalse.engine.processor import Calculation, Context
from embalse.facts.references import REGISTERED_BY
from embalse.results.finding import Finding
from embalse.rules.calendar import bits_between, first_day, last_day
from embalse.rules.spelling import folded, slip_between, variants
from embalse_intake.checks import codes

_FEW_DAYS = 2

calculation = Calculation()


@calculation.job
def compare_codes(context: Context, sort: str) -> Iterator[Finding]:
    named = codes.named(context, sort)
    vouched = {code for code, by in named.items() if any(at[0] == "participation" for at in by)}
    if registry := REGISTERED_BY.get(sort):
        # The others are listed as waiting.
        named = {code: by for code, by in named.items() if (registry, code) in by}
    alike = defaultdict(list)
    for code in sorted(named):
        for variant in [folded(code)] if registry and sort != "unit" else variants(code):
            alike[variant].append(code)

    def standing(code: str) -> tuple[bool, int, int, str]:
        facts = sum(naming.facts for naming in named[code].values())
        plainness = sum(letter.isupper() or letter.isdigit() for letter in code) - len(code)
        return code in vouched, facts, plainness, code

    suspects: dict[str, str] = {}
    for pair in sorted({pair for codes_ in alike.values() for pair in combinations(codes_, 2)}):
        new, known = sorted(pair, key=standing)
        slip = None if new in vouched else slip_between(new, known)
        if slip and (slip != "other" or _stands_in(context, named, new, known)):
            suspects.setdefault(new, known)
    for new, known in suspects.items():
        (kind, _), naming = min(named[new].items())
        vouch = sort in ("agent", "plant", "reservoir", "river")
        yield finding_on(
            context,
            kind,
            naming.first_key,
            check=f"near_{sort}",
            field=sort,
            problem=f"the {sort} {new!r} is new, and near {known!r}",
            advice=f"If it is a slip, withdraw its facts and send them as {known}"
            + (". If it is another, say so with a `participation` fact" if vouch else ""),
        )


codes.followers.append(compare_codes)


def _stands_in(context: Context, named: codes.Named, new: str, known: str) -> bool:
    """Whether all that the new code has is a day or two that the known one lacks amid its own."""
    for kind, _ in named[new]:
        ours, theirs = context.get(COVERAGE, kind, new), context.get(COVERAGE, kind, known)
        if not (ours and theirs) or ours.bits.bit_count() > _FEW_DAYS:
            return False
        if ours.bits & (theirs.bits | ~bits_between(first_day(theirs.bits), last_day(theirs.bits))):
            return False
    return True
