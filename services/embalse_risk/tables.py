"""What the risk service consumes."""

from embalse.facts import risk
from embalse.facts.generation import DeclaredAvailability, Offer
from embalse.facts.market import DemandForecast
from embalse.facts.registry import Plant
from embalse.runtime.tables import fact_input, hourly_input

PLANTS = fact_input(Plant, by="plant")
OFFERS = hourly_input(Offer, by="day")
DECLARED = hourly_input(DeclaredAvailability, by="day")
FORECASTS = hourly_input(DemandForecast, by="month")
OPERATOR_SCHEDULES = hourly_input(risk.OperatorPredispatch, by="day")
OPERATOR_PBP = fact_input(risk.OperatorPbp, by="month")
OPERATOR_POA = fact_input(risk.OperatorPoa, by="month")

DECLARATIONS = fact_input(risk.RiskDeclaration)
