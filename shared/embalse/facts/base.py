"""What every fact has: a kind, a key, and a rank among the facts with that key."""

from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, model_validator

from embalse.facts.fields import Day, Hour, Revision, Version


class Fact(BaseModel):
    """One statement about the market. For each key, the highest (version, revision) holds."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, serialize_by_alias=True, defer_build=True
    )

    KEY: ClassVar[tuple[str, ...]]
    """The fields that say what the fact is about. A subject such as `plant` comes first."""
    TOPIC: ClassVar[str] = "market"
    KEY_DEFAULTS: ClassVar[dict[str, str]] = {}
    """Key fields that may be left out, and the field whose value they then take."""
    WAITS: ClassVar[bool] = True
    """Whether it is of no use until its plant or reservoir is registered. If not, its `plant` may
    also be the `group` of a `grouped_unit`.
    """
    IS_READING: ClassVar[bool] = True
    """For a kind with a `day`: whether it shows that the market had come to that day."""

    kind: str
    version: Version | None = None
    revision: Revision = 0

    @classmethod
    def with_key_defaults(cls, data: dict[str, Any]) -> dict[str, Any]:
        return data | {
            field: data[other]
            for field, other in cls.KEY_DEFAULTS.items()
            if data.get(field) is None and other in data
        }


class HourlyFact(Fact):
    """A value for one hour, or for each hour of a day. Every hour is ranked on its own."""

    VALUE: ClassVar[str]
    """The field that holds the hourly value."""

    day: Day
    hour: Hour | None = None

    @model_validator(mode="after")
    def _one_hour_takes_one_value(self) -> Self:
        if self.hour is not None:
            for name, value in self.__dict__.items():
                if type(value) is list:
                    raise ValueError(f"{name}: with `hour`, give one value and not a list")
        return self
