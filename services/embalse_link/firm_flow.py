"""The decision of an hour in which both countries are rationed."""

from decimal import Decimal
from fractions import Fraction
from typing import Literal

from embalse.engine.processor import Context
from embalse.engine.tables import hourly_input
from embalse.facts.generation import Availability
from embalse.facts.registry import Plant
from embalse.facts.series import value_at
from embalse.quantities import ZERO, energy, price
from embalse.results.link_flow import FlowTerm, LinkFlow
from embalse.rules import link
from embalse_link.hours import LinkHour
from embalse_link.tables import COMMITTED, DECLARED

AVAILABILITY = hourly_input(Availability, by="day", gate=COMMITTED)


def by_commitments(context: Context, at: LinkHour, capacity_mw: Decimal | None) -> LinkFlow:
    terms = [_term(context, at, plant, mw) for plant, mw in at.commitments_mw]
    flow = link.firm_flow((mw for mw, _ in terms), capacity_mw)
    total_mw = sum(mw for mw, _ in terms)
    rows = [
        row.model_copy(update={"decisive": (total_mw - mw) * total_mw < 0}) for mw, row in terms
    ]
    panamanian = [row for row in rows if row.country == "PA"]
    guessed = [f"availability of {row.plant}" for row in panamanian if row.availability != "real"]
    guessed += [f"firm_mw of {row.plant}" for row in panamanian if row.firm_mw is None]
    return LinkFlow(
        day=at.day,
        hour=at.hour,
        mode=at.mode,
        ff_mw=flow.ff_mw,
        mw=flow.mw,
        direction=flow.direction,
        limit=flow.limit,
        margin_mw=abs(flow.ff_mw),
        reversing_share=link.reversing_share(
            sum((mw for mw, row in terms if row.country == "PA"), Fraction(0)),
            sum((row.commitment_mw for row in rows if row.country == "CO"), ZERO),
        ),
        colombia_share=at.colombia_share,
        panama_share=at.panama_share,
        capacity_mw=capacity_mw,
        plants=tuple(rows),
        missing=(
            *guessed,
            *(f"plant {code}" for code in at.unregistered),
            *(["link_capacity"] if capacity_mw is None else []),
        ),
        assumptions=(
            *(["link_availability_fallback"] if guessed else []),
            "link_capacity_limits_flow",
        ),
    )


def _term(
    context: Context, at: LinkHour, plant: Plant, commitment_mw: Decimal
) -> tuple[Fraction, FlowTerm]:
    """A plant's exact term, and its row."""
    available_mw = firm_mw = source = None
    if plant.country == "PA":
        firm_mw = plant.firm_mw
        available_mw, source = _availability(context, at, plant.plant)
        factor = link.availability_ratio(available_mw, firm_mw)
        term_mw = link.panamanian_term_mw(commitment_mw, factor)
    else:
        factor = 1 - Fraction(at.sigma)
        term_mw = link.colombian_term_mw(commitment_mw, at.sigma)
    return term_mw, FlowTerm(
        plant=plant.plant,
        country=plant.country,
        commitment_mw=commitment_mw,
        factor=price(factor),
        term_mw=energy(term_mw),
        available_mw=available_mw,
        availability=source,
        firm_mw=firm_mw,
        decisive=False,
    )


def _availability(
    context: Context, at: LinkHour, plant: str
) -> tuple[Decimal | None, Literal["real", "declared"] | None]:
    if (real_mw := value_at(context.get(AVAILABILITY, at.day, plant), at.hour)) is not None:
        return real_mw, "real"
    declared_mw = value_at(context.get(DECLARED, at.day, plant), at.hour)
    return declared_mw, None if declared_mw is None else "declared"
