"""Adds each year's asset incomes into each transmitter's regulated income, with K."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import Table, fact_input, own_table
from embalse.facts.transmission import TransmissionEarned
from embalse.quantities import ZERO, money, price
from embalse.results.grid_income import (
    AssetIncome,
    Correction,
    IncomeShare,
    RegulatedIncome,
    TransmitterIncome,
)
from embalse.rules.grid_income import correction_cop, regulated_income_cop
from embalse_transmission.tables import YEARS


class Closing(NamedTuple):
    """What next year's K needs of a transmitter's year."""

    adjusted_cop: Decimal | None
    provisional: bool


EARNED = fact_input(TransmissionEarned, by="year")
ASSET_INCOMES = Table("asset_incomes", AssetIncome.model_validate_json)
CLOSINGS = own_table("income_closings", dict[str, Closing])

calculation = Calculation()


@calculation.on(YEARS)
def year_changed(context: Context, year: str) -> None:
    # The next open year may become the first, or cease to be.
    for affected in (year, *context.row_keys(YEARS, since=int(year) + 1)[:1]):
        context.stale(regulated_income, affected)


@calculation.on(EARNED)
def earnings_changed(context: Context, agent: str, year: str) -> None:
    context.stale(regulated_income, year)
    context.stale(regulated_income, int(year) + 1)


@calculation.job
def regulated_income(context: Context, when: str) -> list[TransmitterIncome | RegulatedIncome]:
    year, is_open = int(when), context.get(YEARS, "", when) is not None
    incomes = _transmitters(context, year) if is_open else []
    closings = {one.agent: Closing(one.adjusted_cop, bool(one.missing)) for one in incomes} or None
    if closings != context.get(CLOSINGS, "", year):
        context.put(CLOSINGS, "", year, closings)
        context.stale(regulated_income, year + 1)
    return [*incomes, _whole_grid(year, incomes)] if is_open else []


def total(amounts: Iterable[Decimal | None]) -> Decimal | None:
    """A sum of money, which is unknown if any of its terms is."""
    known = ZERO
    for amount in amounts:
        if amount is None:
            return None
        known += amount
    return money(known)


def _transmitters(context: Context, year: int) -> list[TransmitterIncome]:
    owned = defaultdict(list)
    for income in context.rows(ASSET_INCOMES, year).values():
        owned[income.agent].append(income)
    closings = context.get(CLOSINGS, "", year - 1) or {}
    # An owner whose last asset has gone is still owed its K.
    owed = {agent for agent, closing in closings.items() if closing.adjusted_cop != 0}
    earners = {*context.row_keys(EARNED, year - 1), *context.row_keys(EARNED, year)}
    return [
        _transmitter(context, agent, year, owned[agent], closings.get(agent))
        for agent in sorted({*owned, *owed, *earners})
    ]


def _transmitter(
    context: Context, agent: str, year: int, assets: list[AssetIncome], closing: Closing | None
) -> TransmitterIncome:
    missing = [f"{asset.asset}: {lack}" for asset in assets for lack in asset.missing]
    assumptions = {name for asset in assets for name in asset.assumptions}
    k_cop: Decimal | None = money(0)
    last = _last_year(context, agent, year - 1, closing)
    if last is not None:
        k_cop = None
        if not (last.adjusted_cop is None or last.earned_cop is None or last.dtf_percent is None):
            k_cop = correction_cop(last.adjusted_cop, last.earned_cop, last.dtf_percent)
        lacks = {
            "a final transmitter_income": closing.provisional if closing else False,
            "transmission_earned": last.earned_cop is None,
            "transmission_year with dtf_percent": last.dtf_percent is None,
        }
        missing += (f"{lack} for {year - 1}" for lack, found in lacks.items() if found)
    else:
        assumptions.add("regulated_income_first_year")
        if not assets:
            missing.append("transmission_asset")
    earned = context.get(EARNED, year, agent)
    if earned:
        assumptions.add("regulated_income_true_up")
    re_cop, rc_cop = total(a.re_cop for a in assets), total(a.rc_cop for a in assets)
    m_cop = None
    if not (re_cop is None or rc_cop is None or k_cop is None):
        m_cop = regulated_income_cop(re_cop, rc_cop, k_cop)
    return TransmitterIncome(
        agent=agent,
        year=year,
        m_cop=m_cop,
        re_cop=re_cop,
        rc_cop=rc_cop,
        k_cop=k_cop,
        adjusted_cop=total([k_cop, *(asset.adjusted_cop for asset in assets)]),
        earned_cop=earned.cop if earned else None,
        correction=last,
        assets=tuple(asset.asset for asset in assets),
        missing=tuple(missing),
        assumptions=tuple(sorted(assumptions)),
    )


def _last_year(
    context: Context, agent: str, year: int, closing: Closing | None
) -> Correction | None:
    """None when there is nothing to correct: in the grid's first year, or a new owner's."""
    opened, earned = context.get(YEARS, "", year), context.get(EARNED, year, agent)
    if opened:
        is_first = closing is None and earned is None
    else:
        is_first = not context.latest(YEARS, "", year) and not context.row_keys(EARNED, year)
    if is_first:
        return None
    return Correction(
        adjusted_cop=closing.adjusted_cop if closing else None,
        earned_cop=earned.cop if earned else None,
        dtf_percent=opened.dtf_percent if opened else None,
    )


def _whole_grid(year: int, incomes: list[TransmitterIncome]) -> RegulatedIncome:
    def over(amounts: Iterable[Decimal | None]) -> Decimal | None:
        return total(amounts) if incomes else None

    m_cop = over(one.m_cop for one in incomes)
    missing = [f"a final transmitter_income of {one.agent}" for one in incomes if one.missing]
    return RegulatedIncome(
        year=year,
        m_cop=m_cop,
        re_cop=over(one.re_cop for one in incomes),
        rc_cop=over(one.rc_cop for one in incomes),
        k_cop=over(one.k_cop for one in incomes),
        shares=tuple(
            IncomeShare(agent=one.agent, m_cop=one.m_cop, share=_share(one.m_cop, m_cop))
            for one in incomes
        ),
        missing=tuple(missing) if incomes else ("transmission_asset",),
        assumptions=tuple(sorted({name for one in incomes for name in one.assumptions})),
    )


def _share(part: Decimal | None, whole: Decimal | None) -> Decimal | None:
    return price(Fraction(part) / Fraction(whole)) if part is not None and whole else None
