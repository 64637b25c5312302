"""What the examples give reads wholly in Spanish, also when half of their facts are absent."""

import re

import pytest

from embalse.audit.explain.explainer import explain_entry
from embalse.audit.explain.outline import outline
from embalse.results import parse_result
from embalse.results.catalog import result_kinds
from embalse.wording.language import speaking, translate
from tests.support.expected import ROOT
from tests.support.market import read_facts
from tests.support.spanish import english_in


@pytest.mark.parametrize(
    "example", sorted((ROOT / "examples").glob("*.jsonl")), ids=lambda p: p.stem
)
def test_every_step_article_and_lack_is_spanish(market, example):
    facts, texts = list(read_facts(example)), set()
    for half in (facts[::2], facts[1::2]):
        market.settle(*half)
        for result in (
            parse_result(one) for kind in result_kinds() for one in market.results(kind)
        ):
            explanation = result.explain()
            texts |= {*explanation.steps, explanation.article, *result.missing}
    assert english_in(texts)
    with speaking("es"):
        assert all(translate(one["concept"]) != one["concept"] for one in market.journal())
        assert english_in(map(translate, texts)) == []


def test_an_outline_is_spanish_around_its_identifiers(books, operator):
    with speaking("es"):
        text = outline(explain_entry(books.system, operator, "1", depth=3))
    assert text.startswith("asiento J000000001 losses 2024-01-31\n")
    assert "dato spot_price 2024-01-31" in text
    assert english_in(re.sub(r"\b(day|hour) \d", "", text).split("\n")) == []
