"""Facts about the Colombia–Panama link."""

from typing import Literal

from embalse.facts.base import HourlyFact
from embalse.facts.fields import Code, Country, HourlyMw, HourlyPrice, HourlyShare


class Rationing(HourlyFact):
    """The share of a country's demand that is rationed. Above zero stands for a declaration."""

    KEY = ("country", "day")
    VALUE = "share"

    kind: Literal["rationing"] = "rationing"
    country: Country
    share: HourlyShare


class PanamaPrice(HourlyFact):
    """Panama's spot price."""

    KEY = ("day",)
    VALUE = "usd_per_mwh"

    kind: Literal["panama_price"] = "panama_price"
    usd_per_mwh: HourlyPrice


class LinkCommitment(HourlyFact):
    """Firm power that a plant owes to the other country."""

    KEY = ("plant", "day")
    VALUE = "mw"

    kind: Literal["link_commitment"] = "link_commitment"
    plant: Code
    mw: HourlyMw


class LinkCapacity(HourlyFact):
    """The most that the link can carry."""

    KEY = ("day",)
    VALUE = "mw"

    kind: Literal["link_capacity"] = "link_capacity"
    mw: HourlyMw
