import pytest

from tests.support.market import fact, plant


class Drought:
    """Two hydro plants of 10 MW and a gas plant that sets a POA of 900, in risk from 1 October."""

    def registry(self):
        for code in "AB":
            yield plant(code, capacity_mw=10)
            limits = {"capacity_kwh": 9_000_000, "nep_kwh": 1_000_000, "npv_kwh": 8_000_000}
            yield fact("reservoir", reservoir=f"R{code}", plant=code, from_="2024-01-01", **limits)
            yield self.level(code, 1, 5_000_000)
        yield plant("T", "gas")
        yield fact("risk_declaration", day="2024-10-01", condition="risk")
        yield fact("interest_rate", month="2024-11", effective_annual=0)

    def level(self, code, day, kwh, **rank):
        return fact("reservoir_level", reservoir=f"R{code}", day=self.on(day), kwh=kwh, **rank)

    def offers(self, day, a=100, b=200, **extras):
        """Each hydro plant is predispatched for 240,000 kWh, and the gas plant for 24,000."""
        yield fact("demand_forecast", day=self.on(day), kwh=21_000 if a < 900 else 111_000)
        for code, price, mw in (("A", a, 10), ("B", b, 10), ("T", 900, 100)):
            key = {"plant": code, "day": self.on(day)}
            yield fact("offer", cop_per_kwh=price, **key, **extras.get(code, {}))
            yield fact("declared_availability", mw=mw, **key)

    def requirement(self, day, kwh, **fields):
        return fact("thermal_requirement", day=self.on(day), kwh=kwh, **fields)

    def sale(self, day, kwh, price=100, code="A", **rank):
        return fact("eve_sale", plant=code, day=self.on(day), kwh=kwh, cop_per_kwh=price, **rank)

    def generation(self, day, kwh, spot=50):
        yield fact("metering", plant="A", day=self.on(day), kwh=kwh)
        if spot is not None:
            yield fact("spot_price", day=self.on(day), cop_per_kwh=spot)

    @staticmethod
    def on(day):
        return day if isinstance(day, str) else f"2024-10-{day:02}"


@pytest.fixture
def drought(market):
    market.settle(*Drought().registry())
    yield Drought()
    assert market.rejections() == []
    market.check_explanations()
