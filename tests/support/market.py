"""A whole system on a real Redis, driven from a test."""

import json
from decimal import Decimal
from itertools import count

from embalse.engine.topology import topology
from embalse.facts.catalog import fact_kinds
from embalse.facts.record import Record, Source
from embalse.results.catalog import parse_result, result_kinds
from embalse.rules import Rulebook
from embalse.store.keyspace import Store
from embalse.transport.embedded.pipeline import InlineSystem

_prefixes = count()


def fact(kind, **fields):
    """`from_` stands for `from`."""
    return {"kind": kind, **{name.rstrip("_"): value for name, value in fields.items()}}


def plant(code, technology="hydro", capacity_mw=100, **fields):
    defaults = {"agent": f"G-{code}", "commissioned": "2000-01-01"}
    return fact(
        "plant", plant=code, technology=technology, capacity_mw=capacity_mw, **defaults | fields
    )


def encode(item):
    return item if isinstance(item, bytes) else json.dumps(item, default=str).encode()


def read_facts(path):
    return [json.loads(line, parse_float=str) for line in path.read_text("utf-8").splitlines()]


class Market:
    def __init__(self, redis, rules=""):
        self.store = Store(redis, f"test{next(_prefixes)}")
        self._lines = count(1)
        self.restart(rules)

    def restart(self, rules=""):
        """Drop everything held in memory, and go on from Redis under these overrides."""
        self.system = InlineSystem(self.store, topology(), Rulebook(rules))
        self.books = self.system.books
        return self

    def send(self, *facts):
        """Absorb facts, given as dicts or bytes, without running any job."""
        self.system.send(Record(encode(item), Source("test", next(self._lines))) for item in facts)
        return self

    def settle(self, *facts):
        """Absorb facts and catch up."""
        self.send(*facts).system.wait()
        assert self.results("fault") == []
        return self

    def results(self, kind, **where):
        return [json.loads(published) for published in self.books.results(kind, where)]

    def result(self, kind, *key):
        """The last revision of a key, even if void, or None."""
        published = self.books.result(kind, *key)
        return published and json.loads(published)

    def journal(self):
        return [json.loads(entry) for entry in self.books.journal()]

    def rejections(self):
        return [json.loads(rejection) for rejection in self.books.rejections()]

    def balances(self, currency="COP"):
        """The accounts that are not at zero."""
        rows = self.results("balance", currency=currency)
        return {row["account"]: Decimal(row["amount"]) for row in rows if Decimal(row["amount"])}

    def figures(self):
        """Everything that must not depend on how the facts arrived."""
        figures = {kind: self.results(kind) for kind in result_kinds()}
        figures["balance"] = [row for row in figures["balance"] if Decimal(row["amount"])]
        for row in (row for rows in figures.values() for row in rows):
            del row["revision"], row["rulebook"]
        for finding in figures["finding"]:
            del finding["source"]
        return {kind: rows for kind, rows in figures.items() if rows}

    def check_explanations(self):
        """Every result explains itself, and names only what the rulebook and the catalogs have."""
        rulebook, kinds = Rulebook(), fact_kinds() | result_kinds()
        for kind in result_kinds():
            for published in self.books.results(kind):
                result = parse_result(published)
                explanation = result.explain()
                assert explanation.article and explanation.steps
                assert set(explanation.parameters) <= set(rulebook.parameters)
                assert set(result.assumptions) <= set(rulebook.assumptions)
                for inputs in explanation.inputs:
                    assert set(inputs.where) <= {*kinds[inputs.kind].KEY, "hour"}


NO_HOLDS = "checks_hold = false\n"
"""For a test of arithmetic at sizes that no market has."""
