"""A year's regulated income: of each asset, of each transmitter, and of the whole grid."""

from calendar import isleap
from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.quantities import exact
from embalse.results.base import Result, Row
from embalse.results.explanation import Explanation, figure, inputs
from embalse.rules.journal import Posting, agent_account, posting
from embalse.wording.phrases import joined, phrase


class ValuedUnit(Row):
    unit: str
    quantity: Decimal
    salt_quantity: Decimal
    adopted_year: int | None
    adopted_cop: Decimal | None
    ipp: tuple[Decimal | None, Decimal | None] | None = Field(
        description="Of December of the adopted year, and of the December before the income."
    )
    cost_cop: Decimal | None


class Valuation(Row):
    """An asset on the formula, at 31 December of the year before."""

    cre_cop: Decimal | None
    salt_cre_cop: Decimal | None = Field(description="The part of CRE under salt pollution.")
    caea_cop: Decimal | None
    ia_cop: Decimal | None
    aom_share: Decimal
    aom_salt_share: Decimal
    units: tuple[ValuedUnit, ...]

    def steps(self) -> list[str]:
        steps = [
            phrase(
                "cost of {unit} = cost of {adopted_year} × IPP now / IPP then = "
                "{adopted_cop:,} × {now:,} / {then:,} = {cost_cop:,} COP",
                unit,
                now=unit.ipp[1],
                then=unit.ipp[0],
            )
            for unit in self.units
            if unit.ipp
        ]
        terms = joined(" + ", (phrase("{quantity:,} × {cost_cop:,}", u) for u in self.units))
        cre, salt, caea = map(figure, (self.cre_cop, self.salt_cre_cop, self.caea_cop))
        upkeep = phrase("{cre} × {aom_share}", self, cre=cre)
        if self.salt_cre_cop:
            upkeep = phrase(
                "({cre} − {salt}) × {aom_share} + {salt} × {aom_salt_share}",
                self,
                cre=cre,
                salt=salt,
            )
        return [
            *steps,
            phrase(
                "CRE = Σ units × unit cost = {terms} = {cre} COP", terms=terms or "unknown", cre=cre
            ),
            phrase(
                "CAEA = CRE × (1 + %ANE) × rate / (1 − (1 + rate)^−years) = {caea} COP", caea=caea
            ),
            phrase(
                "IA = CAEA + CRE × %AOM = {caea} + {upkeep} = {ia_cop:,} COP",
                self,
                caea=caea,
                upkeep=upkeep,
            ),
        ]


class Span(Row):
    basis: Literal["formula", "bid", "estimate"] = Field(
        description="An `estimate` is the formula, for a project awarded in its year of entry."
    )
    days: int
    yearly_cop: Decimal | None


class AssetIncome(Result):
    """What an asset earns in a year: as expected on its eve, and with its real entry."""

    KEY = ("asset", "year")

    kind: Literal["asset_income"] = "asset_income"
    asset: str
    year: int
    agent: str
    re_cop: Decimal | None = Field(description="Expected on the formula.")
    rc_cop: Decimal | None = Field(description="Expected from its bid.")
    adjusted_cop: Decimal | None = Field(description="RE + RC with the real entry.")
    expected: tuple[Span, ...]
    real: tuple[Span, ...]
    valuation: Valuation | None

    def explain(self) -> Explanation:
        on_formula = tuple(span for span in self.expected if span.basis == "formula")
        on_bid = tuple(span for span in self.expected if span.basis != "formula")
        steps = [
            *(self.valuation.steps() if self.valuation else ()),
            self._step("RE", on_formula, self.re_cop),
            self._step("RC", on_bid, self.rc_cop),
            self._step("with the real entry", self.real, self.adjusted_cop),
        ]
        used = [inputs("transmission_asset", asset=self.asset)]
        if any(span.basis != "formula" for span in (*self.expected, *self.real)):
            used.append(inputs("tender_award", tender=self.asset))
        names = []
        if self.valuation:
            names = ["asset_non_electric_share", "asset_discount_rate", "asset_annuity_years"]
            names += ["asset_aom_share", "asset_aom_salt_share"]
            units = self.valuation.units
            indexed = {year for u in units if u.ipp for year in (u.adopted_year, self.year - 1)}
            months = sorted(phrase("{year}-12", year=year) for year in indexed)
            used += [
                inputs("asset_units", asset=self.asset),
                *(
                    inputs("unit_cost", unit=u.unit, year=u.adopted_year)
                    for u in units
                    if u.adopted_year
                ),
                *(inputs("producer_price_index", month=month) for month in months),
            ]
        article = "CREG 218/1997, arts. 4a, 5 and 6, and annex 1"
        return Explanation(article, date(self.year, 1, 1), steps, names, used)

    def _step(self, name: str, spans: tuple[Span, ...], cop: Decimal | None) -> str:
        terms = joined(
            " + ",
            (
                phrase(
                    "{yearly_cop:,} ({basis}) × {days} / {year_days}",
                    span,
                    year_days=365 + isleap(self.year),
                )
                for span in spans
            ),
        )
        return phrase(
            "{name} = {terms} = {cop:,} COP", name=name, terms=terms or "no days", cop=cop
        )


