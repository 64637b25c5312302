"""An explanation, as a tree that goes from a figure down to the facts."""

from datetime import date
from typing import Any, Literal

from pydantic import BaseModel, Field

from embalse.results.base import Status
from embalse.results.journal import Leg


class FactVersion(BaseModel):
    """One fact as it was sent."""

    version: str | None
    revision: int
    source: str = Field(description="File and line, or topic, partition and offset.")
    stated: dict[str, Any] | None = Field(description="What it says. Null for a withdrawal.")
    holds: bool = Field(description="False once later facts have replaced all of it.")
    hours: list[int] = Field(description="Of an hourly fact, the hours for which it holds.")


class FactNode(BaseModel):
    kind: str
    key: dict[str, str]
    versions: list[FactVersion] = Field(description="In order of arrival.")


class FormulaValue(BaseModel):
    type: Literal["figure", "number", "day", "text"] = Field(
        description="A `figure` is a number that takes thousands marks."
    )
    value: str | None = Field(description="Exact. Null for a figure that is unknown.")


class Formula(BaseModel):
    """A step as a tree of values. It is the same in every language."""

    message: str = Field(description="In English, with a `{name}` for each value.")
    values: dict[str, "Formula | FormulaValue"]


class ParameterNode(BaseModel):
    name: str
    value: Any
    about: str
    cites: str


class AssumptionNode(BaseModel):
    name: str
    nature: str
    about: str
    cites: str


class InputsNode(BaseModel):
    """The inputs of one kind, as they are now. When there are too many, the last ones."""

    kind: str
    where: dict[str, str]
    count: int = Field(description="How many there are, shown or not.")
    withheld: bool = Field(description="There are others, which belong to other agents.")
    facts: list[FactNode] = []
    results: list["ResultNode"] = []


class ResultNode(BaseModel):
    kind: str
    key: dict[str, str]
    status: Status
    result: dict[str, Any] = Field(description="As published.")
    article: str = ""
    steps: list[str] = Field(default=[], description="Each formula, with its numbers.")
    formulas: list[Formula] = Field(default=[], description="What each of `steps` is made from.")
    parameters: list[ParameterNode] = Field(default=[], description="Under its own rulebook.")
    assumptions: list[AssumptionNode] = []
    missing: list[str] = []
    notes: list[str] = []
    inputs: list[InputsNode] | None = Field(
        default=None, description="Null where the tree stops: explain this result to go on."
    )


class EntryLine(BaseModel):
    id: str
    sequence: int
    concept: str
    day: date
    currency: str
    legs: list[Leg]
    adjusts: str | None


class ResultTree(ResultNode):
    entry_count: int = 0
    entries: list[EntryLine] = Field(
        default=[], description="The last entries that it posted, or that a balance adds up."
    )


class EntryTree(EntryLine):
    steps: list[str] = Field(description="How each leg follows from the result.")
    formulas: list[Formula] = Field(default=[], description="What each of `steps` is made from.")
    result: ResultNode | None = Field(description="Null when it now belongs to another agent.")
