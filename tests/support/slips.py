"""The slips that people make in one fact."""

import json
from decimal import Decimal

from embalse.engine.fact_store import subject_field
from embalse.facts.catalog import fact_kinds
from embalse.facts.references import SORTS
from embalse.results.catalog import result_kinds

ABOUT_THE_INPUT = ("finding", "waiting")


def scaled(item, field, factor):
    def times(value):
        return value and str(Decimal(str(value)) * Decimal(factor))

    value = item[field]
    return item | {field: list(map(times, value)) if isinstance(value, list) else times(value)}


def misdated(item):
    return item | {"day": "2096" + item["day"][4:]}


def misspelt(item, field):
    code = item[field]
    return item | {field: code[:2] + code[1:]}


def code_fields(item):
    return [field for field in item if field in SORTS]


def subject_of(item):
    return item.get(subject_field(item["kind"]))


def same_key(one, other):
    model = fact_kinds()[one["kind"]]
    one, other = (model.with_key_defaults(item) for item in (one, other))
    return all(one.get(field) == other.get(field) for field in ("kind", *model.KEY))


def by_key(figures):
    """Each result but those about the input, by its kind and key."""
    return {
        (kind, *(row[field] for field in result_kinds()[kind].KEY)): row
        for kind, rows in figures.items()
        if kind not in ABOUT_THE_INPUT
        for row in rows
    }


def numbers(row):
    """A result without what it says of its own certainty."""
    return {name: v for name, v in row.items() if name not in ("missing", "status", "assumptions")}


def wrongly_final(figures, truth):
    """A balance is left out: it is the sum of what was posted, and says nothing of the rest."""
    true = by_key(truth)
    return [
        key
        for key, row in by_key(figures).items()
        if row["status"] == "final" and key[0] != "balance"
        if numbers(row) != numbers(true.get(key, {}))
    ]


def new_lacks(figures, truth):
    """What results say that they lack, and did not before, as one text."""

    def lacks(of):
        return {(key, lack) for key, row in by_key(of).items() for lack in row["missing"]}

    return json.dumps(
        sorted({lack for _, lack in lacks(figures) - lacks(truth)}), ensure_ascii=False
    )
