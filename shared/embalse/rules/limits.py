"""The sizes that a quantity cannot have, and those that it is unlikely to have."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from embalse.quantities import KW_PER_MW
from embalse.rules.rulebook import Parameters

_DAY, _MONTH, _YEAR = 24, 31 * 24, 366 * 24
_SLIGHT_KWH = 1000
"""A series as small as a plant's own consumption does fall to almost nothing."""
_TIMES = "limit_capacity_times"


class Limit(NamedTuple):
    """The ceiling is the parameter × `scale`, and × the capacity of `of` if that is given."""

    parameter: str
    scale: int | Decimal = 1
    of: Literal["plant", "reservoir"] | None = None
    small: Literal["any", "all"] | None = None
    """Whether a tiny value is unlikely in any one place, or only when all of them are tiny."""
    otherwise: "Limit | None" = None
    """What holds while `of` is not registered, for a kind that is used all the same."""


def _plant_kwh(hours: int) -> Limit:
    return Limit(_TIMES, hours * KW_PER_MW, "plant", "all")


_PRICE = Limit("limit_price_cop_per_kwh", small="any")
_USD = Limit("limit_price_usd_per_mwh", small="any")
_ANY_PLANT_MW = Limit("limit_plant_mw")
_ANY_PLANT_DAY = Limit("limit_plant_mw", _DAY * KW_PER_MW)
_PLANT_MW = Limit(_TIMES, of="plant", small="all")
_PLANT_YEAR_MWH = Limit(_TIMES, _YEAR, "plant")
_LINK_MW = Limit("limit_link_mw", small="all")
_LINK_KWH = Limit("limit_link_mw", KW_PER_MW)
_DEMAND = Limit("limit_demand_kwh")
_STORED = Limit("limit_stored_kwh")
_OF_RESERVOIR = Limit(_TIMES, of="reservoir")
_INFLOW = Limit("limit_inflow_kwh")
_INCOME = Limit("limit_grid_income_cop")
_FUEL = Limit("limit_fuel_mbtu", small="any")
# A group may declare under the code of one of its units, so that unit's capacity is no bound.
_AUDITED = {
    "capacity_mw": _ANY_PLANT_MW,
    "heat_rate_mbtu_per_mwh": Limit("limit_heat_rate_mbtu_per_mwh", small="any"),
    "supply_mbtu": _FUEL,
    "transport_mbtu": _FUEL,
}

