"""Statements, balances, closes, and what moved between two of them."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, ConfigDict

from embalse.audit.moments import Patience
from embalse.audit.statements import balances, closes, diff
from embalse.audit.statements.statement import Statement, statement
from embalse.facts.fields import Code, Day, Month, Version
from embalse_gateway.auditing import ALSO_FILES, PATIENCE_SECONDS, Format, answer
from embalse_gateway.dependencies import (
    STRICT_QUERY,
    CurrentSystem,
    CurrentViewer,
    Operator,
    SoundSystem,
)
from embalse_gateway.errors import documented

router = APIRouter(tags=["audit"], dependencies=[STRICT_QUERY])


class Closing(BaseModel):
    model_config = ConfigDict(extra="forbid")

    month: Month
    version: Version


@router.get("/statement", response_model=Statement, responses=ALSO_FILES)
def read_statement(
    system: CurrentSystem,
    viewer: CurrentViewer,
    agent: Annotated[Code, Query()],
    month: Annotated[Month, Query()],
    version: Annotated[Version | None, Query(description="A close; else the open books.")] = None,
    format: Format = "json",
) -> Response:
    """What an agent owes or is owed for a month."""
    report = statement(system, viewer, agent, month, version)
    return answer(report, format, f"statement-{month}-{version or 'open'}")


@router.get("/balances", response_model=balances.Balances, responses=ALSO_FILES)
def read_balances(
    system: CurrentSystem,
    viewer: CurrentViewer,
    day: Annotated[Day | None, Query(description="Leaves out entries for later days.")] = None,
    position: Annotated[int | None, Query(ge=0, description="Leaves out later entries.")] = None,
    format: Format = "json",
) -> Response:
    """Each account's balance, now or as of a day or a journal position."""
    return answer(balances.balances(system, viewer, day, position), format, "balances")


@router.get("/closes")
def list_closes(system: SoundSystem) -> closes.Closes:
    """By month, then in the market's order of versions."""
    return closes.Closes(closes=list(map(closes.summary, closes.closes(system))))


@router.post(
    "/closes",
    status_code=201,
    responses=documented(400, 409, 413)
    | {200: {"model": closes.ClosedMonth, "description": "It was closed already, and stays so."}},
)
def close_month(
    closing: Closing, response: Response, system: CurrentSystem, caller: Operator
) -> closes.ClosedMonth:
    """Freezes a month's statements, once everything sent so far is settled."""
    patience = Patience(PATIENCE_SECONDS)
    close, new = closes.close_month(system, closing.month, closing.version, patience)
    response.status_code = 201 if new else 200
    return closes.summary(close)


@router.get("/diff", response_model=diff.Diff, responses=ALSO_FILES)
def compare_closes(
    system: CurrentSystem,
    viewer: CurrentViewer,
    month: Annotated[Month, Query()],
    before: Annotated[Version, Query(description="A version that the month was closed as.")],
    after: Annotated[Version | None, Query(description="Another; else the open books.")] = None,
    format: Format = "json",
) -> Response:
    """What moved between two closes, and the facts or rules that caused it."""
    return answer(diff.diff(system, viewer, month, before, after), format, f"diff-{month}")
