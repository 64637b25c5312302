"""One of the operator's figures, beside ours."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from embalse.audit.explain.selection import Published
from embalse.quantities import exact, rounded

Value = Decimal | str | None


@dataclass(frozen=True)
class Figure:
    source: str | None
    kind: str
    """A kind of result, or the name of one of the ASIC's files."""
    key: dict[str, str]
    field: str
    theirs: Value
    ours: Value
    results: Sequence[Published]
    """Those that ours comes from."""
    is_money: bool = False
    basis: str = ""
    """How ours was taken from them, when it is not simply the field."""

    @exact
    def gap(self) -> Decimal | None:
        """Theirs less ours, at our decimals: the operator's files carry up to 38 digits."""
        if not isinstance(self.theirs, Decimal) or not isinstance(self.ours, Decimal):
            return None
        places = -int(self.ours.as_tuple().exponent)
        # A count has no decimals, so 1.4 days is not 1.
        return (rounded(self.theirs, places) if 0 < places <= 18 else self.theirs) - self.ours

    def agrees(self, tolerance: Decimal) -> bool:
        if (gap := self.gap()) is not None:
            return gap.copy_abs() <= (tolerance if self.is_money else 0)
        return self.ours is not None and str(self.theirs).casefold() == str(self.ours).casefold()
