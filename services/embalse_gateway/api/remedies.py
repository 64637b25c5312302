"""Corrects and withdraws facts, and says what a waiting name stands for."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Literal

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from embalse.audit.moments import Patience
from embalse.audit.remedies import Remedied, Remedies
from embalse.engine.system import System
from embalse.facts.fields import Code, choice
from embalse.facts.references import SORTS
from embalse_gateway.access import Caller
from embalse_gateway.auditing import PATIENCE_SECONDS
from embalse_gateway.bodies import JSON, split_facts
from embalse_gateway.dependencies import STRICT_QUERY, Body, Operator, SoundSystem
from embalse_gateway.errors import ApiError, documented
from embalse_gateway.uploads import one_load

router = APIRouter(tags=["facts"], dependencies=[STRICT_QUERY], responses=documented(400, 409, 413))

_FACT = {"$ref": "#/components/schemas/Fact"}
_FACTS = {"schema": {"anyOf": [_FACT, {"type": "array", "items": _FACT}]}}


@contextmanager
def _remedies(system: System, caller: Caller) -> Iterator[Remedies]:
    """One at a time, so that two corrections of one fact do not take the same revision."""
    if not one_load.acquire(timeout=PATIENCE_SECONDS):
        raise ApiError(409, "files are being loaded: try again once they are in")
    try:
        yield Remedies(system, f"api:{caller.name}", Patience(PATIENCE_SECONDS))
    finally:
        one_load.release()


class Alias(BaseModel):
    model_config = ConfigDict(extra="forbid")

    registry: Literal["plant", "reservoir"]
    code: Code = Field(description="One that is registered.")
    name: Code = Field(description="What the files call it.")


class Withdrawal(BaseModel):
    model_config = ConfigDict(extra="forbid")

    sort: Annotated[str, choice(*dict.fromkeys(SORTS.values()))]
    code: Code
    resend_as: Code | None = Field(default=None, description="The code that was meant.")


@router.post(
    "/corrections",
    summary="Correct, withdraw or add facts",
    openapi_extra={"requestBody": {"required": True, "content": {JSON: _FACTS}}},
)
def post_corrections(caller: Operator, body: Body, system: SoundSystem) -> Remedied:
    """A fact or an array, with no `revision`: each is put just above what holds.

    It needs no `version`, and `"void": true` withdraws. If one fact is invalid, none is taken.
    """
    with _remedies(system, caller) as remedies:
        return remedies.correct(split_facts(body, JSON))


@router.post("/aliases", summary="Add an alias")
def post_alias(caller: Operator, alias: Alias, system: SoundSystem) -> Remedied:
    """Gives a plant or a reservoir another name, and moves to it what waits under that name."""
    with _remedies(system, caller) as remedies:
        return remedies.add_alias(alias.registry, alias.code, alias.name)


@router.post("/withdrawals", summary="Withdraw a code's facts")
def post_withdrawal(caller: Operator, wanted: Withdrawal, system: SoundSystem) -> Remedied:
    """Withdraws every fact about a code, unless it is a registered plant or reservoir."""
    with _remedies(system, caller) as remedies:
        return remedies.withdraw(wanted.sort, wanted.code, wanted.resend_as)
