"""Facts behind energy sold and stored (EVE) and firm obligations."""

from typing import Literal

from embalse.facts.base import Fact
from embalse.facts.fields import Code, Day, Kwh, Price
from embalse.quantities import energy


class ReservoirLevel(Fact):
    """A reservoir's useful volume, in energy."""

    KEY = ("reservoir", "day")

    kind: Literal["reservoir_level"] = "reservoir_level"
    reservoir: Code
    day: Day
    kwh: Kwh


class ThermalRequirement(Fact):
    """The thermal generation that a risk day requires, and any energy to be rationed."""

    KEY = ("day",)

    kind: Literal["thermal_requirement"] = "thermal_requirement"
    day: Day
    kwh: Kwh
    rationing_kwh: Kwh = energy(0)


class StorageCap(Fact):
    """The most that may be sold and stored in a risk period, from this day on."""

    KEY = ("day",)

    kind: Literal["storage_cap"] = "storage_cap"
    day: Day
    kwh: Kwh


class EveSale(Fact):
    """A sale that the operator booked. A day's sales replace our selection for that day."""

    KEY = ("plant", "day")

    kind: Literal["eve_sale"] = "eve_sale"
    plant: Code
    day: Day
    kwh: Kwh
    cop_per_kwh: Price


class Obligation(Fact):
    """A plant's daily firm energy obligation."""

    KEY = ("plant", "day")

    kind: Literal["obligation"] = "obligation"
    plant: Code
    day: Day
    kwh: Kwh


class BackupContract(Fact):
    """Firm energy that one plant backs for another in the secondary market."""

    KEY = ("contract", "day")

    kind: Literal["backup_contract"] = "backup_contract"
    contract: Code
    day: Day
    seller: Code
    buyer: Code
    kwh: Kwh
