"""A month's additional available energy, its verification, and the steps that lead to it."""

from datetime import date
from decimal import Decimal
from typing import Literal

from pydantic import Field

from embalse.days import HOURS_PER_DAY, days_in, month_start
from embalse.results.base import Result, Row
from embalse.results.explanation import Explanation, Inputs, figure, inputs
from embalse.wording.phrases import phrase

_REASONS = {
    "not_thermal": "the plant is not thermal (art. 3)",
    "grouped_unit": "the unit does not run alone, so its group declares for it (art. 10)",
    "closed_period": "it was declared between the ENFICC declaration and the auction (art. 8)",
    "no_audit": "no audit covers these parameters (art. 9)",
    "above_audit": "the declared parameters give more than the audited ones (art. 9)",
    "no_fuel_contracts": "the fuel contracts are not attached (art. 12)",
    "no_licence": "the environmental licence is not attached (art. 12)",
}


class Edaptm(Result):
    """A thermal plant's energy for a month beyond its ENFICC, as computed and as verified."""

    KEY = ("plant", "month")

    kind: Literal["edaptm"] = "edaptm"
    plant: str
    month: str
    computed_kwh: Decimal | None = Field(description="Null while IHF or gas transport is unknown.")
    verified_kwh: Decimal | None = Field(description="Null unless `verification` is `verified`.")
    verification: Literal["verified", "refused", "pending"]
    reasons: tuple[str, ...] = Field(description=f"For a refusal, of: {', '.join(_REASONS)}.")
    declared_kwh: Decimal | None
    audited_kwh: Decimal | None = Field(description="On the parameters of an `edaptm_audit`.")
    audit_month: str | None = Field(description="The month of the audit that serves.")
    agent: str | None
    fuel: str
    capacity_mw: Decimal
    heat_rate_mbtu_per_mwh: Decimal
    ihf: Decimal | None
    official_ihf_year: int | None = Field(description="Null when IHF was declared.")
    supply_mbtu: Decimal
    transport_mbtu: Decimal | None
    imm: Decimal
    tcr: Decimal
    enficc_kwh_per_day: Decimal
    cm_mbtu: Decimal | None
    ids: Decimal | None = Field(description="Shown to 4 decimals, and used unrounded.")
    idt: Decimal | None = Field(description="Shown to 4 decimals, and used unrounded.")
    beta: Decimal | None = Field(description="Shown to 6 decimals, and used unrounded.")
    gas_field: str | None
    entry_point: str | None
    exit_point: str | None

    def explain(self) -> Explanation:
        days = days_in(self.month)
        hours, capacity, cm = days * HOURS_PER_DAY, figure(self.capacity_mw), figure(self.cm_mbtu)
        transport = phrase(
            "min(1, TCR × CT / CM) = min(1, {tcr} × {transport_mbtu:,} / {cm})", self, cm=cm
        )
        steps = [
            phrase(
                "CM = heat rate × CEN × h = {heat_rate_mbtu_per_mwh} × {capacity} × {hours} = "
                "{cm} MBTU",
                self,
                capacity=capacity,
                hours=hours,
                cm=cm,
            ),
            phrase("IDS = IMM × CS / CM = {imm} × {supply_mbtu:,} / {cm} = {ids:,}", self, cm=cm),
            phrase("IDT = {transport} = {idt:,}", self, transport=transport)
            if self.fuel == "gas"
            else "IDT = 1 off gas",
            phrase(
                "β = min(1 − IHF, IDS, IDT) = min(1 − {ihf:,}, {ids:,}, {idt:,}) = {beta:,}, "
                "not rounded",
                self,
            ),
            phrase(
                "EDAPTM = max(0, CEN × β × h − ENFICC × days) = max(0, {capacity} MW × β × "
                "{hours} − {enficc_kwh_per_day:,} × {days}) = {computed_kwh:,} kWh",
                self,
                capacity=capacity,
                hours=hours,
                days=days,
            ),
        ]
        if self.audited_kwh is not None:
            steps.append(phrase("on the audited parameters, EDAPTM = {audited_kwh:,} kWh", self))
        steps += [
            phrase("refused: {reason}", reason=_REASONS[reason]) for reason in self.reasons
        ] or [
            phrase(
                "verified = min(declared, computed) = min({declared_kwh:,}, {computed_kwh:,}) "
                "= {verified_kwh:,} kWh",
                self,
            )
        ]
        return Explanation(
            "CREG 062/2007, arts. 5 to 12, and annexes 1 and 2.1",
            month_start(self.month),
            steps,
            ["edaptm_audited_parameters"],
            self._inputs(),
        )

    def _inputs(self) -> list[Inputs]:
        months = sorted({self.month, self.audit_month or self.month})
        used = [inputs("edaptm_declaration", plant=self.plant, month=month) for month in months]
        used += [
            inputs("edaptm_step", plant=self.plant, month=self.month),
            inputs("firm_energy_auction"),
        ]
        if self.audit_month:
            used.append(inputs("edaptm_audit", plant=self.plant, month=self.audit_month))
        if self.official_ihf_year:
            used.append(inputs("official_ihf", plant=self.plant, year=self.official_ihf_year))
        return used


class ProcedureStep(Row):
    step: str
    due_on: date | None = Field(description="Null until the step before is done.")
    done_on: date | None
    late: bool = Field(description="It was done after it was due.")


class EdaptmProcedure(Result):
    """Where a month's verification stands, and whether each step kept its week."""

    KEY = ("plant", "month")

    kind: Literal["edaptm_procedure"] = "edaptm_procedure"
    plant: str
    month: str
    agent: str | None
    next_step: str | None = Field(description="Null once the verification is done.")
    next_due_on: date | None
    steps: tuple[ProcedureStep, ...]

    def explain(self) -> Explanation:
        steps = [
            phrase(
                "{step}: {done_on}{due_on}{late}",
                one,
                done_on=phrase("done on {done_on}", one) if one.done_on else "not done",
                due_on=phrase(", due by {due_on}", one) if one.due_on else "",
                late=", late" if one.late else "",
            )
            for one in self.steps
        ]
        return Explanation(
            "CREG 062/2007, art. 7 and annex 3",
            month_start(self.month),
            steps,
            ["edaptm_step_days"],
            [inputs("edaptm_step", plant=self.plant, month=self.month)],
        )
