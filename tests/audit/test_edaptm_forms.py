import io
import zipfile

import pytest
from python_calamine import CalamineWorkbook

from embalse.audit.edaptm_forms import forms, select
from embalse.errors import EmbalseError, UsageError
from embalse.results import parse_result
from embalse.tabular.xlsx_writer import workbook
from embalse_cli.commands.edaptm_forms import edaptm_forms
from tests.support.expected import ROOT
from tests.support.market import encode, fact, plant
from tools.stack.command import embalse

TERMS = {"fuel": "gas", "capacity_mw": 1, "heat_rate_mbtu_per_mwh": 1, "ihf": 0, "supply_mbtu": 999}


def declaration(code, **more):
    return fact("edaptm_declaration", plant=code, month="2024-03", **TERMS | more)


def cells(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def test_the_examples_forms(tmp_path):
    out, example = tmp_path / "forms.xlsx", ROOT / "examples" / "edaptm.jsonl"
    done = embalse(
        "edaptm-forms", example, "--out", out, "--month", "2024-12", "--month", "2025-03"
    )
    assert "TERMO A 2025-03 would be refused: closed_period, above_audit" in done.stderr
    sheets = cells(out.read_bytes())
    assert ["TERMO A", "Gas natural", 200, 7.5, 8, "diciembre de 2024"] in sheets["Formato 1"]
    assert ["TERMO A", "CAMPO NORTE", 1_000_000, 1_000_000] in sheets["Formato 2"]
    assert ["TERMO A", "NODO 1", "NODO 7", 950_000, 1_000_000] in sheets["Formato 3"]
    assert ["CICLO", "Combustible líquido", 900_000, ""] in sheets["Formato 4"]
    assert ["TERMO A", 16_000_000, "diciembre", 2024] in sheets["Anexo 5"]


@pytest.mark.parametrize(
    ("item", "problem"),
    [(declaration("T"), "T 2024-03 lacks transport_mbtu"), (declaration("T", imm=98), "imm: 98")],
)
def test_no_form_is_written_with_a_hole_in_it(tmp_path, item, problem):
    facts, out = tmp_path / "facts.jsonl", tmp_path / "forms.xlsx"
    facts.write_bytes(encode(item))
    with pytest.raises(EmbalseError, match=problem):
        edaptm_forms(out, [facts])
    assert not out.exists()


def test_text_stays_text(market):
    market.settle(declaration("=1+1", transport_mbtu=999, gas_field="007"))
    content = workbook(forms(list(map(parse_result, market.results("edaptm"))), "=A1", "+B2"))
    sheets = cells(content)
    assert ["=1+1", "007", 999] in sheets["Formato 2"]
    assert ["=1+1", 744_000, "marzo", 2024] in sheets["Anexo 5"]
    assert ["Representante legal de", "=A1", "", ""] in sheets["Anexo 5"]
    with zipfile.ZipFile(io.BytesIO(content)) as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


def test_the_forms_are_one_companys(market):
    market.settle(plant("A", "gas"), plant("B", "gas"), declaration("A"), declaration("B"))
    found = list(map(parse_result, market.results("edaptm")))
    assert [one.plant for one in select(found, "G-B", (), ())] == ["B"]
    for asked, problem in (
        ((None, (), ()), "--agent"),
        (("G-A", ("B",), ()), "--plant"),
        (("G-A", (), ("2024-03", "2024-04")), "--month"),
        (("G-C", (), ()), "no edaptm_declaration"),
    ):
        with pytest.raises(UsageError, match=problem):
            select(found, *asked)
