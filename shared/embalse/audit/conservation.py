"""Checks that stored energy is neither made nor lost."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

import msgspec

from embalse.quantities import ZERO
from embalse.store.queries import Books


class _Energy(msgspec.Struct):
    plant: str
    day: str
    kwh: Decimal
    lot_day: str = ""


def unconserved(books: Books) -> Iterator[str]:
    """Each lot that delivered more than it held, and each plant's first day out of balance."""
    try:
        lots, deliveries, balances = (
            [msgspec.json.decode(published, type=_Energy) for published in books.results(kind)]
            for kind in ("eve_lot", "eve_delivery", "eve_balance")
        )
    except msgspec.DecodeError as error:
        yield f"an EVE result cannot be read: {error}"
        return
    left: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    change: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for lot in lots:
        left[lot.plant, lot.day] += lot.kwh
        change[lot.plant, lot.day] += lot.kwh
    for delivery in deliveries:
        left[delivery.plant, delivery.lot_day] -= delivery.kwh
        change[delivery.plant, delivery.day] -= delivery.kwh
    for (plant, day), kwh in sorted(left.items()):
        if kwh < 0:
            yield f"{plant} delivered {-kwh:,} kWh more than its lot of {day} held"

    stated = {(balance.plant, balance.day): balance.kwh for balance in balances}
    held: dict[str, Decimal] = defaultdict(Decimal)
    failed = set()
    for plant, day in sorted({*change, *stated}):
        held[plant] += change.get((plant, day), ZERO)
        if plant not in failed and stated.get((plant, day)) != held[plant]:
            failed.add(plant)
            balance = f"{stated[plant, day]:,}" if (plant, day) in stated else "missing"
            yield (
                f"on {day} the lots of {plant} less its deliveries are {held[plant]:,} kWh, "
                f"and its balance is {balance}"
            )
