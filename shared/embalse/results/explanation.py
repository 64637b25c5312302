"""What a result says about how it was made."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from embalse.keys import Part
from embalse.wording.phrases import figure as figure


@dataclass(frozen=True)
class Between:
    """Every value of a key field from one to another, both included."""

    first: Part
    last: Part


@dataclass(frozen=True)
class Latest:
    """For each subject, the last value of a key field on or before this one.

    For a `from` field, the first value holds when there is none before.
    """

    until: Part


Selector = Part | Between | Latest


@dataclass(frozen=True)
class Inputs:
    """The facts or results of one kind that a result was made from.

    Key fields that `where` leaves out match anything. For an hourly fact, `hour` narrows it to
    the edition that won that hour.
    """

    kind: str
    where: dict[str, Selector]


def inputs(kind: str, **where: Selector) -> Inputs:
    """`from_` stands for the key field `from`."""
    return Inputs(kind, {field.rstrip("_"): selector for field, selector in where.items()})


@dataclass(frozen=True)
class Explanation:
    article: str
    day: date
    """The day whose parameters were used."""
    steps: Sequence[str]
    """Each formula, with this result's numbers in it. One made by `phrase` keeps them as values."""
    parameters: Sequence[str] = ()
    inputs: Sequence[Inputs] = ()
