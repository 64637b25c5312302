"""Fingerprints of the market-wide results, which let a close tell later whether they changed.

Nearly every fact lies somewhere under a risk period or a predispatch. When one of those is as it
was, nothing under it can have moved money through it.
"""

from collections import defaultdict
from hashlib import sha256
from typing import Any

import msgspec

from embalse.audit.explain.selection import Published
from embalse.days import month_end
from embalse.results.base import Result
from embalse.results.catalog import result_kinds, result_model
from embalse.store.queries import Books

_KEYS = (("day",), ("month",))


def digest_name(result: Published) -> str | None:
    """The fingerprint that covers a result: there is one for each kind and month."""
    key = result_model(result["kind"]).KEY
    return f"{result['kind']} {result[key[0]][:7]}" if key in _KEYS else None


def digests(books: Books, month: str) -> list[str]:
    """Each as `kind month fingerprint`, up to a month."""
    hashes: dict[str | None, Any] = defaultdict(sha256)
    for kind in (kind for kind, model in result_kinds().items() if model.KEY in _KEYS):
        for _, published in books.scan(kind, {}, last=month_end(month)):
            result = msgspec.json.decode(published)
            figures = [value for name, value in result.items() if name not in Result.model_fields]
            hashes[digest_name(result)].update(msgspec.json.encode(figures))
    return [f"{name} {state.hexdigest()[:12]}" for name, state in hashes.items()]


def unchanged(before: list[str], after: list[str]) -> set[str]:
    return {digest.rpartition(" ")[0] for digest in set(before) & set(after)}
