"""A close travels on the log as a fact, so that a store rebuilt from the log has it too."""

import zlib
from base64 import b64decode, b64encode
from typing import Annotated, Literal, Self

from pydantic import Field

from embalse.facts.base import Fact
from embalse.facts.fields import Month, Version, whole

_Count = Annotated[int, whole(0, 2**53 - 1)]


class Close(Fact):
    """Where the books stood when a month was closed. Only `embalse close` can make one count."""

    KEY = ("month", "settlement")

    kind: Literal["close"] = "close"
    month: Month
    settlement: Version = Field(description="The version that the month was closed as.")
    position: _Count = Field(description="How many entries the journal had.")
    hash: str = Field(description="The hash of the last of them.")
    rulebook: str = Field(description="The fingerprint of the rules in force.")
    overrides: str = Field(description="The TOML that made those rules.")
    arrivals: list[_Count] = Field(description="How many facts each shard had received.")
    digests: list[str] = Field(description="Fingerprints of market-wide results, by month.")
    unposted: _Count = Field(description="The month's results whose amount was still unknown.")
    held: _Count = Field(default=0, description="The month's facts that were held.")
    provisional: list[_Count] = Field(
        description="The entries in its statements whose result was still provisional."
    )
    provisional_bits: str | None = Field(
        default=None,
        description="In place of a list that is too long for a fact: base64 of the zlib of a "
        "bitmap, in which entry n is bit n % 8 of byte n // 8.",
    )
    follows_month: Month | None = Field(
        default=None, description="The last month closed before it, whose balances it opens at."
    )
    follows_position: _Count = Field(default=0, description="The `position` of that close.")

    def packed(self) -> Self:
        bits = bytearray(self.position // 8 + 1)
        for sequence in self.provisional_entries():
            bits[sequence // 8] |= 1 << sequence % 8
        text = b64encode(zlib.compress(bits)).decode()
        return self.model_copy(update={"provisional": [], "provisional_bits": text})

    def provisional_entries(self) -> list[int]:
        if self.provisional_bits is None:
            return self.provisional
        bits = zlib.decompress(b64decode(self.provisional_bits))
        return [
            8 * at + n for at, byte in enumerate(bits) if byte for n in range(8) if byte >> n & 1
        ]
