"""Reads the three indices and HSIN on one day."""

from collections.abc import Callable
from datetime import date, timedelta
from fractions import Fraction
from itertools import chain

from embalse.days import ONE_DAY, days_between, days_in, month_of, shift_month
from embalse.engine.doubts import is_about_a_hold
from embalse.engine.processor import Context
from embalse.quantities import ZERO, energy
from embalse.results.risk_evaluation import EdMonth, PbpDay, RiskEvaluation, ThermalOffer
from embalse.rules import risk_indices
from embalse.rules.hydro_energy import horizon
from embalse.rules.risk_condition import Alerts, Evaluation, table_conditions
from embalse.rules.risk_indices import Alert
from embalse_risk.tables import (
    ANALYSES,
    ENERGIES,
    FIRM_ENERGY,
    HYDROLOGY,
    PRICES,
    PROJECTIONS,
    DayAlerts,
)

_NAMES_SHOWN = 10


class Reading:
    """The indices of a day, with the figures behind them and the inputs that they lack."""

    def __init__(self, context: Context, day: date) -> None:
        self._context, self._day = context, day
        self._parameters = context.rules.on(day)
        self._missing: list[str] = []
        self._is_held = False
        self._assumptions = {"ed_formula", "risk_table", "risk_evaluation_day"}
        read, final = zip(
            *map(self._read, (self._read_ed, self._read_pbp, self._read_ae)), strict=True
        )
        indices = Alerts(*read)
        self._possible = table_conditions(Alerts(*final), self._parameters)
        self._alerts = indices._replace(dry=self._read_hsin(indices))
        if None in indices[:3]:
            self._assumptions.add("risk_unknown_alert")

    def summary(self) -> DayAlerts:
        in_doubt = "risk" in self._possible and len(self._possible) > 1
        return DayAlerts(
            self._alerts,
            bool(self._missing),
            in_doubt,
            tuple(sorted(self._assumptions)),
            self._is_held,
        )

    def result(self, evaluation: Evaluation) -> RiskEvaluation:
        return RiskEvaluation(
            **evaluation._asdict(),
            **self._alerts._asdict(),
            ed_months=tuple(self._ed_months),
            mean_pbp=self._pbp.mean_pbp,
            pbp_days=tuple(self._pbp_days),
            dearest_thermal=tuple(self._dearest),
            days_reached=self._pbp.days_reached,
            analysis_day=self._analysis.day if self._analysis else None,
            highest_verec=max(self._analysis.verec) if self._analysis else None,
            hsin_share=self._hydrology.share if self._hydrology else None,
            missing=tuple(self._missing),
            assumptions=tuple(sorted(self._assumptions)),
        )

    def _read(self, index: Callable[[], Alert | None]) -> tuple[Alert | None, Alert | None]:
        """An index, and the same again only if it lacks nothing."""
        lacked = len(self._missing)
        with self._context.noting() as doubts:
            alert = index()
        self._missing += doubts
        self._is_held |= bool(doubts)
        return alert, alert if len(self._missing) == lacked else None

    def _read_ed(self) -> Alert | None:
        context, months = self._context, horizon(month_of(self._day))
        plants = list(context.rows(ENERGIES, self._day).values())
        known = [(plant.term, plant.kwh_per_day) for plant in plants if plant.kwh_per_day]
        projected = {
            month: fact.kwh
            for month in months
            if (fact := context.in_force(PROJECTIONS, month, self._day))
        }
        self._ed_months = []
        for at, month in enumerate(months):
            edh, thermal, edpndc = (
                energy(sum((kwh[at] for term, kwh in known if term == wanted), ZERO))
                for wanted in ("edh", "thermal", "edpndc")
            )
            demand = projected.get(month)
            self._ed_months.append(
                EdMonth(
                    month=month,
                    edh_kwh=edh,
                    thermal_kwh=thermal,
                    edpndc_kwh=edpndc,
                    ed_kwh=edh + thermal + edpndc,
                    demand_kwh=None
                    if demand is None
                    else energy(Fraction(demand) / days_in(month)),
                )
            )
        self._missing += (doubts := context.doubts_in(FIRM_ENERGY))
        self._is_held |= any(map(is_about_a_hold, chain(doubts, *(p.missing for p in plants))))
        if not plants:
            self._missing.append("firm_energy of the plants")
        self._lacks("inputs of the available_energy of", [p.plant for p in plants if p.missing])
        self._lacks("demand_projection for", [month for month in months if month not in projected])
        self._assumptions.update(name for plant in plants for name in plant.assumptions)
        ed_kwh = {row.month: row.ed_kwh for row in self._ed_months}
        return risk_indices.ed_alert(ed_kwh, projected, complete=0 < len(known) == len(plants))

    def _read_pbp(self) -> Alert | None:
        first = self._day - timedelta(self._parameters.whole("pbp_days"))
        self._pbp_days, self._dearest, offers, lacking = [], [], [], []
        for day in days_between(first, self._day - ONE_DAY):
            prices = self._context.get(PRICES, month_of(day), day)
            pbp, dearest = (prices.pbp, prices.dearest_thermal) if prices else (None, None)
            self._pbp_days.append(PbpDay(day=day, pbp=pbp))
            offers.append(dearest[1] if dearest else None)
            if dearest:
                self._dearest.append(
                    ThermalOffer(day=day, plant=dearest[0], cop_per_kwh=dearest[1])
                )
            if prices is None or prices.provisional or pbp is None or dearest is None:
                lacking.append(str(day))
            self._assumptions.update(prices.assumptions if prices else ())
        self._lacks("a final PBP and dearest thermal offer for", lacking)
        pbps = [row.pbp for row in self._pbp_days]
        self._pbp = risk_indices.pbp_index(pbps, offers, self._parameters)
        return self._pbp.alert

    def _read_ae(self) -> Alert | None:
        found = self._context.latest(ANALYSES, "", self._day)
        covers_today = found and month_of(self._day) in horizon(month_of(found[1].day))
        self._analysis = found[1] if found and covers_today else None
        if self._analysis is None:
            self._missing.append("an energy_analysis that covers this month")
            return None
        return risk_indices.ae_alert(self._analysis.verec, self._parameters)

    def _read_hsin(self, indices: Alerts) -> bool | None:
        month = shift_month(month_of(self._day), -1)
        found = self._hydrology = self._context.get(HYDROLOGY, "", month)
        dry = found.dry if found else None
        self._missing += filter(is_about_a_hold, found.missing if found else ())
        # HSIN only confirms vigilance, so no other row of the table needs it.
        if "vigilance" in table_conditions(indices, self._parameters):
            if found is None or found.missing:
                self._missing.append(f"inflows of {month}, or their historical mean")
            self._assumptions.update(found.assumptions if found else ())
            if dry is None:
                self._assumptions.add("risk_unknown_alert")
        return dry

    def _lacks(self, what: str, names: list[str]) -> None:
        if names:
            more = len(names) - _NAMES_SHOWN
            rest = f" and {more} more" if more > 0 else ""
            self._missing.append(f"{what} {', '.join(names[:_NAMES_SHOWN])}{rest}")
