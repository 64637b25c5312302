"""A claim's formulas, recalculated by LibreOffice, give the books' figures."""

import io
import os
import shutil
import subprocess
import zipfile
from decimal import Decimal
from pathlib import PurePath
from random import Random

import openpyxl
import pytest

from embalse.audit.claim.claim import WORKINGS, claim
from embalse.audit.errors import NotFoundError, RejectedError
from embalse.audit.visibility import Viewer
from embalse.ingest.options import Options
from embalse.results.catalog import result_kinds
from embalse.tabular.documents import Document
from embalse.wording.language import speaking
from tests.support.audit import grid, stored_energy
from tests.support.expected import ROOT, SCENARIOS
from tests.support.gateway import Gateway, refusal
from tests.support.market import Market, fact, plant, read_facts
from tests.support.spanish import english_in

AFAC = (
    "AGENTE;Ventas por EEVE ($);Compras por EEVE ($);Restricciones por EEVE ($)\n"
    "G1;150000;20000;0\nR1;0;0;12200\nR2;0;0;777777\n"
)


def made(market, agent, month, **files):
    documents = [
        Document(name, PurePath(name), 0, lambda text=text: io.BytesIO(text.encode()))
        for name, text in files.items()
    ]
    viewer = Viewer(market.store, agent)
    return claim(market.system, viewer, agent, month, documents, Options(year=2024))


def every_claim(market):
    months = {
        (leg["account"].removeprefix("agent:"), entry["day"][:7])
        for entry in market.journal()
        for leg in entry["legs"]
        if leg["account"].startswith("agent:")
    }
    return [made(market, *pair) for pair in sorted(months)]


def opened(report):
    """Saving it from here drops the values that we stored beside the formulas."""
    return openpyxl.load_workbook(io.BytesIO(report.as_file("xlsx")))


def recalculated(folder, books):
    if not shutil.which("soffice") and not os.environ.get("CI"):
        pytest.skip("LibreOffice is not installed")
    names = [f"{number}.xlsx" for number in range(len(books))]
    for name, book in zip(names, books, strict=True):
        book.save(folder / name)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", *names]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=600)
    return [openpyxl.load_workbook(folder / "out" / name, data_only=True) for name in names]


def rows(sheet):
    """Below the header, without the empty row before the totals."""
    every = list(sheet.iter_rows(values_only=True))
    top = next(n for n, row in enumerate(every) if row[0] in ("day", "result", "no."))
    return [row for row in every[top + 1 :] if any(cell is not None for cell in row)]


def number(cell):
    return cell if isinstance(cell, str) else Decimal(str(cell))


def with_input(report, name, about, value):
    book = opened(report)
    [row] = (r for r in book["Inputs"].iter_rows() if (r[1].value, r[2].value) == (name, about))
    row[3].value = value
    return book


def awkward_losses():
    """Energies whose excess often ends in half a Wh, and owners that leave spare centavos."""
    random, days = Random(7), [f"2024-02-0{day}" for day in range(1, 7)]

    def hours(low, high, places):
        return [str(Decimal(random.randrange(low, high)).scaleb(-places)) for _ in range(24)]

    return [
        *(fact("grid_assets", agent=f"T{n}", year=2023, replacement_cop=10**12) for n in (1, 2, 3)),
        *(fact("demand", agent="R1", day=d, kwh=hours(9 * 10**7, 10**8, 1)) for d in days),
        *(fact("losses", day=d, kwh=hours(13 * 10**7, 16 * 10**7, 3)) for d in days),
        *(fact("spot_price", day=d, cop_per_kwh=hours(1000, 20000, 1)) for d in days),
    ]


@pytest.fixture(scope="module")
def delivered(redis):
    demand = [fact("demand", agent=agent, day="2024-02-29", kwh=100) for agent in ("R1", "R2")]
    return Market(redis).settle(*stored_energy(), *demand)


