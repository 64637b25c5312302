"""Facts behind the equivalence of Colombia's firm energy and Panama's firm power."""

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from embalse.facts.base import Fact
from embalse.facts.fields import MAX_KWH, Code, Day, Mw, Share, Year, choice, quantity, whole
from embalse.facts.link import Direction
from embalse.quantities import ENERGY_PLACES, KW_PER_MW, energy

Mwh = Annotated[Decimal, quantity(ENERGY_PLACES, MAX_KWH // KW_PER_MW, unit="MWh")]


class LinkRight(Fact):
    """An agent's financial rights of access to the link (DFACI), in one direction."""

    KEY = ("agent", "direction", "year")

    kind: Literal["link_right"] = "link_right"
    agent: Code
    direction: Direction
    year: Year
    mw: Mw


class Firmness(Fact):
    """What a plant's own operator certifies, so that it can sell firmness abroad for a year."""

    KEY = ("plant", "year")

    plant: Code
    year: Year
    calculated_on: Day | None = Field(
        default=None, description="The day whose link and plant are used; by default 1 January."
    )


class AnnualObligation(Firmness):
    """A Colombian plant's firm energy obligation (OEF) for a year."""

    kind: Literal["annual_obligation"] = "annual_obligation"
    oef_mwh: Mwh
    committed_mwh: Mwh = Field(default=energy(0), description="The part that is already sold.")

    @model_validator(mode="after")
    def _commits_no_more_than_it_has(self) -> Self:
        if self.committed_mwh > self.oef_mwh:
            raise ValueError(f"committed_mwh: {self.committed_mwh} is more than oef_mwh")
        return self


class PanamaHydroFirmness(Firmness):
    """A Panamanian hydro plant's firm energy (EF) in its month of highest exceedance."""

    kind: Literal["panama_hydro_firmness"] = "panama_hydro_firmness"
    firm_mwh: Mwh = Field(description="EF: the month's energy at 95 % exceedance.")
    month_days: Annotated[int, whole(28, 31)] = Field(description="d: the days of that month.")
    committed_mwh: Mwh = Field(default=energy(0), description="The part that is already sold.")

    @model_validator(mode="after")
    def _commits_no_more_than_it_has(self) -> Self:
        if self.committed_mwh > self.firm_mwh:
            raise ValueError(f"committed_mwh: {self.committed_mwh} is more than firm_mwh")
        return self


class PanamaThermalFirmness(Firmness):
    """A Panamanian thermal plant. Its PFLP and CE are the plant's `firm_mw` and `capacity_mw`."""

    kind: Literal["panama_thermal_firmness"] = "panama_thermal_firmness"
    committed_mw: Mw = Field(default=energy(0), description="The PFLP that is already sold.")
    ihf: Share | None = Field(default=None, description="By default, its official IHF.")


class ObligationCession(Fact):
    """OEF that a Colombian plant cedes to a retailer, who may then sell it in Panama."""

    KEY = ("plant", "agent", "year")

    kind: Literal["obligation_cession"] = "obligation_cession"
    plant: Code
    agent: Code = Field(description="The retailer.")
    year: Year
    mwh: Mwh


class FuelHarmonisation(Fact):
    """From this day, the fuels whose contracts Panama checks as strictly as Colombia does."""

    KEY = ("day",)
    IS_READING = False

    kind: Literal["fuel_harmonisation"] = "fuel_harmonisation"
    day: Day
    fuels: list[Annotated[str, choice("coal", "gas")]]


class FirmnessSale(Fact):
    """All the firmness of a plant that an agent was awarded in the other country for a year."""

    KEY = ("plant", "agent", "year")

    kind: Literal["firmness_sale"] = "firmness_sale"
    plant: Code
    agent: Code
    year: Year
    mw: Mw | None = Field(default=None, description="Firm power, for a Colombian plant.")
    mwh_per_day: Mwh | None = Field(default=None, description="Firm energy, for a Panamanian one.")

    @model_validator(mode="after")
    def _sells_power_or_energy(self) -> Self:
        if (self.mw is None) == (self.mwh_per_day is None):
            raise ValueError("mw: give either mw or mwh_per_day")
        return self
