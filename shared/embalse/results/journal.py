"""Journal entries, and the balances that they add up to."""

import json
from datetime import date
from decimal import Decimal
from hashlib import sha256
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from embalse.days import LAST_DAY
from embalse.results.base import Result, Row
from embalse.results.explanation import Explanation
from embalse.wording.phrases import phrase

GENESIS_HASH = "0" * 64


class Leg(Row):
    account: str
    amount: Decimal = Field(description="Positive when it is owed to the account.")


class Entry(BaseModel):
    """The difference between what a result implies and what was posted for it. It never changes."""

    model_config = ConfigDict(frozen=True)

    id: str
    sequence: int = Field(description="1, 2, 3, ... with no gaps.")
    concept: str
    day: date
    currency: str
    legs: tuple[Leg, ...]
    adjusts: str | None = Field(description="The id of the last entry for the same result.")
    result: dict[str, Any] = Field(description="The result that it came from, as published.")
    previous_hash: str
    hash: str = Field(description="SHA-256 of every other field, as compact JSON with sorted keys.")

    def computed_hash(self) -> str:
        fields = self.model_dump(mode="json", exclude={"hash"})
        text = json.dumps(fields, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
        return sha256(text.encode()).hexdigest()


def entry_id(sequence: int) -> str:
    return f"J{sequence:09}"


class Balance(Result):
    """The sum of an account's legs in one currency. Provisional while a result behind it is."""

    KEY = ("account", "currency")

    kind: Literal["balance"] = "balance"
    account: str
    currency: str
    amount: Decimal

    def explain(self) -> Explanation:
        steps = [
            phrase("amount = Σ legs of {account} in the journal = {amount:,} {currency}", self)
        ]
        return Explanation("Double entry", LAST_DAY, steps)
