"""Facts behind the predispatch and the condition of the system."""

from typing import Annotated, Literal

from pydantic import Field

from embalse.facts.base import Fact, HourlyFact
from embalse.facts.fields import (
    Code,
    Day,
    Flag,
    HourlyKwh,
    HourlyPrice,
    Kwh,
    Month,
    Price,
    Share,
    choice,
    whole,
)

WHOLE_SYSTEM = "SIN"
"""The `river` of an inflow that is already the total of the system."""

_TWELVE = Field(min_length=12, max_length=12)


class RiskDeclaration(Fact):
    """The authority's word on the system's condition. `computed` hands it back to the indices."""

    KEY = ("day",)

    kind: Literal["risk_declaration"] = "risk_declaration"
    day: Day
    condition: Annotated[str, choice("normal", "vigilance", "risk", "computed")]


class OperatorPredispatch(HourlyFact):
    """A plant's energy in the operator's ideal predispatch. A day's facts replace our schedule."""

    KEY = ("plant", "day")
    VALUE = "kwh"

    kind: Literal["operator_predispatch"] = "operator_predispatch"
    plant: Code
    kwh: HourlyKwh


class OperatorPrice(HourlyFact):
    """The price of the operator's ideal predispatch. Its peak hours give the operator's PBP."""

    KEY = ("day",)
    VALUE = "cop_per_kwh"

    kind: Literal["operator_price"] = "operator_price"
    cop_per_kwh: HourlyPrice


class OperatorPbp(Fact):
    """The operator's peak price (PBP) for a day. It replaces ours."""

    KEY = ("day",)

    kind: Literal["operator_pbp"] = "operator_pbp"
    day: Day
    cop_per_kwh: Price


class OperatorPoa(Fact):
    """The operator's adjusted offer price (POA) for a day. It replaces ours."""

    KEY = ("day",)

    kind: Literal["operator_poa"] = "operator_poa"
    day: Day
    cop_per_kwh: Price


class FirmEnergy(Fact):
    """A plant's verified firm energy (ENFICC). Only plants that have one count in the ED index."""

    KEY = ("plant", "from")

    kind: Literal["firm_energy"] = "firm_energy"
    plant: Code
    from_: Day = Field(alias="from")
    enficc_kwh_per_day: Kwh
    centrally_dispatched: Flag = Field(default=True, description="If not, it counts in EDPNDC.")
    has_obligation: Flag = Field(
        default=True, description="A centrally dispatched plant counts only if it holds OEF."
    )


class OperatorEdh(Fact):
    """The operator's available energy (EDH) of a hydro plant. It replaces our model."""

    KEY = ("plant", "day")

    kind: Literal["operator_edh"] = "operator_edh"
    plant: Code
    day: Day
    kwh_per_day: Annotated[list[Kwh], _TWELVE] = Field(
        description="For 12 months, from the month of `day`."
    )


class InflowSeries(Fact):
    """A year of the historical inflows that a hydro plant's agent declared, in energy."""

    KEY = ("plant", "year")

    kind: Literal["inflow_series"] = "inflow_series"
    plant: Code
    year: Annotated[int, whole(1900, 2100)]
    kwh: Annotated[list[Kwh], _TWELVE] = Field(description="Each month's total, from January.")


class Inflow(Fact):
    """A river's inflow on a day, in energy (the operator's "Aportes Energía")."""

    KEY = ("river", "day")

    kind: Literal["inflow"] = "inflow"
    river: Code = Field(description="`SIN` is the whole system, and replaces the sum of rivers.")
    day: Day
    kwh: Kwh


class MeanInflow(Fact):
    """The historical mean of a river's inflow for a day ("Aportes Media Histórica Energía")."""

    KEY = ("river", "day")

    kind: Literal["mean_inflow"] = "mean_inflow"
    river: Code = Field(description="`SIN` is the whole system, and replaces the sum of rivers.")
    day: Day
    kwh: Kwh


class DemandProjection(Fact):
    """A month's demand in the medium scenario of UPME's projections."""

    KEY = ("month", "from")

    kind: Literal["demand_projection"] = "demand_projection"
    month: Month
    from_: Day = Field(alias="from", description="The day that the projection was published.")
    kwh: Kwh = Field(description="For the whole month.")


class EnergyAnalysis(Fact):
    """The energy analysis (AE) that the National Operation Council delivered on a day."""

    KEY = ("day",)

    kind: Literal["energy_analysis"] = "energy_analysis"
    day: Day
    verec: Annotated[list[Share], _TWELVE] = Field(
        description="Expected rationing for 12 months from the month of `day`: 0.015 is 1.5 %."
    )
