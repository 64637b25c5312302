"""What the outage service consumes."""

from embalse.engine.tables import fact_input, hourly_input
from embalse.facts.generation import Availability, Metering
from embalse.facts.registry import Plant

PLANTS = fact_input(Plant, by="plant")
METERING = hourly_input(Metering, by="plant")
AVAILABILITY = hourly_input(Availability, by="plant")
