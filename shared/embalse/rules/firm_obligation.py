"""How a day's EVE counts towards firm energy obligations."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from embalse.facts.storage import BackupContract
from embalse.quantities import ENERGY_PLACES, ZERO, energy, exact, split

__all__ = ["Cover", "cover_obligations"]


@dataclass(frozen=True)
class Cover:
    evea_kwh: Decimal
    given_kwh: Decimal
    """The part of its excess that went to its buyers."""
    received_kwh: Decimal
    odefr_kwh: Decimal


@exact
def cover_obligations(
    obligation_kwh: Mapping[str, Decimal],
    sold_kwh: Mapping[str, Decimal],
    contracts: Iterable[BackupContract],
) -> dict[str, Cover]:
    """EVEA and ODEFR of each plant with an obligation. CREG 026/2014, art. 8d."""
    by_seller: dict[str, dict[str, BackupContract]] = defaultdict(dict)
    for contract in contracts:
        by_seller[contract.seller][contract.contract] = contract

    evea, given = {}, {}
    received: dict[str, Decimal] = defaultdict(Decimal)
    for plant, owed in obligation_kwh.items():
        sold = sold_kwh.get(plant, ZERO)
        evea[plant] = min(sold, owed)
        sizes = {code: contract.kwh for code, contract in by_seller[plant].items()}
        given[plant] = min(sold - evea[plant], sum(sizes.values(), ZERO))
        if given[plant]:
            for code, part in split(given[plant], sizes, ENERGY_PLACES).items():
                received[by_seller[plant][code].buyer] += part
    return {
        plant: Cover(
            energy(evea[plant]),
            energy(given[plant]),
            energy(received[plant]),
            energy(max(ZERO, owed - evea[plant] - received[plant])),
        )
        for plant, owed in obligation_kwh.items()
    }
