"""Fills the forms of CREG 062/2007, annexes 2 and 5. They are in Spanish, as they go to CREG."""

from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal

from embalse.errors import UsageError, excerpt
from embalse.quantities import rounded
from embalse.results.edaptm import Edaptm
from embalse.store.queries import Books
from embalse.tabular.xlsx_writer import Worksheet

_MONTHS = (
    *("enero", "febrero", "marzo", "abril", "mayo", "junio"),
    *("julio", "agosto", "septiembre", "octubre", "noviembre", "diciembre"),
)
_FUELS = {"gas": "Gas natural", "coal": "Carbón", "liquid": "Combustible líquido"}
_PLANT = "Planta o unidad de generación"
_BLANK = "_" * 30


def select(
    found: Sequence[Edaptm], agent: str | None, plants: Collection[str], months: Collection[str]
) -> list[Edaptm]:
    """One company's declarations. Each plant and month that is asked for must have one."""
    chosen = [
        one
        for one in found
        if agent in (None, one.agent)
        and (not plants or one.plant in plants)
        and (not months or one.month in months)
    ]
    for field, asked in (("plant", plants), ("month", months)):
        for value in sorted({*asked} - {getattr(one, field) for one in chosen}):
            raise UsageError(f"--{field}: no edaptm_declaration matches {excerpt(value)}")
    if not chosen:
        whose = "" if agent is None else f" of a plant of {excerpt(agent)}"
        raise UsageError(f"there is no edaptm_declaration{whose}")
    if len(agents := sorted({one.agent for one in chosen if one.agent})) > 1:
        raise UsageError(f"--agent: each company signs its own forms; choose one of {agents}")
    return chosen


def notes(chosen: Sequence[Edaptm]) -> Iterator[str]:
    """What the signer should know first."""
    for one in chosen:
        if one.missing:
            yield f"{one.plant} {one.month} lacks {'; '.join(one.missing)}"
        if one.reasons:
            yield f"{one.plant} {one.month} would be refused: {', '.join(one.reasons)}"
        if one.verified_kwh is not None and one.verified_kwh != one.declared_kwh:
            yield f"{one.plant} {one.month} would be verified at only {one.verified_kwh:,} kWh"


def forms(chosen: Sequence[Edaptm], company: str, representative: str) -> list[Worksheet]:
    """Figures have two decimals, and IHF and heat rates four. CREG 062/2007, annex 2.2."""
    company, representative = company or _BLANK, representative or _BLANK
    signature = [
        ["Firma", _BLANK],
        ["Nombre", representative],
        ["C. de C. No.", _BLANK],
        ["Representante legal de", company],
    ]
    months = sorted({one.month for one in chosen})
    gas = [one for one in chosen if one.fuel == "gas"]

    def contracts(
        number: int,
        title: str,
        header: list[str],
        lines: Sequence[Edaptm],
        labels: Callable[[Edaptm], tuple[str | None, ...]],
        mbtu: Callable[[Edaptm], Decimal | None],
    ) -> Worksheet:
        by_month: dict[tuple[str | None, ...], dict[str, Decimal | None]] = {}
        for one in lines:
            by_month.setdefault((one.plant, *labels(one)), {})[one.month] = _to(2, mbtu(one))
        return Worksheet(
            f"Formato {number}",
            [_PLANT, *header, *map(_month_name, months)],
            [[*label, *map(amounts.get, months)] for label, amounts in by_month.items()],
            [title, "Contratado en firme para cada mes (MBTU)"],
            signature,
        )

    return [
        Worksheet(
            "Formato 1",
            [
                "Nombre",
                "Combustible",
                "Capacidad efectiva neta (MW)",
                "Eficiencia (MBTU/MWh)",
                "IHF (%)",
                "Mes",
            ],
            [_parameters(one) for one in chosen],
            ["Plantas o unidades térmicas"],
            signature,
        ),
        contracts(
            2,
            "Suministro de gas natural",
            ["Campo que suministra"],
            gas,
            lambda one: (one.gas_field,),
            lambda one: one.supply_mbtu,
        ),
        contracts(
            3,
            "Transporte de gas natural",
            ["Punto de entrada", "Punto de salida"],
            gas,
            lambda one: (one.entry_point, one.exit_point),
            lambda one: one.transport_mbtu,
        ),
        contracts(
            4,
            "Suministro de otros combustibles",
            ["Combustible"],
            [one for one in chosen if one.fuel != "gas"],
            lambda one: (_FUELS[one.fuel],),
            lambda one: one.supply_mbtu,
        ),
        Worksheet(
            "Anexo 5",
            [_PLANT, "EDAPTM (kWh)", "Mes", "Año"],
            [_declared(one) for one in chosen],
            [
                "Declaración de EDAPTM",
                "Señores Comisión de Regulación de Energía y Gas, CREG",
                f"Referencia: EDAPTM de {', '.join(map(_month_name, months))}",
                f"Yo, {representative}, representante legal de {company},",
                "declaro la siguiente Energía Disponible Adicional (EDAPTM),",
                "con destino al mercado secundario de energía firme:",
            ],
            [*signature, ["Copia", "Centro Nacional de Despacho, CND"]],
        ),
    ]


def declarations(books: Books) -> list[Edaptm]:
    return [Edaptm.model_validate_json(published) for published in books.results("edaptm")]


def _parameters(one: Edaptm) -> list[object]:
    ihf_percent = None if one.ihf is None else one.ihf * 100
    figures = _to(2, one.capacity_mw), _to(4, one.heat_rate_mbtu_per_mwh), _to(4, ihf_percent)
    return [one.plant, _FUELS[one.fuel], *figures, _month_name(one.month)]


def _declared(one: Edaptm) -> list[object]:
    kwh = one.computed_kwh if one.declared_kwh is None else one.declared_kwh
    return [one.plant, _to(2, kwh), _MONTHS[int(one.month[5:]) - 1], int(one.month[:4])]


def _month_name(month: str) -> str:
    return f"{_MONTHS[int(month[5:]) - 1]} de {month[:4]}"


def _to(places: int, value: Decimal | None) -> Decimal | None:
    return None if value is None else rounded(value, places)
