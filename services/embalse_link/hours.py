"""An hour on the link, as the flow and the settlement both see it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from embalse.days import HOURS
from embalse.engine.processor import Context
from embalse.facts.link import LinkCurve
from embalse.facts.registry import Plant
from embalse.facts.series import value_at
from embalse.quantities import price
from embalse.rules import link
from embalse.rules.link_curves import CurveName
from embalse_link.tables import COMMITMENTS, CURVES, PLANTS, RATIONING


@dataclass(frozen=True)
class LinkHour:
    day: date
    hour: int
    colombia_share: Decimal | None
    panama_share: Decimal | None
    commitments_mw: list[tuple[Plant, Decimal]]
    unregistered: list[str]
    """Plants with a commitment whose country is not known yet."""
    curves: dict[CurveName, LinkCurve]
    absent: list[str]
    """The commitments that it lacks, of plants that had one before and have not left."""

    @property
    def mode(self) -> link.Mode:
        return link.mode_of(self.colombia_share, self.panama_share)

    @property
    def sigma(self) -> Decimal:
        return self.colombia_share or price(0)


def link_hours(context: Context, day: date) -> Iterator[LinkHour]:
    colombia, panama = (context.get(RATIONING, day, country) for country in ("CO", "PA"))
    commitments = context.rows(COMMITMENTS, day)
    plants = {code: context.in_force(PLANTS, code, day) for code in commitments}
    curves = context.rows(CURVES, day).values()
    due = context.due(COMMITMENTS, day) - commitments.keys() if commitments else ()
    absent = [f"link_commitment of {code}" for code in sorted(due)]
    for hour in HOURS:
        known = {code: mw for code, s in commitments.items() if (mw := s.at(hour)) is not None}
        yield LinkHour(
            day,
            hour,
            value_at(colombia, hour),
            value_at(panama, hour),
            [(plant, mw) for code, mw in known.items() if (plant := plants[code])],
            [code for code in known if plants[code] is None],
            # Rows are in order of `from_hour`, so the last one to have started is kept.
            {(curve.country, curve.side): curve for curve in curves if curve.from_hour <= hour},
            absent,
        )


def committed_days(context: Context, plant: str) -> list[str]:
    """The days of rationing on which a plant has a commitment."""
    return [day for day in context.groups(RATIONING) if context.get(COMMITMENTS, day, plant)]


def awaits_curve(context: Context, at: LinkHour) -> bool:
    """Whether one country is rationed and has not yet called on the commitments owed to it."""
    rationed = link.RATIONED[at.mode]
    return (
        len(rationed) == 1
        and (rationed[0], "import") not in at.curves
        and context.rules.on(at.day).flag("link_settlement_needs_curve")
    )