class Correction(Row):
    """Last year's figures behind K."""

    adjusted_cop: Decimal | None
    earned_cop: Decimal | None
    dtf_percent: Decimal | None


class _Income(Result):
    year: int
    m_cop: Decimal | None = Field(description="RE + RC + K.")
    re_cop: Decimal | None = Field(description="From assets on the formula.")
    rc_cop: Decimal | None = Field(description="From winning bids.")
    k_cop: Decimal | None = Field(description="Last year's difference, with interest.")

    def _sum_step(self) -> str:
        terms = joined(" + ", map(figure, (self.re_cop, self.rc_cop, self.k_cop)))
        return phrase("M = RE + RC + K = {terms} = {m_cop:,} COP", self, terms=terms)


class TransmitterIncome(_Income):
    """A transmitter's regulated income for a year."""

    KEY = ("agent", "year")

    kind: Literal["transmitter_income"] = "transmitter_income"
    agent: str
    adjusted_cop: Decimal | None = Field(description="MA: M with the real entries.")
    earned_cop: Decimal | None = Field(description="A: what it really earned, once known.")
    correction: Correction | None = Field(description="Null in a first year.")
    assets: tuple[str, ...]

    def explain(self) -> Explanation:
        used = [inputs("asset_income", asset=asset, year=self.year) for asset in self.assets]
        used.append(inputs("transmission_earned", agent=self.agent, year=self.year))
        correction = "K = 0 in a first year"
        if last := self.correction:
            correction = phrase(
                "K = (MA − A) × (1 + DTF / 100) = ({adjusted_cop:,} − {earned_cop:,}) × (1"
                " + {dtf_percent:,} / 100) = {k_cop:,} COP",
                last,
                k_cop=self.k_cop,
            )
            used += [
                inputs("transmitter_income", agent=self.agent, year=self.year - 1),
                inputs("transmission_year", year=self.year - 1),
            ]
        steps = [
            correction,
            self._sum_step(),
            phrase("MA = M with the real entries = {adjusted_cop:,} COP", self),
            phrase("A = {earned_cop:,} COP", self),
        ]
        article = "CREG 218/1997, art. 8 and annex 1"
        return Explanation(article, date(self.year, 1, 1), steps, inputs=used)

    @exact
    def postings(self) -> list[Posting]:
        opening, close = date(self.year, 1, 1), date(self.year, 12, 31)
        owed = [
            ("transmission_assets", opening, self.re_cop),
            ("transmission_bids", opening, self.rc_cop),
            ("transmission_correction", opening, self.k_cop),
        ]
        if self.earned_cop is not None and self.m_cop is not None:
            # Next year's K pays what was not earned, so this year's entries must let go of it.
            owed.append(("transmission_true_up", close, self.earned_cop - self.m_cop))
        account = agent_account(self.agent)
        return [
            posting(concept, day, "COP", [(account, cop), ("market:transmission", -cop)])
            for concept, day, cop in owed
            if cop
        ]


class IncomeShare(Row):
    agent: str
    m_cop: Decimal | None
    share: Decimal | None = Field(description="Of the grid's M.")


class RegulatedIncome(_Income):
    """The whole grid's regulated income for a year, and each transmitter's share of it."""

    KEY = ("year",)

    kind: Literal["regulated_income"] = "regulated_income"
    shares: tuple[IncomeShare, ...]

    def explain(self) -> Explanation:
        shares = (
            phrase(
                "share of {agent} = {m_cop:,} / {total_cop:,} = {share:,}",
                one,
                total_cop=self.m_cop,
            )
            for one in self.shares
        )
        return Explanation(
            "CREG 218/1997, arts. 6 and 8, and annex 1",
            date(self.year, 1, 1),
            [self._sum_step(), *shares],
            inputs=[
                inputs(kind, year=self.year) for kind in ("transmission_year", "transmitter_income")
            ],
        )
