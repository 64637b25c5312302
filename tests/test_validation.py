"""Replays the operator's files against its own figures, as docs/validation.md reports them."""

import csv
from collections import defaultdict
from datetime import date
from decimal import Decimal

from embalse.audit.reconcile.differences import reconcile
from embalse.ingest.options import Options
from embalse.rules.adjusted_prices import find_adjustments
from embalse.tabular.documents import documents_under
from tests.support.files import clean, read_paths
from tests.support.market import fact


def test_the_ideal_predispatch_against_imar(reference_data, market):
    def score():
        with documents_under([reference_data / "predispatch/published"]) as documents:
            return reconcile(market.system, documents, Options()).notes[0]

    market.system.send(read_paths([reference_data / "predispatch/inputs"]))
    assert market.settle().rejections() == []
    assert sum(row["status"] == "final" for row in market.results("predispatch")) == 7
    assert "130 of 168 hours, and PBP within 1 % on 7 of 7 days" in score()
    market.restart('predispatch_start_stop = "ignored"').settle()
    assert "111 of 168 hours, and PBP within 1 % on 6 of 7 days" in score()


def test_the_poa_of_october_2024(reference_data):
    found = clean(reference_data / "formats/asic/2024-10")
    with (reference_data / "poa-2024-10.csv").open() as file:
        _, *rows = csv.reader(file)
    assert {f["day"]: Decimal(f["cop_per_kwh"]) for f in found.of("operator_poa")} == {
        day: Decimal(poa) for day, poa, _ in rows
    }
    hydro = {(day, code) for day, _, codes in rows for code in codes.split()}
    adjusted = {(f["day"], f["plant"]) for f in found.of("adjusted_price")}
    assert adjusted == hydro | {("2024-10-31", "TDR1")}
    assert not hydro & {(f["day"], f["plant"]) for f in found.of("offer")}


def test_no_poa_is_seen_in_the_offers_of_other_times(reference_data):
    offers = clean(reference_data / "formats/sinergox/preofe2024.csv").of("offer")
    asked = [(offer["day"], offer["plant"], offer["cop_per_kwh"][0]) for offer in offers]
    with (reference_data / "formats/pydataxm/PrecOferDesp.csv").open() as file:
        asked += [(row[-1], row[1], row[2]) for row in list(csv.reader(file))[1:]]
    months = defaultdict(lambda: defaultdict(dict))
    for day, code, written in asked:
        prices, price = months[day[:7]][date.fromisoformat(day)], Decimal(written or 0)
        # The series of 2015 lacks the digits that break ties.
        while price and price in prices.values():
            price += Decimal("0.00001")
        prices[code] = price
    assert sum(map(len, months.values())) == 29 + 365
    assert [day for month in months.values() for day in find_adjustments(month)] == []


def test_a_days_losses_go_by_the_systems_demand(reference_data, market):
    folder = reference_data / "formats/asic/2023-10"
    market.send(fact("grid_assets", agent="T", year=2022, replacement_cop=1))
    for name in ("adem1001.Tx2", "trsd1001.tx2"):
        market.system.send(read_paths([folder / name]))
    [day] = market.settle().results("loss_allocation")
    assert (round(Decimal(day["cop"]), -6), day["status"]) == (177_000_000, "final")