@pytest.fixture(scope="module")
def trial(redis, delivered, tmp_path_factory):
    """Each claim of some markets, and some changed ones, with one start of LibreOffice."""
    examples = [ROOT / "examples" / f"{name}.jsonl" for name in ("exports", "link", "transmission")]
    examples += [SCENARIOS / name / "facts.jsonl" for name in ("corrected", "link")]
    markets = [Market(redis).settle(*f) for f in (*map(read_facts, examples), awkward_losses())]
    reports = [report for market in markets for report in every_claim(market)]
    seller = made(delivered, "G1", "2024-02")
    billed = made(delivered, "R1", "2024-02", **{"afac02.txf": AFAC})
    losses = made(Market(redis).settle(*grid("2024-02-01")), "T1", "2024-02")
    changed = {
        "price": with_input(seller, "price of the lot", "H1 2024-02-28", 210),
        "metering": with_input(seller, "metering", "H1 2024-02-29, hour 3", 60),
        "spot": with_input(losses, "spot price", "2024-02-01, hour 5", 500),
        "demand": with_input(billed, "demand", "R1 2024-02-29, hour 1", 200),
    }
    with speaking("es"):
        changed["spanish"] = opened(made(delivered, "R1", "2024-02", **{"afac02.txf": AFAC}))
    changed["english"] = opened(billed)
    books = recalculated(
        tmp_path_factory.mktemp("calc"), [*map(opened, reports), *changed.values()]
    )
    return list(zip(reports, books, strict=False)), dict(
        zip(changed, books[len(reports) :], strict=True)
    )


def test_every_kind_that_moves_money_has_its_workings():
    assert set(WORKINGS) == {kind for kind, model in result_kinds().items() if model.moves_money()}


def test_libreoffice_gives_every_amount_and_step_to_the_centavo(trial):
    for report, book in trial[0]:
        lines = rows(book["Claim"])
        assert [number(row[3]) for row in lines if row[0]] == [line.ours for line in report.lines]
        assert [number(row[3]) for row in rows(book["Workings"])] == [s.value for s in report.steps]
        for total in (row for row in lines if row[2] == "total for the month"):
            ours = sum(line.ours for line in report.lines if line.currency == total[6])
            assert tuple(map(number, total[3:6])) == (ours, "missing", "missing")
        assert {row[4:6] for row in lines} == {("missing", "missing")}
    lines = [line for report, _ in trial[0] for line in report.lines]
    assert all(line.formula.startswith(("[W", "-[W", "SUM([W")) and line.article for line in lines)
    assert {line.currency for line in lines} == {"COP", "USD"}
    assert {line.concept for line in lines} == {
        *("eve_delivery", "eve_month", "link_shortfall", "losses", "risk_export"),
        *(f"transmission_{name}" for name in ("assets", "bids", "correction", "true_up")),
    }
    assert any("largest remainder" in i.name for report, _ in trial[0] for i in report.inputs)


def test_changing_an_input_moves_the_amount(trial):
    first = {name: rows(book["Claim"])[0] for name, book in trial[1].items() if name != "spanish"}
    assert (first["price"][9], first["price"][3]) == (1200 * 200, 1200 * 210)
    assert first["metering"][3] == 1210 * 200
    assert (first["spot"][9], first["spot"][3]) == (-18_000, -21_000)
    # The month is at its limit: 5 COP on each kWh, with 1.5 % of losses.
    assert first["demand"][3:6] == (-12_687.5, -12_200, 487.5)


def test_in_spanish_the_formulas_give_the_same_amounts(trial):
    books = trial[1]["english"], trial[1]["spanish"]
    assert books[1].sheetnames == ["Reclamación", "Operador", "Cálculos", "Insumos"]
    english, spanish = ([c for s in book for row in s.values for c in row] for book in books)
    numbers = [cell for cell in english if isinstance(cell, int | float)]
    assert numbers
    assert [cell for cell in spanish if isinstance(cell, int | float)] == numbers
    assert english_in(cell for cell in spanish if isinstance(cell, str)) == []


