"""What a release stored opens, whole, in this one."""

import pytest

from embalse.store.keyspace import FORMAT_VERSION
from tests.formats.snapshot import FOLDER, facts, restore
from tests.support.market import Market, fact


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_stored_market_goes_on_as_a_new_one_would(version, market, redis):
    restore(market.store, FOLDER / f"format-{version}.jsonl.gz")
    journal = market.journal()
    fresh = Market(redis).settle(*facts())
    assert market.restart().settle().figures() == fresh.figures()
    assert len(market.rejections()) == 1

    hour = {"plant": "HYD1", "day": "2024-10-03", "hour": 5}
    later = fact("metering", kwh=1, revision=1, **hour), fact("metering", kwh=2, revision=1, **hour)
    assert market.settle(*later).figures() == fresh.settle(*later).figures()
    assert market.journal()[: len(journal)] == journal
    assert market.journal()[len(journal)]["adjusts"] in {entry["id"] for entry in journal}
