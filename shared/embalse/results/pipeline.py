"""Results about the processing itself."""

from typing import Literal

from embalse.days import LAST_DAY
from embalse.results.base import Result
from embalse.results.explanation import Explanation


class Waiting(Result):
    """Facts that are kept, but not used, until their plant or reservoir is registered."""

    KEY = ("registry", "code")

    kind: Literal["waiting"] = "waiting"
    registry: str
    code: str
    facts: int
    kinds: tuple[str, ...]

    def explain(self) -> Explanation:
        step = f"{self.facts} facts ({', '.join(self.kinds)}) wait for a `{self.registry}` fact"
        return Explanation("Intake", LAST_DAY, [f"{step} about {self.code}"])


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
