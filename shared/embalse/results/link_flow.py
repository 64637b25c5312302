"""Each hour's decision on the link, and the real flow against it."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.results.base import Result, Row
from embalse.results.explanation import Explanation, Inputs, Latest, Selector, inputs
from embalse.rules.link import Direction, Mode
from embalse.rules.link_curves import Limit, curves_presented
from embalse.wording.phrases import phrase

_MODES = {
    "both_rationed": "both countries are rationed, so firm commitments set the flow",
    "colombia_rationed": "Colombia alone is rationed, so it only imports",
    "panama_rationed": "Panama alone is rationed, so it only imports",
    "neither_rationed": "neither country is rationed, so prices set the flow",
}
_LIMITS = {
    "commitments": "the commitments",
    "capacity": "the link's capacity",
    "price": "price: the next step gains nothing",
    "import_curve": "the end of the import curve",
    "export_curve": "the end of the export curve",
    "risk_period": "Colombia's risk period, in which it exports only security generation",
    "security_export": "the security generation served to Panama in Colombia's risk period",
}


class FlowTerm(Row):
    """A plant's part in FF."""

    plant: str
    country: str
    commitment_mw: Decimal
    factor: Decimal = Field(description="γ for a Panamanian plant, 1 − σ for a Colombian one.")
    term_mw: Decimal = Field(description="Rounded for show: FF adds the exact terms.")
    available_mw: Decimal | None = None
    availability: Literal["real", "declared"] | None = None
    firm_mw: Decimal | None = None
    decisive: bool = Field(description="Without this term, the flow would run the other way.")

    def step(self) -> str:
        product = phrase("{factor} × {commitment_mw:,} = {term_mw:,} MW", self)
        if self.country == "CO":
            return phrase("{plant}: −(1 − σ) × commitment = −{product}", self, product=product)
        return phrase(
            "{plant}: γ × commitment = {product}, from {availability} availability "
            "{available_mw:,} and firm power {firm_mw:,}",
            self,
            product=product,
            availability=self.availability or "its",
        )


class MatchedStep(Row):
    """A stretch of the flow, with the prices of the two curves there."""

    mw: Decimal
    import_cop_per_kwh: Decimal
    export_cop_per_kwh: Decimal


class LinkFlow(Result):
    """The flow decided for an hour, with what set it and how near it was to reversing."""

    KEY = ("day", "hour")

    kind: Literal["link_flow"] = "link_flow"
    day: date
    hour: int
    mode: Mode
    ff_mw: Decimal | None = Field(default=None, description="Only when both are rationed.")
    mw: Decimal | None = Field(default=None, description="Null until it can be decided.")
    direction: Direction | None = None
    limit: Literal["commitments", Limit] | None = Field(
        default=None, description="What kept the flow from being larger."
    )
    margin_mw: Decimal | None = Field(
        default=None, description="How far the plants' terms must move for the flow to reverse."
    )
    reversing_share: Decimal | None = Field(
        default=None, description="The σ at which FF would be zero; null when there is none."
    )
    margin_cop_per_kwh: Decimal | None = Field(
        default=None, description="The gain on the best steps. Energy flows only above zero."
    )
    colombia_share: Decimal | None
    panama_share: Decimal | None
    capacity_mw: Decimal | None
    cop_per_usd: Decimal | None = None
    losses_share: Decimal | None = None
    plants: tuple[FlowTerm, ...] = ()
    steps: tuple[MatchedStep, ...] = ()

    def explain(self) -> Explanation:
        firm = self.mode == "both_rationed"
        steps = [
            phrase(
                "rationing is {colombia_share} in Colombia (σ) and {panama_share} in Panama: "
                "{mode}",
                colombia_share=self.colombia_share or "not declared",
                panama_share=self.panama_share or "not declared",
                mode=_MODES[self.mode],
            ),
            *(self._firm_steps() if firm else self._curve_steps()),
            phrase(
                "flow = {mw:,} MW, direction {direction}, bound by {limit} (capacity in MW: "
                "{capacity_mw:,})",
                self,
                limit=_LIMITS[self.limit],
            )
            if self.limit
            else "the flow cannot be decided yet",
        ]
        used = [self._hourly("rationing"), self._hourly("link_capacity")]
        used += self._firm_inputs() if firm else self._curve_inputs()
        article = f"ASEP AN 5315-Elec/2012, clause {'1.1' if firm else '2'}"
        return Explanation(article, self.day, steps, inputs=used)

    def _firm_steps(self) -> list[str]:
        reversal = phrase("the flow reverses if the terms move by more than {margin_mw:,} MW", self)
        if self.reversing_share is not None:
            reversal += phrase(", or if σ passes {reversing_share}", self)
        return [
            *(term.step() for term in self.plants),
            phrase("FF = Σ γ × commitment − Σ (1 − σ) × commitment = {ff_mw:,} MW", self),
            reversal,
        ]

    def _curve_steps(self) -> list[str]:
        steps = [
            phrase(
                "{mw:,} MW flow, as {import_cop_per_kwh:,} × (1 − {losses_share}) > "
                "{export_cop_per_kwh:,} COP/kWh",
                step,
                losses_share=self.losses_share,
            )
            for step in self.steps
        ]
        if self.margin_cop_per_kwh is not None:
            steps.append(
                phrase(
                    "the best steps gain {margin_cop_per_kwh:,} COP/kWh, at {cop_per_usd:,} "
                    "COP/USD; energy flows only on a gain above zero",
                    self,
                )
            )
        return steps

    def _hourly(self, kind: str, **where: str) -> Inputs:
        return inputs(kind, day=self.day, hour=self.hour, **where)

    def _firm_inputs(self) -> list[Inputs]:
        used = [self._hourly("link_commitment")]
        for term in self.plants:
            used.append(inputs("plant", plant=term.plant, from_=Latest(self.day)))
            if term.availability:
                kind = "availability" if term.availability == "real" else "declared_availability"
                used.append(self._hourly(kind, plant=term.plant))
        return used

    def _curve_inputs(self) -> list[Inputs]:
        when: dict[str, Selector] = {"day": self.day, "from_hour": Latest(self.hour)}
        used = [
            *(
                inputs("link_curve", country=country, side=side, **when)
                for country, side in curves_presented(self.mode)
            ),
            inputs("exchange_rate", day=self.day),
            inputs("link_design", from_=Latest(self.day)),
        ]
        if "link_security_export" in self.assumptions:
            used.append(inputs("risk_period", day=Latest(self.day)))
        if self.limit == "security_export":
            used.append(inputs("risk_export", importer="PA", day=self.day))
        return used


class LinkDeviation(Result):
    """The real flow against the decision. Above zero is from Panama to Colombia."""

    KEY = ("day", "hour")

    kind: Literal["link_deviation"] = "link_deviation"
    day: date
    hour: int
    decided_mw: Decimal | None
    real_mw: Decimal = Field(description="The hour's mean, net of the two directions.")
    deviation_mw: Decimal | None
    reversed: bool | None = Field(description="The energy went against the decided direction.")

    def explain(self) -> Explanation:
        steps = [
            phrase(
                "deviation = real − decided = {real_mw:,} − ({decided_mw:,}) = "
                "{deviation_mw:,} MW, counted from Panama to Colombia",
                self,
            ),
            "the real flow changes no plant's commitment or charge",
        ]
        used = [inputs(k, day=self.day, hour=self.hour) for k in ("link_metering", "link_flow")]
        return Explanation("ASEP AN 5315-Elec/2012, clause 4", self.day, steps, inputs=used)
