"""Results about the processing itself."""

from typing import Literal

from pydantic import Field

from embalse.days import LAST_DAY
from embalse.facts.references import REGISTERED_BY
from embalse.results.base import Result
from embalse.results.explanation import Explanation
from embalse.wording.phrases import phrase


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
        step = phrase(
            "{facts} facts ({kinds}) wait for a `{kind}` fact about {code}",
            self,
            kinds=", ".join(self.kinds),
            kind=kind,
        )
        near = (
            [phrase("Registered codes like it: {near}", near=", ".join(self.near))]
            if self.near
            else []
        )
        return Explanation("Intake", LAST_DAY, [step, *near])


class Fault(Result):
    """A calculation that raised an error. Its results stand as they were until it succeeds."""

    KEY = ("processor", "job", "subject")

    kind: Literal["fault"] = "fault"
    processor: str
    job: str
    subject: str
    error: str

    def explain(self) -> Explanation:
        step = phrase("{processor} could not run {job} for {subject}: {error}", self)
        return Explanation("Runtime", LAST_DAY, [step])
