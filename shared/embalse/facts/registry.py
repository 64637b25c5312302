"""Plants and reservoirs. Each fact holds from its day until the next, and the first also before."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, model_validator

from embalse.facts.base import Fact
from embalse.facts.fields import Code, Country, EarlyDay, Flag, Kwh, Mw, PositiveMw, choice

REGISTRIES = ("plant", "reservoir")
"""The kinds that register a code. Other facts name it in a field of the same name."""

THERMAL = frozenset({"gas", "coal", "liquid"})

Technology = Annotated[str, choice("hydro", "gas", "coal", "liquid", "solar", "wind", "other")]


class Plant(Fact):
    """A generating plant, or a unit that runs alone. `capacity_mw` is its CEN."""

    KEY = ("plant", "from")
    TOPIC = "registry"
    KEY_DEFAULTS: ClassVar[dict[str, str]] = {"from": "commissioned"}

    kind: Literal["plant"] = "plant"
    plant: Code
    agent: Code
    technology: Technology
    capacity_mw: PositiveMw
    commissioned: EarlyDay
    from_: EarlyDay = Field(alias="from", description="Defaults to `commissioned`.")
    country: Country = "CO"
    special_or_new: Flag = False
    firm_mw: Mw | None = None
    aliases: list[Code] = Field(default=[], description="Its names in the operator's files.")

    @model_validator(mode="before")
    @classmethod
    def _from_commissioning(cls, data: Any) -> Any:
        return cls.with_key_defaults(data) if isinstance(data, dict) else data

    @property
    def is_thermal(self) -> bool:
        return self.technology in THERMAL


class Reservoir(Fact):
    """A reservoir of a hydro plant, in energy, with its NEP and NPV levels."""

    KEY = ("reservoir", "from")
    TOPIC = "registry"

    kind: Literal["reservoir"] = "reservoir"
    reservoir: Code
    from_: EarlyDay = Field(alias="from")
    plant: Code
    capacity_kwh: Kwh
    nep_kwh: Kwh
    npv_kwh: Kwh
    aliases: list[Code] = Field(default=[], description="Its names in the operator's files.")
