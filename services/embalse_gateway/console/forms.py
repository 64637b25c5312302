"""What the dashboard's forms are built from. These routes are not public API."""

from typing import Literal

from fastapi import APIRouter, Response

from embalse.audit.current_facts import fact_time
from embalse.days import LAST_DAY
from embalse.engine.fact_store import FactStore, subject_field
from embalse.facts.catalog import fact_kinds
from embalse.facts.references import REGISTERED_BY
from embalse.ingest.sources.fact_columns import columns_of
from embalse_gateway.dependencies import CurrentSystem, CurrentViewer, Operator, Reader
from embalse_gateway.errors import ApiError
from embalse_gateway.pages import json_response

router = APIRouter()

_NOT_ASKED = ("version", "revision", "void")


@router.get("/kinds")
def kinds(caller: Reader) -> Response:
    """How each kind of fact is keyed."""
    return json_response(
        {
            kind: {
                "key": model.KEY,
                "subject": subject_field(kind),
                "time": fact_time(kind),
                "hourly": getattr(model, "VALUE", None),
                "registers": next((s for s, by in REGISTERED_BY.items() if by == kind), None),
            }
            for kind, model in fact_kinds().items()
        }
    )


@router.get("/fields")
def fields(kind: str, caller: Reader) -> Response:
    if kind not in fact_kinds():
        raise ApiError(404, "no kind of fact has this name", "kind")
    return json_response([c for c in columns_of(kind).values() if c.name not in _NOT_ASKED])


@router.get("/codes")
def codes(kind: str, system: CurrentSystem, caller: Operator) -> Response:
    """The subjects of a kind, to choose from."""
    return json_response(FactStore(system.store).subjects(kind))


@router.get("/names")
def names(kind: Literal["plant", "reservoir"], viewer: CurrentViewer) -> Response:
    """Each registered code with its first alias, since XM's codes say little to a person."""
    seen = (
        (viewer.fact(kind, fact) for fact in facts)
        for facts in viewer.owners.histories(kind).values()
    )
    known = (fact for facts in seen for fact in facts if fact)
    return json_response({fact[kind]: next(iter(fact["aliases"]), None) for fact in known})


@router.get("/parameters")
def parameters(system: CurrentSystem, caller: Operator) -> Response:
    """The overrides in force, and each parameter that one line of TOML can change."""
    rulebook = system.store.rulebook()
    plain = [
        {"name": name, "value": value, "is_text": isinstance(value, str), "cites": parameter.cites}
        | {"about": parameter.about}
        for name, parameter in rulebook.parameters.items()
        if not isinstance(value := parameter.on(LAST_DAY), dict | list | tuple)
    ]
    return json_response({"overrides": rulebook.overrides, "parameters": plain})
