"""Results about the processing itself."""

from typing import Literal

from pydantic import Field

from embalse.days import LAST_DAY
from embalse.facts.references import REGISTERED_BY
from embalse.results.base import Result
from embalse.results.explanation import Explanation


class Waiting(Result):
    """Facts that name a code which is not registered. They are kept, and count once it is."""

    KEY = ("registry", "code")

    kind: Literal["waiting"] = "waiting"
    registry: str
    code: str
    facts: int
    kinds: tuple[str, ...]
    near: tuple[str, ...] = Field(default=(), description="Registered codes that are like it.")

    def explain(self) -> Explanation:
        kind = REGISTERED_BY[self.registry]
        step = f"{self.facts} facts ({', '.join(self.kinds)}) wait for a `{kind}` fact"
        near = [f"Registered codes like it: {', '.join(self.near)}"] if self.near else []
        return Explanation("Intake", LAST_DAY, [f"{step} about {self.code}", *near])


class Fault(Result):
    """A calculation that raised an error. Its results stand as they were until it succeeds."""

    KEY = ("processor", "job", "subject")

    kind: Literal["fault"] = "fault"
    processor: str
    job: str
    subject: str
    error: str

    def explain(self) -> Explanation:
        step = f"{self.processor} could not run {self.job} for {self.subject}: {self.error}"
        return Explanation("Runtime", LAST_DAY, [step])