LIMITS: Mapping[str, Mapping[str, Limit]] = {
    "plant": {"capacity_mw": _ANY_PLANT_MW, "firm_mw": _PLANT_MW},
    "reservoir": {"capacity_kwh": _STORED, "nep_kwh": _OF_RESERVOIR, "npv_kwh": _OF_RESERVOIR},
    "metering": {"kwh": _plant_kwh(1)},
    "availability": {"mw": _PLANT_MW},
    "declared_availability": {"mw": _PLANT_MW._replace(otherwise=_ANY_PLANT_MW)},
    "offer": {"cop_per_kwh": _PRICE, "start_stop_cop": Limit("limit_start_stop_cop")},
    "adjusted_price": {"cop_per_kwh": _PRICE},
    "operator_price": {"cop_per_kwh": _PRICE},
    "national_forecast": {"kwh": _DEMAND},
    "demand": {"kwh": _DEMAND},
    "demand_forecast": {"kwh": _DEMAND},
    "spot_price": {"cop_per_kwh": _PRICE},
    "losses": {"kwh": Limit("limit_losses_kwh")},
    "restrictions": {"cop": Limit("limit_restrictions_cop")},
    "interest_rate": {"effective_annual": Limit("limit_interest_rate")},
    "reservoir_level": {"kwh": _OF_RESERVOIR},
    "thermal_requirement": dict.fromkeys(("kwh", "rationing_kwh"), _DEMAND._replace(scale=_DAY)),
    "storage_cap": {"kwh": _STORED},
    "eve_sale": {"kwh": _plant_kwh(_DAY), "cop_per_kwh": _PRICE},
    "obligation": {"kwh": _plant_kwh(_DAY)},
    "backup_contract": {"kwh": _ANY_PLANT_DAY},
    "operator_predispatch": {"kwh": _plant_kwh(1)},
    "operator_pbp": {"cop_per_kwh": _PRICE},
    "operator_poa": {"cop_per_kwh": _PRICE},
    "firm_energy": {"enficc_kwh_per_day": _plant_kwh(_DAY)},
    "operator_edh": {"kwh_per_day": _plant_kwh(_DAY)},
    "inflow_series": {"kwh": _STORED},
    "inflow": {"kwh": _INFLOW},
    "mean_inflow": {"kwh": _INFLOW},
    "demand_projection": {"kwh": _DEMAND._replace(scale=_MONTH)},
    "grid_assets": {"replacement_cop": Limit("limit_grid_assets_cop")},
    "annual_demand": {"kwh": _DEMAND._replace(scale=_YEAR)},
    "tender_bid": {"incomes_cop": _INCOME},
    "asset_units": {"quantity": Limit("limit_asset_units")},
    "unit_cost": {"cop": Limit("limit_unit_cost_cop")},
    "producer_price_index": {"index": Limit("limit_price_index", small="any")},
    "transmission_year": {"dtf_percent": Limit("limit_interest_rate", 100)},
    "transmission_earned": {"cop": _INCOME},
    "panama_price": {"usd_per_mwh": _USD},
    "link_commitment": {"mw": _PLANT_MW},
    "link_capacity": {"mw": _LINK_MW},
    "link_curve": {"mw": _LINK_MW, "cop_per_kwh": _PRICE, "usd_per_mwh": _USD},
    "exchange_rate": {"cop_per_usd": Limit("limit_cop_per_usd", small="any")},
    "link_metering": {"kwh": _LINK_KWH},
    "link_design": {"cmax_mw": _LINK_MW},
    "link_right": {"mw": _LINK_MW},
    "export_request": {"kwh": _LINK_KWH},
    "export_cost": {"cop": Limit("limit_restrictions_cop")},
    "edaptm_declaration": {
        **_AUDITED,
        "enficc_kwh_per_day": _ANY_PLANT_DAY,
        "declared_kwh": Limit("limit_plant_mw", _MONTH * KW_PER_MW),
    },
    "edaptm_audit": _AUDITED,
    "annual_obligation": {"oef_mwh": _PLANT_YEAR_MWH._replace(small="all")},
    "panama_hydro_firmness": {"firm_mwh": Limit(_TIMES, _MONTH, "plant", "all")},
    "panama_thermal_firmness": {"committed_mw": Limit(_TIMES, of="plant")},
    "obligation_cession": {"mwh": _PLANT_YEAR_MWH},
    "firmness_sale": {"mw": _PLANT_MW, "mwh_per_day": Limit(_TIMES, _DAY, "plant", "all")},
}
"""By kind and field. A quantity that is not here is bounded by its own type, as a share is."""

STEADY: Mapping[str, Literal["any", "all"]] = {
    "demand": "any",
    "demand_forecast": "any",
    "national_forecast": "any",
    "reservoir_level": "any",
    "obligation": "any",
    "inflow": "any",
    "mean_inflow": "any",
    "losses": "all",
    "restrictions": "all",
}
"""Kinds whose one quantity does not change by hundreds of times, with `small` as in a Limit."""


class Bound(NamedTuple):
    field: str
    most: Decimal
    least: Decimal | None
    limit: Limit


class Breach(NamedTuple):
    is_impossible: bool
    field: str
    values: dict[int, Decimal]
    """Those at fault, by their place in the field's list, from 1."""
    bound: Decimal
    parameter: str
    of: str | None = None

    @property
    def worst(self) -> Decimal:
        values = self.values.values()
        return max(values, key=abs) if max(map(abs, values)) > self.bound else min(values)


