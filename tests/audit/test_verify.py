import json

import pytest

from embalse.audit.moments import Patience
from embalse.audit.verify import verify
from embalse.keys import join
from embalse.results.journal import Entry
from embalse.transport.embedded.streams import EmbeddedSystem
from tests.support.audit import close, dearer_hour, stored_energy


def failed(market):
    report = verify(market.system, Patience(600))
    names = {check.name for check in report.checks if check.outcome != "passed"}
    assert report.ok == (not names)
    return names, report.first_failure and report.first_failure.entry


def rewrite(market, number, amounts, *, rehash=0):
    """Change an entry's legs, then seal it and the entries after it up to number `rehash`."""
    entries = market.journal()
    for leg, amount in zip(entries[number - 1]["legs"], amounts, strict=False):
        leg["amount"] = amount
    for at in range(number - 1, rehash):
        entries[at]["previous_hash"] = entries[at - 1]["hash"]
        entries[at]["hash"] = Entry(**entries[at]).computed_hash()
    for at, entry in enumerate(entries):
        market.store.redis.lset(market.store.journal, at, json.dumps(entry))


def edit(market, kind, *key, **fields):
    changed = json.dumps(market.result(kind, *key) | fields)
    market.store.redis.hset(market.store.results(kind), join(*key), changed)


def test_sound_books_pass(market):
    assert failed(market) == (set(), None)
    close(market.settle(*stored_energy()), "2024-02", "TXR")
    assert failed(market.settle(dearer_hour("2024-02-29"))) == (set(), None)


def test_a_changed_amount(books):
    rewrite(books, 2, ["-17000.00"])
    assert failed(books) == ({"chain", "zero_sum", "balances", "results"}, "J000000002")


def test_an_entry_that_was_changed_and_sealed_again(books):
    rewrite(books, 2, ["-17000.00", "-7000.00"], rehash=2)
    assert failed(books) == ({"chain", "balances", "results"}, "J000000002")


def test_a_whole_chain_sealed_again_with_its_balances(books):
    close(books, "2024-02", "TXR")
    rewrite(books, 2, ["-17000.00", "-7000.00"], rehash=4)
    edit(books, "balance", "agent:T1", "COP", amount="-71000.00")
    edit(books, "balance", "agent:T2", "COP", amount="-25000.00")
    assert failed(books) == ({"closes", "results"}, "J000000002")


def test_a_removed_entry(books):
    books.store.redis.lrem(books.store.journal, 1, books.books.entry(2))
    names, entry = failed(books)
    assert (names >= {"chain", "sequence"}, entry) == (True, "J000000002")


def test_a_removed_last_entry(books):
    books.store.redis.rpop(books.store.journal)
    assert failed(books) == ({"balances", "results"}, None)


@pytest.mark.parametrize("garbage", [b"\xff", b"{}", b"[]"])
def test_an_entry_that_cannot_be_read(books, garbage):
    books.store.redis.lset(books.store.journal, 2, garbage)
    assert failed(books)[1] == "J000000003"


@pytest.mark.parametrize("amount", ["1.00", "much"])
def test_a_changed_balance(books, amount):
    edit(books, "balance", "agent:T1", "COP", amount=amount)
    assert failed(books) == ({"balances"}, None)


def test_an_entry_hidden_from_statements(books):
    books.store.redis.zrem(books.store.journal_index("account", "agent:T1"), 3)
    assert failed(books) == ({"indexes"}, "J000000003")


@pytest.mark.parametrize(
    "key",
    [
        ("eve_lot", "H1", "2024-02-28"),
        ("eve_delivery", "H1", "2024-03-01", "2024-02-28"),
        ("eve_balance", "H1", "2024-02-29"),
    ],
)
def test_energy_that_does_not_add_up(market, key):
    edit(market.settle(*stored_energy()), *key, kwh="1200.001")
    assert failed(market) == ({"energy"}, None)


def test_it_does_not_fail_at_any_step_of_a_correction(books):
    books.send(dearer_hour("2024-02-01"))
    onlooker, outcomes = EmbeddedSystem(books.store, books.system.topology), set()
    while books.system.pipeline.step():
        outcomes |= {check.outcome for check in verify(onlooker, Patience(0)).checks}
    assert outcomes == {"passed", "skipped"}


def test_recomputing_names_each_figure_that_the_facts_do_not_give(books):
    def recomputed():
        return verify(books.system, Patience(5), recompute=True)

    books.settle(dearer_hour("2024-02-01"))
    assert recomputed().ok and recomputed().checks[-1].name == "recompute"

    results, redis = books.store.results("loss_settlement"), books.store.redis
    redis.hset(
        results,
        "2024-02-01\x1f03",
        redis.hget(results, "2024-02-01\x1f03").replace(
            b'"hour":3,"excess_kwh":"', b'"hour":3,"excess_kwh":"9'
        ),
    )
    redis.hdel(results, "2024-02-02\x1f04")
    assert verify(books.system, Patience(5)).ok
    assert [(d.kind, d.key, d.field) for d in recomputed().differences] == [
        ("loss_settlement", ["2024-02-01", "03"], "excess_kwh"),
        ("loss_settlement", ["2024-02-02", "04"], "status"),
    ]
    assert not recomputed().ok
