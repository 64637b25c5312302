"""Releases values that are held."""

from fastapi import APIRouter
from pydantic import BaseModel, ConfigDict, Field

from embalse.audit.acceptance import Accepted, accept
from embalse.audit.moments import Patience
from embalse_gateway.auditing import PATIENCE_SECONDS
from embalse_gateway.dependencies import STRICT_QUERY, CurrentSystem, Operator
from embalse_gateway.errors import documented

router = APIRouter(tags=["facts"], dependencies=[STRICT_QUERY])


class AcceptanceRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    fact_kind: str
    fact_key: dict[str, str] = Field(description="As in the finding. With `all`, a part will do.")
    reason: str
    fingerprint: str | None = Field(
        default=None, description="The finding's, so that a value sent since is not accepted."
    )
    all: bool = Field(default=False, description="Accept every fact that matches.")


@router.post("/acceptances", summary="Accept a value", responses=documented(400, 404, 409))
def post_acceptance(wanted: AcceptanceRequest, system: CurrentSystem, caller: Operator) -> Accepted:
    """Release a held value, or dismiss a warning about its size. A later, other value is not."""
    return accept(
        system,
        wanted.fact_kind,
        wanted.fact_key,
        wanted.reason,
        by=f"api:{caller.name}",
        patience=Patience(PATIENCE_SECONDS),
        every=wanted.all,
        fingerprint=wanted.fingerprint,
    )
