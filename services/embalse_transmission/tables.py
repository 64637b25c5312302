"""What several calculations of the transmission service consume."""

from embalse.engine.tables import fact_input, hourly_input
from embalse.facts.market import Demand
from embalse.facts.review import Participation
from embalse.facts.transmission import GridAssets, Tender, TenderBid, TransmissionYear

DEMAND = hourly_input(Demand, by="day")
GRID_ASSETS = fact_input(GridAssets, by="year")
TENDERS = fact_input(Tender)
BIDS = fact_input(TenderBid, by="tender")
YEARS = fact_input(TransmissionYear)
PARTICIPATION = fact_input(Participation, by="role")
