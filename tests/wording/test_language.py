import copy
from datetime import date
from decimal import Decimal

import pytest

from embalse.audit.translation import translated
from embalse.wording.language import speaking, translate
from embalse.wording.phrases import figure, joined, phrase, tree_of


def spanish(text):
    with speaking("es"):
        return translate(text)


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        ("spot_price for 2025-03-13", "precio de bolsa del 13 de marzo de 2025"),
        ("interest_rate for 2025-03", "tasa de interés de marzo de 2025"),
        ("spot_price", "precio de bolsa"),
        (
            "waiting: the reservoir A is not registered (9 reservoir_level).",
            "en espera: el código A (embalse) no está registrado (9 reservoir_level).",
        ),
        (
            "waiting: the plant A is not registered (9 offer). Did you mean B or C?",
            "en espera: el código A (planta) no está registrado (9 offer). ¿Quiso decir B o C?",
        ),
        (
            "demand of C1 for 3 days from 2025-03-01 to 2025-03-09",
            "demanda de C1 para 3 días, del 1 de marzo de 2025 al 9 de marzo de 2025",
        ),
        (
            "kwh is 1,500,000.25, above 900, which is 3 times the plant's capacity",
            "kwh es 1.500.000,25, por encima de 900, que es 3 veces la capacidad (planta)",
        ),
        (
            "dya: unknown field; the nearest known name is 'day'. day: this field is required",
            "dya: campo desconocido; el nombre conocido más parecido es 'day'. "
            "day: este campo es obligatorio",
        ),
        ("a.csv and 1,200 more: the file is empty", "a.csv y 1.200 más: el archivo está vacío"),
        (
            "CREG 026/2014, arts. 7e and 7g.iv, and annex 1.2",
            "CREG 026/2014, arts. 7e y 7g.iv, y anexo 1.2",
        ),
        ("what {nobody} wrote: 1,000.5 of it", "what {nobody} wrote: 1,000.5 of it"),
        ("", ""),
    ],
)
def test_a_stored_text_is_matched_back_to_its_messages(stored, shown):
    assert spanish(stored) == shown
    assert translate(stored) is stored


@pytest.mark.parametrize(
    "own",
    ["unknown", "1,000.5", "2025-03-13", "the file is empty", "A for B", "S.A.", "{0}", "A: B"],
)
def test_a_users_own_text_is_never_changed(own):
    assert spanish(f"metering of {own}") == f"generación real de {own}"
    assert spanish(f"offer of {own} for 2025-01-02") == (
        f"precio de oferta de {own} del 2 de enero de 2025"
    )
    assert spanish(f"kwh: {own!r} is not a number") == f"kwh: {own!r} no es un número"
    step = phrase("{plant} gets {cop:,} COP for {kwh:,} kWh", plant=own, cop=1000, kwh=None)
    assert spanish(step) == f"{own} recibe 1.000 COP por desconocido kWh"


@pytest.mark.parametrize("name", ["demand of May 2024.csv", "plant list.xlsx:3", "plant"])
def test_a_file_or_field_that_reads_like_a_message_keeps_its_name(name):
    assert spanish(f"{name}: the file is empty") == f"{name}: el archivo está vacío"


def test_a_text_too_tangled_to_read_stays_as_it_is():
    tangled = "a: b; c. " * 400
    assert spanish(tangled) == tangled


def test_a_step_is_an_english_string_and_a_tree():
    long = Decimal("12345678901234567890123456789012.345678")
    terms = joined(" + ", [figure(long), figure(None)])
    step = phrase("M = RE + RC + K = {terms} = {m_cop:,} COP", terms=terms, m_cop=Decimal("1.50"))
    assert step == f"M = RE + RC + K = {long:,} + unknown = 1.50 COP"
    assert tree_of(copy.deepcopy(step))["values"]["terms"]["values"] == {
        "0": {"type": "figure", "value": str(long)},
        "1": {"type": "figure", "value": None},
    }
    assert spanish(step) == (
        "M = RE + RC + K = 12.345.678.901.234.567.890.123.456.789.012,345678 + desconocido"
        " = 1,50 COP"
    )
    late = phrase("done on {done_on}", done_on=date(2025, 1, 7)) + ", late"
    assert (late, spanish(late)) == (
        "done on 2025-01-07, late",
        "cumplido el 7 de enero de 2025, fuera de plazo",
    )


def test_another_packages_steps_stay_wholly_english():
    assert tree_of("peak = {1,000.5}") == {"message": "peak = {{1,000.5}}", "values": {}}
    for step in ("peak = {1,000.5}", phrase("peak = {mw:,} MW", mw=Decimal("1000.5"))):
        assert spanish(step) == step


def test_only_our_prose_in_an_answer_is_translated():
    text = "the file is empty"
    given = {
        "acceptance": {"kind": "acceptance", "reason": text},
        "stated": {"reason": text, "problem": text},
        "left_out": {"plant": "A", "reason": "start_stop"},
        "about": text,
        "status": "final",
    }
    with speaking("es"):
        assert translated(given | {"notes": [text]}) == given | {"notes": ["el archivo está vacío"]}