@lru_cache(maxsize=4096)
def bounds(kind: str, parameters: Parameters, capacity: Decimal | None) -> Sequence[Bound]:
    """`capacity` is in MW for a plant, and in kWh for a reservoir."""
    found = []
    for field, stated in LIMITS.get(kind, {}).items():
        limit = stated.otherwise if stated.of and capacity is None else stated
        if limit is None:
            continue
        if limit.of and capacity is not None:
            most = capacity * limit.scale * parameters.number(limit.parameter)
            least = capacity * limit.scale / parameters.number("unlikely_smaller_times")
        else:
            most = parameters.number(limit.parameter) * limit.scale
            least = most / parameters.number("unlikely_below_limit_times")
        found.append(Bound(field, most, least if limit.small else None, limit))
    return found


@lru_cache(maxsize=4096)
def plainly_within(most: Decimal, least: Decimal) -> Callable[[bytes], bool]:
    """Tells from the JSON of a day's values, by their digits alone, that none is above `most` and
    that one is above `least`. They must have no sign. False only means: look closer.
    """
    whole = str(int(most))
    is_large = re.compile(
        rf'"(?:[{whole[0]}-9]|[0-9]{{2}})[0-9]{{{len(whole) - 1}}}'.encode()
    ).search
    is_enough = re.compile(rf'"[1-9][0-9]{{{max(0, least.adjusted() + 1)}}}'.encode()).search
    return lambda values: not is_large(values) and is_enough(values) is not None


def breaches(fields: Mapping[str, Any], within: Sequence[Bound]) -> Iterator[Breach]:
    """Each field holds a number as text, a list of those, or None."""
    for field, most, least, limit in within:
        stated = fields.get(field)
        texts = stated if type(stated) is list else [stated]
        sizes = sorted(filter(None, map(Decimal, filter(None, set(texts)))))
        if not sizes:
            continue
        if sizes[-1] > most or -sizes[0] > most:
            past = {at: size for at, size in _numbered(texts) if abs(size) > most}
            yield Breach(True, field, past, most, limit.parameter, limit.of)
        elif least and sizes[-1 if limit.small == "all" else 0] < least:
            tiny = {at: size for at, size in _numbered(texts) if 0 < size < least}
            by = "unlikely_smaller_times" if limit.of else "unlikely_below_limit_times"
            yield Breach(False, field, tiny, least, by, limit.of)


def steady_field(kind: str) -> str:
    return next(iter(LIMITS[kind]))


def steady_sizes(kind: str, fields: Mapping[str, Any]) -> list[Decimal]:
    """In order, without sign or zeros."""
    stated = fields[steady_field(kind)]
    texts = stated if type(stated) is list else [stated]
    return sorted(map(abs, filter(None, map(Decimal, filter(None, texts)))))


def out_of_scale(kind: str, stated: Any, usual: Decimal, parameters: Parameters) -> Breach | None:
    """Values of a STEADY kind that are far from its series' usual size. A zero is not."""
    field, times = steady_field(kind), parameters.number("unlikely_smaller_times")
    sizes = {at: n for at, n in _numbered(stated if type(stated) is list else [stated]) if n}
    if large := {at: size for at, size in sizes.items() if abs(size) > usual * times}:
        return Breach(False, field, large, usual * times, "unlikely_smaller_times")
    tiny = {at: size for at, size in sizes.items() if abs(size) < usual / times}
    if tiny and usual >= _SLIGHT_KWH and (STEADY[kind] == "any" or tiny == sizes):
        return Breach(False, field, tiny, usual / times, "unlikely_smaller_times")
    return None


def _numbered(texts: Sequence[str | None]) -> Iterator[tuple[int, Decimal]]:
    return ((at, Decimal(text)) for at, text in enumerate(texts, 1) if text is not None)
