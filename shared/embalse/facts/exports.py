"""Facts behind Colombia's exports in a risk period."""

from typing import Literal

from pydantic import Field

from embalse.facts.base import Fact, HourlyFact
from embalse.facts.fields import Code, Cop, Day, Flag, HourlyKwh


class Importer(Fact):
    """A country that imports from Colombia. `PA` is Panama, over the link."""

    KEY = ("importer", "from")

    kind: Literal["importer"] = "importer"
    importer: Code
    from_: Day = Field(alias="from")
    regulatory_agreement: Flag = Field(description="Importers that have one are served first.")


class ExportRequest(HourlyFact):
    """The security generation that an importer asks for. Nothing else is exported in risk."""

    KEY = ("importer", "day")
    VALUE = "kwh"

    kind: Literal["export_request"] = "export_request"
    importer: Code
    kwh: HourlyKwh


class ExportCost(Fact):
    """The extra cost that a day's export caused the Colombian market, if it caused any."""

    KEY = ("importer", "day")

    kind: Literal["export_cost"] = "export_cost"
    importer: Code
    day: Day
    cop: Cop
