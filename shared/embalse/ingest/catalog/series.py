"""The operator's series that settlement uses, and the fact that each becomes."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import IntEnum

from embalse.errors import excerpt
from embalse.tabular.errors import FileError
from embalse.tabular.words import heading_words

# An hour at 1 kW is 1 kWh, and the operator labels hourly series with either.
_IN_KWH = {"kwh": 1, "kw": 1, "mwh": 10**3, "mw": 10**3, "gwh": 10**6, "twh": 10**9}
_MULTIPLES = {
    "miles de millones": 10**9,
    "miles millones": 10**9,
    "millones": 10**6,
    "miles": 10**3,
}
_MULTIPLE = re.compile(rf"\b({'|'.join(_MULTIPLES)})\b")
_MULTIPLE_OF_UNIT = re.compile(rf"{_MULTIPLE.pattern}( de)? (pesos|cop|{'|'.join(_IN_KWH)})")


class Trust(IntEnum):
    """Of two series that give the same fact, the higher wins, however old its download."""

    SCHEDULE = 0
    REDISPATCH = 1
    INFERRED = 2
    SUBSTITUTE = 3
    ACTUAL = 4


@dataclass(frozen=True, eq=False)
class Series:
    name: str
    """Its MetricId in API XM, where it has one."""
    kind: str
    field: str
    subject: str | None = None
    daily: bool = False
    """Its fact has one value for the day."""
    blank_is_zero: bool = False
    """The operator leaves an idle hour empty."""
    trust: Trust = Trust.ACTUAL
    caveat: str | None = None

    @property
    def is_price(self) -> bool:
        return self.field == "cop_per_kwh"

    @property
    def is_schedule(self) -> bool:
        return self.trust <= Trust.REDISPATCH

    def scale(self, *labels: str) -> Decimal:
        """What turns a value into the fact's unit, going by the first label that names a unit.

        With none, values are in the operator's usual kWh, kW, COP/kWh or COP.
        """
        in_kwh = times = 1
        for label in labels:
            words = heading_words(label)
            if {"usd", "us", "dolares"} & set(words):
                raise FileError(f"{excerpt(label)} is in dollars, and {self.kind} is not")
            # Money needs no unit after its multiple: `millones $` has lost its sign by now.
            pattern = _MULTIPLE if self.field == "cop" else _MULTIPLE_OF_UNIT
            multiple, unit = pattern.search(" ".join(words)), unit_in(label)
            if multiple or unit:
                times = _MULTIPLES[multiple[1]] if multiple else 1
                in_kwh = _IN_KWH[unit or "kwh"]
                break
        if self.field == "cop":
            return Decimal(times)
        if self.is_price:
            return Decimal(times) / in_kwh
        return Decimal(times * in_kwh) / _IN_KWH[self.field]


def unit_in(label: str) -> str | None:
    words = (word.removeprefix("cop") for word in heading_words(label))
    return next((word for word in words if word in _IN_KWH), None)


METERING = Series("Gene", "metering", "kwh", "plant", blank_is_zero=True)
IDLE = replace(METERING, name="idle days", trust=Trust.INFERRED)
SCHEDULE = replace(
    METERING,
    name="GeneProgDesp",
    trust=Trust.SCHEDULE,
    caveat="the schedule stands in for metering, until real metering replaces it",
)
REDISPATCH = replace(SCHEDULE, name="GeneProgRedesp", trust=Trust.REDISPATCH)
AVAILABILITY = Series("DispoReal", "availability", "mw", "plant")
DECLARED = Series("DispoDeclarada", "declared_availability", "mw", "plant")
OFFER = Series("PrecOferDesp", "offer", "cop_per_kwh", "plant")
SPOT_PRICE = Series("PrecBolsNaci", "spot_price", "cop_per_kwh")
DEMAND = Series("DemaReal", "demand", "kwh", "agent", blank_is_zero=True)
DEMAND_BY_MARKET = replace(DEMAND, name="regulated + unregulated demand")
COMMERCIAL_DEMAND = replace(
    DEMAND,
    name="DemaCome",
    trust=Trust.SUBSTITUTE,
    caveat="commercial demand stands in for real demand, though it already includes grid losses",
)
FORECAST = Series("dDEM Total", "demand_forecast", "kwh")
NATIONAL_FORECAST = Series(
    "PRON_SIN",
    "national_forecast",
    "kwh",
    caveat="plants that declare availability and make no offer serve it first, registered or not",
)
OPERATOR_PRICE = Series("iMAR", "operator_price", "cop_per_kwh")
ADJUSTED_PRICE = Series("prices set to the POA", "adjusted_price", "cop_per_kwh", "plant")
INFERRED_POA = Series(
    "prices set to the POA",
    "operator_poa",
    "cop_per_kwh",
    daily=True,
    caveat="the POA is inferred from a pattern, a dear price that several plants share, which the "
    "operator does not document. Those prices are taken as adjusted, and not as the plants' offers",
)
LOSSES = Series("PerdidasEner", "losses", "kwh")
RESTRICTIONS = Series("RestAliv", "restrictions", "cop")
GROSS_RESTRICTIONS = replace(
    RESTRICTIONS,
    name="RestSinAliv",
    trust=Trust.SUBSTITUTE,
    caveat="restrictions before relief stand in for those after relief (RestAliv)",
)
LEVEL = Series("VoluUtilDiarEner", "reservoir_level", "kwh", "reservoir", daily=True)
OBLIGATION = Series("ObligEnerFirme", "obligation", "kwh", "plant", daily=True)
INFLOW = Series("AporEner", "inflow", "kwh", "river", daily=True)
MEAN_INFLOW = Series("AporEnerMediHist", "mean_inflow", "kwh", "river", daily=True)
CAPACITY = Series("CapEfecNeta", "plant", "mw", "plant", daily=True)
"""It makes no fact of its own, and completes the list of plants."""
PLANT_LIST = replace(CAPACITY, name="ListadoRecursos")

API_SERIES = (
    *(METERING, AVAILABILITY, DECLARED, OFFER, SPOT_PRICE, DEMAND, LOSSES, RESTRICTIONS),
    *(LEVEL, OBLIGATION, INFLOW, MEAN_INFLOW),
    *(SCHEDULE, REDISPATCH, COMMERCIAL_DEMAND, GROSS_RESTRICTIONS),
)

SIMEM_VARIABLES = {
    "PB_Nal": SPOT_PRICE,
    "GReal": METERING,
    "DispReal": AVAILABILITY,
    "DispDeclarada": DECLARED,
    "DdaReal": DEMAND,
    "DdaRealRegulada": DEMAND_BY_MARKET,
    "DdaRealNoRegulada": DEMAND_BY_MARKET,
    "DdaCom": COMMERCIAL_DEMAND,
    "OEFDiaria": OBLIGATION,
    "CapEfectivaNeta": CAPACITY,
}

ENTITIES = {
    None: "Sistema",
    "plant": "Recurso",
    "agent": "Agente",
    "reservoir": "Embalse",
    "river": "Rio",
}
"""What API XM calls each subject."""
