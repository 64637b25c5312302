"""Says what a calculation lacks when it has nothing to show, and what XM calls that."""

from collections.abc import Iterator
from dataclasses import dataclass

from embalse.engine.fact_store import FactStore, is_hourly
from embalse.facts.editions import current_value
from embalse.ingest.catalog import series
from embalse.ingest.remarks import some
from embalse.rules.outage import INDEXED_TECHNOLOGIES
from embalse.store.queries import Books

_OUTAGE_INDEX = "outage_index"
_FORECAST = "national_forecast or demand_forecast"
_CALLED = {
    "metering": f"real generation ({series.METERING.name})",
    "availability": f"real availability ({series.AVAILABILITY.name})",
    "declared_availability": f"declared availability ({series.DECLARED.name}, or OFEI)",
    "offer": f"offers ({series.OFFER.name}, or OFEI)",
    _FORECAST: "the demand forecast (PRON_SIN or dDEM)",
    "losses": f"losses ({series.LOSSES.name})",
    "spot_price": f"the spot price ({series.SPOT_PRICE.name})",
    "demand": f"real demand ({series.DEMAND.name})",
    "inflow": f"inflows ({series.INFLOW.name})",
    "mean_inflow": f"their historical mean ({series.MEAN_INFLOW.name})",
    "reservoir_level": f"reservoir levels ({series.LEVEL.name})",
    "plant": f"registration (ListadoGeneracion, or {series.PLANT_LIST.name} with CapEfecNeta)",
}


@dataclass(frozen=True)
class _Calculation:
    name: str
    result: str
    needs: tuple[str, ...]
    """Kinds of fact. Of those joined by ` or `, any one will do."""


_CALCULATIONS = (
    _Calculation("The predispatch", "predispatch", ("offer", "declared_availability", _FORECAST)),
    _Calculation("The settlement of losses", "loss_settlement", ("losses", "spot_price", "demand")),
    _Calculation("HSIN", "hydrology", ("inflow", "mean_inflow")),
    _Calculation(
        "The risk evaluation",
        "risk_evaluation",
        ("reservoir_level", "inflow", "demand_projection or energy_analysis"),
    ),
    _Calculation(
        "EVE",
        "eve_lot",
        (
            "reservoir",
            "reservoir_level",
            "offer",
            "metering",
            "risk_declaration",
            "thermal_requirement or eve_sale",
        ),
    ),
)


def lacks(books: Books, result: str | None = None) -> Iterator[str]:
    """A line for each calculation that the facts go some way towards, or for one kind of result."""
    facts = FactStore(books.store)
    shown = {
        kind for kind, by in books.counts().items() if by.get("final") or by.get("provisional")
    } - {"waiting", "finding"}
    if result in (None, _OUTAGE_INDEX):
        yield from _of_outage_index(books, facts, is_asked=bool(result) or not shown)
    for calculation in _CALCULATIONS:
        if calculation.result in shown or result not in (None, calculation.result):
            continue
        needs = calculation.needs
        absent = [need for need in needs if not any(_has(facts, k) for k in need.split(" or "))]
        has_begun = len(absent) < len(needs) if not shown else 2 * len(absent) <= len(needs)
        if absent and (result or has_begun):
            *others, last = (_CALLED.get(need, f"your {need} facts") for need in absent)
            listed = f"{', '.join(others)} and {last}" if others else last
            yield f"{calculation.name} has nothing to show: it lacks {listed}"


def _of_outage_index(books: Books, facts: FactStore, is_asked: bool) -> Iterator[str]:
    metered, available, declared = (
        {plant for plant in facts.subjects(kind) if _has(facts, kind, plant)}
        for kind in ("metering", "availability", "declared_availability")
    )
    registered = {plant: _technologies(facts, plant) for plant in facts.subjects("plant")}
    indexed = {plant for plant, kinds in registered.items() if kinds & INDEXED_TECHNOLOGIES}
    in_series = indexed & (metered | available | declared)
    rated = set(books.subjects(_OUTAGE_INDEX))
    expected = in_series if in_series or rated or not is_asked else indexed
    unregistered = {plant for plant in metered | available if not registered.get(plant)}
    lacking = {
        "availability": expected - available,
        "metering": (expected if is_asked else expected & available) - metered,
        "plant": unregistered if not rated else set(),
    }
    if not (rated or indexed or available) and unregistered:
        lacking["availability"] = unregistered
    for kind, plants in lacking.items():
        if plants:
            verb = "has" if len(plants) == 1 else "have"
            yield f"{some(sorted(plants))} {verb} no {_CALLED[kind]}, which IHdía needs"


def _has(facts: FactStore, kind: str, subject: str | None = None) -> bool:
    """Whether any fact is in force. The first key mostly tells, so they are read one by one."""
    subjects = facts.subjects(kind) if subject is None else [subject]
    keys = (key for one in subjects for key in facts.keys(kind, one))
    return any(current_value(facts.editions_on(kind, [key])[0], is_hourly(kind)) for key in keys)


def _technologies(facts: FactStore, plant: str) -> set[str]:
    current = (
        max(editions, key=lambda e: e.rank) for _, editions in facts.editions("plant", plant)
    )
    return {edition.value["technology"] for edition in current if edition.value}
