"""The released names of `editions`, kept for the programs that use them."""

from collections.abc import Iterator
from typing import Any

from embalse.facts import editions
from embalse.facts.editions import DAY_FIELDS, WHOLE, Slot, key_of, version_rank  # noqa: F401

Claim = editions.Edition
claim_of = editions.edition_of


def statements(claim: Claim, hourly: bool) -> Iterator[tuple[Slot, Any]]:
    return editions.statements(claim, hourly)


class Standing(editions.Standing):
    def __init__(self, claims: list[Claim], hourly: bool) -> None:
        super().__init__(claims, hourly)
        self.claims = self.editions

    def admit(self, claim: Claim) -> list[Slot]:
        return super().admit(claim)


def current_value(claims: list[Claim], hourly: bool) -> bytes | None:
    return editions.current_value(claims, hourly)


def separate_hours(claims: list[Claim]) -> bytes | None:
    return editions.separate_hours(claims)
