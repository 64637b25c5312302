"""How a result or an entry was made."""

from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request

from embalse.audit.errors import FieldError
from embalse.audit.explain import explainer
from embalse.audit.explain.tree import EntryTree, ResultTree
from embalse.errors import suggestion
from embalse.results.catalog import result_kinds
from embalse_gateway.dependencies import STRICT_QUERY, CurrentSystem, CurrentViewer, refuse_unknown

router = APIRouter(tags=["audit"])

Depth = Annotated[int, Query(ge=0, le=explainer.MAX_DEPTH, description="Levels of inputs to open.")]
Breadth = Annotated[
    int, Query(ge=1, le=explainer.MAX_BREADTH, description="Inputs to show of each kind.")
]


def _key_parameters() -> list[dict[str, Any]]:
    kinds_with: dict[str, list[str]] = {}
    for kind, model in result_kinds().items():
        for field in model.KEY:
            kinds_with.setdefault(field, []).append(kind)
    return [
        {
            "name": field,
            "in": "query",
            "schema": {"type": "string"},
            "description": f"Required for, and only for: {', '.join(kinds)}.",
        }
        for field, kinds in kinds_with.items()
    ]


@router.get("/explain/entry", dependencies=[STRICT_QUERY])
def explain_entry(
    system: CurrentSystem,
    viewer: CurrentViewer,
    id: Annotated[str, Query(description="Its id or its number.", examples=["J000000001"])],
    depth: Depth = explainer.DEPTH,
    breadth: Breadth = explainer.BREADTH,
) -> EntryTree:
    """An entry's legs, and the result that it came from as it was then."""
    return explainer.explain_entry(system, viewer, id, depth, breadth)


@router.get("/explain/{kind}", openapi_extra={"parameters": _key_parameters()})
def explain_result(
    request: Request,
    system: CurrentSystem,
    viewer: CurrentViewer,
    kind: Annotated[str, Path(json_schema_extra={"enum": list(result_kinds())})],
    depth: Depth = explainer.DEPTH,
    breadth: Breadth = explainer.BREADTH,
) -> ResultTree:
    """A result's formulas, article, parameters, assumptions and inputs. Give its whole key."""
    if kind not in result_kinds():
        raise FieldError("kind", f"no result is of this kind{suggestion(kind, result_kinds())}")
    fields, given = result_kinds()[kind].KEY, request.query_params
    refuse_unknown(request, *fields)
    key = {name: given[name] for name in fields if name in given}
    return explainer.explain_result(system, viewer, kind, key, depth, breadth)
