"""The operator's real files. These tests skip where that data is absent."""

import json
import random
from decimal import Decimal

from embalse.engine.fact_store import FactStore, is_hourly
from embalse.facts import parse_fact
from embalse.facts.editions import current_value, edition_of, key_of
from embalse.facts.record import Source
from embalse.ingest.options import Options
from tests.support.expected import assert_matches
from tests.support.files import clean, read_paths, write
from tests.support.market import encode, read_facts


def by_key(facts):
    """Each key's value as the system would hold it."""
    parsed = (parse_fact(encode(item)) for item in facts)
    return {
        (item.kind, key_of(item)): current_value(
            [edition_of(item, Source("", 0))], is_hourly(item.kind)
        )
        for item in parsed
    }


def test_half_of_2012_from_the_dispatch_centres_files(reference_data, market):
    folder = reference_data / "2012"
    market.system.send(read_paths([folder / "plants.jsonl", folder / "2012"]))
    assert market.settle().rejections() == []
    assert_matches(folder / "expected", market.results)


def test_the_raw_files_of_february_2024_give_the_published_facts(reference_data, tmp_path):
    published = read_facts(reference_data / "february-2024/facts/published.jsonl")
    plants = b"\n".join(encode(item) for item in published if item["kind"] == "plant")
    formats = reference_data / "formats"
    raw = [*formats.glob("api-xm/*_2024-*"), formats / "pydataxm/data_by_concept.xlsx"]
    raw += [formats / "sinergox/preofe2024.csv", formats / "sinergox/Reservas2024.csv"]
    found = by_key(clean(*raw, write(tmp_path / "plants.jsonl", plants)).facts)
    expected = by_key(item for item in published if item["kind"] != "interest_rate")
    assert len(expected) == 66 + 1914 + 667 + 4 * 29
    assert {key: found.get(key) for key in expected} == expected


def test_the_spot_price_of_2015_is_the_same_from_sinergox_and_pydataxm(reference_data):
    def hours(name):
        facts = clean(reference_data / "formats" / name).facts
        days = (item for item in facts if item["day"].startswith("2015"))
        return [Decimal(price) for item in days for price in item["cop_per_kwh"]]

    ours, theirs = (
        hours("sinergox/precio_bolsa_nacional_2015.xlsx"),
        hours("pydataxm/PrecBolsNaci.csv"),
    )
    assert len(ours) == len(theirs) == 8760
    assert max(abs(a - b) for a, b in zip(ours, theirs, strict=True)) <= Decimal("0.0001")


def test_each_hour_of_simem_settles_on_its_highest_version(reference_data, market, tmp_path):
    header, *lines = (reference_data / "formats/simem/EC6945.csv").read_text().splitlines()
    order = ["TX1", "TX2", "TXR", "TXF", "TX3", "TX4", "TX5"]
    rows = sorted((line.split(",") for line in lines), key=lambda row: order.index(row[4]))
    expected = {row[1]: Decimal(row[5]) for row in rows if row[0] == "PB_Nal"}
    random.Random(1).shuffle(lines)
    market.system.send(read_paths([write(tmp_path / "a.csv", "\n".join([header, *lines]))]))
    assert market.rejections() == []
    assert len(expected) == 34 * 24
    for moment, price in expected.items():
        day = json.loads(FactStore(market.store).standing("spot_price", moment[:10]).current())
        assert abs(Decimal(day["values"][int(moment[11:13])]) - price) <= Decimal("0.0000005")


def test_every_specimen_is_read_or_holds_no_series_we_use(reference_data):
    refused = set()
    for file in filter(lambda path: path.is_file(), (reference_data / "formats").rglob("*")):
        options = Options(schedule_as_metering=file.name.endswith(("0201.TXT", "0510.txt")))
        records = list(read_paths([file], options))
        if not records or records[0].refusal is None:
            assert not any(record.refusal for record in records), file
            assert all(parse_fact(record.value) for record in records[::20])
        else:
            [refusal] = records
            assert "it holds no series we use" in refusal.refusal, file
            refused.add(file.name[:4] if "DEC" in file.name else file.stem)
    catalogues = {"metricas", "listado_variables"}
    assert refused == catalogues | {"afac10", "trsm10", "dDEC", "rDEC"}