def test_the_operators_amount_stands_beside_ours_with_its_source(delivered):
    theirs = (
        "plant,day,lot_day,commitment_cop,kwh\n"
        "H1,2024-02-29,2024-02-28,239000,1195\nH1,2024-02-27,2024-02-26,50,1\n"
        "H1,2024-03-01,2024-02-28,1,1\n"
    )
    report = made(delivered, "G1", "2024-02", **{"theirs.csv": theirs, "afac02.txf": AFAC})
    [line] = report.lines
    assert (line.ours, line.theirs, line.difference) == (240_000, 239_000, -1000)
    assert (line.source, line.article) == ("theirs.csv:2", "CREG 026/2014, arts. 7e, 7f and 7g")
    assert {(f.key.get("day"), f.field): (f.ours, f.difference) for f in report.figures} == {
        ("2024-02-29", "commitment_cop"): (240_000, -1000),
        ("2024-02-29", "kwh"): (1200, -5),
        ("2024-02-27", "commitment_cop"): (None, None),
        ("2024-02-27", "kwh"): (None, None),
        (None, "Ventas − Compras por EEVE"): (120_000, 10_000),
        (None, "Restricciones por EEVE"): (0, 0),
    }
    sources = {one.name: one.source for one in report.inputs}
    assert sources["price of the lot"] == "eve_sale: test:2"
    assert sources["metering"] == "metering: test:5"


def test_two_bills_that_disagree_are_refused(delivered):
    files = {"afac02.tx2": AFAC, "afac02.txf": AFAC.replace("12200", "12300")}
    with pytest.raises(RejectedError, match=r"afac02\.tx2:3 and afac02\.txf:3 differ"):
        made(delivered, "R1", "2024-02", **files)


def test_a_bill_of_another_month_leaves_the_column_missing(delivered):
    report = made(delivered, "R1", "2024-02", **{"afac03.txf": AFAC})
    assert [line.theirs for line in report.lines] == [None]
    assert "figures are missing" in report.summary()[1]


def test_a_misspelt_agent_gets_no_empty_claim(delivered):
    with pytest.raises(NotFoundError, match="no agent is called"):
        claim(delivered.system, Viewer(delivered.store), "G2", "2024-02")


def test_the_operators_copy_holds_nothing_of_a_plants_former_owner(market):
    market.settle(*stored_energy(), plant("H1", agent="G2", from_="2024-03-01"))
    copy = claim(market.system, Viewer(market.store), "G2", "2024-03")
    assert [line.ours for line in copy.lines] == [240_000]
    assert not [one for one in copy.inputs if one.value == 2400]


def test_an_agent_gets_its_own_claim_and_nothing_of_another(delivered, tmp_path):
    gateway, archive = Gateway(delivered, tmp_path), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as bills:
        bills.writestr("2024-02/afac02.txf", AFAC)
        bills.writestr("eve.csv", "plant,day,lot_day,kwh\nH1,2024-02-29,2024-02-28,5\n")
    client, path = gateway.client("agent", "R1"), "/claim?agent=R1&month=2024-02&name=bills.zip"
    answer = client.post(f"{path}&format=xlsx", content=archive.getvalue())
    book = openpyxl.load_workbook(io.BytesIO(answer.content), data_only=True)
    assert rows(book["Claim"])[0][3:6] == (-12_180, -12_200, -20)
    cells = {str(cell) for sheet in book for row in sheet.values for cell in row}
    assert not [cell for cell in cells for other in ("R2", "G1", "H1", "777777") if other in cell]
    assert client.get("/claim?agent=G1&month=2024-02").status_code == 404
    assert refusal(client.post(path, content=b"a,b\n1,2\n")) == (422, "body")
    assert gateway.client("writer").get("/claim?agent=R1&month=2024-02").status_code == 403
