"""A small market whose corrections keep every stage of the pipeline busy."""

from datetime import date, timedelta

from tests.support.market import fact, plant

PLANTS = [f"CAOS {number}" for number in range(9)]
DAYS = [date(2023, 3, 1) + timedelta(offset) for offset in range(6)]


def opening():
    """What the corrections need, to have any effect."""
    facts = [plant(code, "gas") for code in PLANTS]
    for number, agent in enumerate(("CAOS-T1", "CAOS-T2"), start=1):
        facts.append(fact("grid_assets", agent=agent, year=2022, replacement_cop=number * 10**12))
    for day in DAYS:
        facts.append(fact("demand", agent="CAOS-R", day=day, kwh=10_000_000))
        facts.append(fact("spot_price", day=day, cop_per_kwh="697.17616"))
    return facts


def corrections(rng, revision):
    """Each call moves money, and the index of a plant in every shard."""
    day = rng.choice(DAYS)
    facts = [fact("losses", day=day, hour=rng.randint(1, 24), kwh=rng.randint(160_000, 400_000))]
    for code in PLANTS:
        facts.append(fact("availability", plant=code, day=day, mw=rng.randint(0, 100)))
        facts.append(fact("metering", plant=code, day=day, kwh=rng.randint(0, 90_000)))
    return [item | {"revision": revision} for item in facts]


def poison():
    """Only ever sent in a transaction that aborts. It would outrank every other fact."""
    return fact("spot_price", day=DAYS[0], cop_per_kwh=1, version="TX99")
