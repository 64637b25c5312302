"""Finds the days whose demand the operator published before most of its meters had reported.

Nothing flags such a day, and any one retailer's demand on it is possible. Only their sum tells.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from statistics import median_high

from embalse.engine.findings import finding_on
from embalse.engine.processor import Calculation, Context
from embalse.engine.tables import own_table
from embalse.keys import join
from embalse.quantities import ZERO
from embalse.results.finding import Finding
from embalse_intake.checks import expecting
from embalse_intake.scale import MEDIAN_DEMAND

TOTALS = own_table("median_demand_totals", Decimal)

_DAYS_COMPARED = 7

calculation = Calculation()


@calculation.on(MEDIAN_DEMAND)
def demand_changed(context: Context, day: str, agent: str) -> None:
    context.stale(add_demand, day)


@calculation.job
def add_demand(context: Context, day: str) -> None:
    medians_kwh = context.rows(MEDIAN_DEMAND, day).values()
    context.put(TOTALS, "", day, sum(medians_kwh, ZERO) if medians_kwh else None)
    for later in range(_DAYS_COMPARED + 1):
        context.stale(compare_demand, date.fromisoformat(day) + timedelta(later))


@calculation.job
def compare_demand(context: Context, when: str) -> Iterator[Finding]:
    """With a usual day of the week before, over the retailers that have both days."""
    day = date.fromisoformat(when)
    week = (str(day - timedelta(back + 1)) for back in range(_DAYS_COMPARED))
    totals = [(kwh, one) for one in week if (kwh := context.get(TOTALS, "", one))]
    usual_day = median_high(totals)[1] if totals else when
    now, usual = (context.rows(MEDIAN_DEMAND, one) for one in (when, usual_day))
    agents = [agent for agent in now if agent in usual]
    kwh, usual_kwh = (sum((one[agent] for agent in agents), ZERO) for one in (now, usual))
    parameters = context.rules.on(day)
    is_market = usual_kwh >= parameters.number("partial_day_market_kwh")
    is_partial = is_market and kwh < usual_kwh * parameters.number("partial_day_share")
    expecting.note_partial(context, when, list(now) if is_partial else None)
    if is_partial:
        agent = max(agents, key=lambda agent: usual[agent] - now[agent])
        yield finding_on(
            context,
            "demand",
            join(agent, when),
            check="partial_day",
            field="kwh",
            parameter="partial_day_share",
            problem=f"the market's demand is {int(100 * kwh / usual_kwh)} % of that of "
            f"{usual_day}, so what rests on the day's demand is provisional",
            advice="Load the day again once it is complete. If it is right, set "
            "`partial_day_share` to 0 for that day",
        )
