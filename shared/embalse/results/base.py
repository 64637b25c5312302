"""What every result has: a kind, a key, a status and a revision."""

from abc import ABC, abstractmethod
from typing import ClassVar, Literal

from pydantic import BaseModel, ConfigDict, Field

from embalse.keys import join
from embalse.results.explanation import Explanation
from embalse.rules.journal import Posting

Status = Literal["final", "provisional", "void"]


class Row(BaseModel):
    """One line of a list inside a result. A row with a `plant` or an `agent` is private to it."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Result(BaseModel, ABC):
    """One figure or decision. The runtime sets `status`, `rulebook` and `revision`."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    KEY: ClassVar[tuple[str, ...]]

    kind: str
    missing: tuple[str, ...] = Field(default=(), description="The inputs that it still lacks.")
    assumptions: tuple[str, ...] = Field(default=(), description="The readings that it rests on.")
    status: Status = "final"
    rulebook: str = Field(default="", description="The fingerprint of the rules that made it.")
    revision: int = Field(default=0, description="Grows each time that this key is published.")

    @classmethod
    def kind_name(cls) -> str:
        return str(cls.model_fields["kind"].default)

    @classmethod
    def moves_money(cls) -> bool:
        return cls.postings is not Result.postings

    @property
    def key(self) -> str:
        return join(*[self.__dict__[name] for name in self.KEY])

    @abstractmethod
    def explain(self) -> Explanation:
        """How it was made, from its own fields."""

    def postings(self) -> list[Posting]:
        """What it implies for the accounts: at most one posting for each concept and currency."""
        return []
