"""Which codes a fact names, and which kinds register them."""

from collections.abc import Iterator, Mapping
from typing import Any

REGISTERED_BY = {
    "plant": "plant",
    "reservoir": "reservoir",
    "asset": "transmission_asset",
    "tender": "tender",
    "unit": "unit_cost",
    "importer": "importer",
}
"""For each sort of code, the kind whose subject it has to be."""

SORTS = {
    **{sort: sort for sort in (*REGISTERED_BY, "agent", "river", "group")},
    "seller": "plant",
    "buyer": "plant",
}
"""The sort of code in each field that holds one. A new kind needs only to use these names."""

_SORT_OF_ROLE = {"retailer": "agent", "transmitter": "agent"}


def codes_in(kind: str, fields: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each code in some fields of a fact, after its sort."""
    yield from ((SORTS[name], code) for name, code in fields.items() if name in SORTS and code)
    if kind == "transmission_asset" and fields.get("origin") == "tender":
        yield "tender", fields["asset"]
    if kind == "participation":
        yield _SORT_OF_ROLE.get(fields["role"], fields["role"]), fields["code"]
