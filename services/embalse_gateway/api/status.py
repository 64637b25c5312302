"""How far the system has got."""

from datetime import date

from fastapi import APIRouter
from pydantic import BaseModel, Field

from embalse.engine.system import ShardStatus, caught_up
from embalse_gateway.dependencies import STRICT_QUERY, CurrentSystem, Operator

router = APIRouter(tags=["status"], dependencies=[STRICT_QUERY])


class Status(BaseModel):
    settled: bool = Field(description="Everything sent before this request is in the results.")
    shards: list[ShardStatus]
    results: dict[str, dict[str, int]] = Field(description="How many, by kind and status.")
    entries: int
    rejections: int
    latest_days: dict[str, date] = Field(description="The latest day of each kind of fact.")


@router.get("/status", summary="Read the backlog and the counts")
def status(system: CurrentSystem, caller: Operator) -> Status:
    shards, books = system.status(), system.books
    return Status(
        settled=caught_up(shards),
        shards=shards,
        results=books.counts(),
        entries=books.journal_length(),
        rejections=books.rejection_count(),
        latest_days=books.latest_days(),
    )
