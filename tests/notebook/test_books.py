"""Settled here or served by a gateway, the books read the same."""

from datetime import date
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pytest

import embalse
from embalse.audit.tables import table_columns, table_names
from embalse.notebook import remote
from embalse.tabular.arrow_writer import arrow_table
from tests.support.audit import stored_energy
from tests.support.gateway import Gateway
from tests.support.market import Market, fact, plant
from tools.stack.command import free_port

MARKUP = "<img src=x>"
FACTS = [
    *stored_energy(),
    plant(MARKUP, agent="G2"),
    fact("eve_sale", plant=MARKUP, day="2024-02-28", kwh=10, cop_per_kwh=1),
    fact("metering", plant=MARKUP, day="2024-02-27", kwh=10**9),
    fact("metering", plant="H1"),
]


@pytest.fixture(scope="module")
def local():
    with pytest.warns(UserWarning, match="(?s)Rejected: 1.*held: metering"):
        return embalse.settle(FACTS)


@pytest.fixture(scope="module")
def served(redis, tmp_path_factory):
    gateway = Gateway(Market(redis).settle(*FACTS), tmp_path_factory.mktemp("gateway"))
    tokens = {"operator": gateway.token("operator"), "G2": gateway.token("agent", "G2")}
    with gateway.serving() as address:
        yield address, tokens


def test_decimals_are_exact_and_days_are_dates(local):
    table = local.table("eve_delivery", plant="H1", from_=date(2024, 3, 1))
    assert table.schema.field("delta_cop").type == pa.decimal128(38, 2)
    [row] = table.to_pandas().itertuples()
    assert (row.day, row.delta_cop) == (date(2024, 3, 1), Decimal("120000.00"))
    assert row.hours[0] == {"hour": 1, "kwh": Decimal(50), "spot_cop_per_kwh": Decimal(100)}
    legs = local.table("journal", account="agent:G1", month="2024-02").to_pylist()
    assert [(leg["result"], leg["amount"]) for leg in legs] == [
        ("eve_delivery H1 2024-02-29 2024-02-28", 240_000)
    ]


def test_a_table_with_no_row_still_has_its_columns():
    for name in table_names():
        assert arrow_table(table_columns(name), []).column_names == list(table_columns(name))


def test_a_gateway_gives_the_same_tables_page_by_page(local, served, monkeypatch):
    monkeypatch.setattr(remote, "_PAGE", 1)
    with embalse.connect(served[0] + "/", token=served[1]["operator"]) as books:
        for kind in ("eve_delivery", "eve_lot", "metering", "plant", "finding", "rejected"):
            ours, theirs = (
                table.drop([c for c in ("source", "id", "original") if c in table.column_names])
                for table in (local.table(kind), books.table(kind))
            )
            assert ours.num_rows and ours == theirs, kind
        assert books.table("journal", month="2024-03") == local.table("journal", month="2024-03")
        told = str(books.explain("entry", 1)).replace("test:", "facts:")
        assert told == str(local.explain("entry", id="J000000001"))


def test_an_agents_token_gets_its_own(served):
    with embalse.connect(served[0], token=served[1]["G2"]) as books:
        assert books.table("eve_lot")["plant"].to_pylist() == [MARKUP]
        assert books.table("journal").num_rows == 0
        with pytest.raises(embalse.EmbalseError, match="there is no eve_lot"):
            books.explain("eve_lot", "H1", "2024-02-28")


def test_a_connection_that_cannot_work_fails_at_once(served):
    for url, reason in (
        (served[0], "token"),
        (f"http://127.0.0.1:{free_port()}", "cannot reach"),
        ("127.0.0.1:8080", "as in http://"),
    ):
        with pytest.raises(embalse.EmbalseError, match=reason):
            embalse.connect(url)


def test_an_explanation_shows_a_users_text_as_text(local):
    explanation = local.explain("eve_lot", MARKUP, day=pd.Timestamp("2024-02-28"))
    assert MARKUP in str(explanation)
    assert "&lt;img src=x&gt;" in explanation._repr_html_()
    assert "<img" not in explanation._repr_html_()
    assert explanation.to_dict()["result"]["kwh"] == "10.000"


def test_a_slip_in_a_question_is_refused(local):
    for ask, reason in (
        (lambda: local.table("findings"), "the nearest known name is 'finding'"),
        (lambda: local.table("eve_lot", agent="G1"), "it has: plant, day, from, to"),
        (lambda: local.table("journal", month="March"), "not a month"),
        (lambda: local.explain("eve_lot", "H1"), "the whole key"),
    ):
        with pytest.raises(embalse.EmbalseError, match=reason):
            ask()
