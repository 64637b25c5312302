"""What the EVE service consumes."""

from embalse.engine.tables import Gate, fact_input, hourly_input, result_input
from embalse.facts.generation import Metering, Offer
from embalse.facts.market import Demand, InterestRate, Restrictions, SpotPrice
from embalse.facts.registry import Plant, Reservoir
from embalse.facts.storage import (
    BackupContract,
    EveSale,
    Obligation,
    ReservoirLevel,
    StorageCap,
    ThermalRequirement,
)
from embalse.results.predispatch import Predispatch
from embalse.results.risk_period import RiskPeriod

_MAY_SELL = Gate(("plant", "eve_sale"), lambda fact: fact.get("technology", "hydro") == "hydro")

PLANTS = fact_input(Plant, by="plant")
RESERVOIRS = fact_input(Reservoir, by="reservoir")
LEVELS = fact_input(ReservoirLevel, by="reservoir")
METERING = hourly_input(Metering, by="day", gate=_MAY_SELL)
OFFERS = hourly_input(Offer, by="day", gate=_MAY_SELL)
SALES = fact_input(EveSale, by="day")
REQUIREMENTS = fact_input(ThermalRequirement)
CAPS = fact_input(StorageCap)
OBLIGATIONS = fact_input(Obligation, by="day")
CONTRACTS = fact_input(BackupContract, by="day")
SPOT = hourly_input(SpotPrice, by="day")
DEMAND = hourly_input(Demand, by="month")
RESTRICTIONS = hourly_input(Restrictions, by="month")
RATES = fact_input(InterestRate)
PREDISPATCH = result_input(Predispatch, by="day")
PERIODS = result_input(RiskPeriod)
