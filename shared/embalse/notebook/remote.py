"""Books that a gateway serves. Every call reads them as they are then."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import httpx

from embalse.audit.errors import NotFoundError
from embalse.audit.explain.tree import EntryTree, ResultTree
from embalse.audit.tables import JOURNAL, REJECTED
from embalse.audit.visibility import Json
from embalse.errors import EmbalseError, UsageError
from embalse.facts.catalog import fact_kinds
from embalse.notebook.books import Books

_API = "/api/v1"
_PAGE = 1000
_TIMEOUT = httpx.Timeout(120, connect=10)
_LOOPBACK = ("127.0.0.1", "::1", "localhost")
_LISTS = {JOURNAL: "/journal", REJECTED: "/rejections"}
_REFUSALS = {404: NotFoundError, 422: UsageError}


def connect(url: str, token: str | None = None) -> Books:
    """The books of a running gateway, such as `http://127.0.0.1:8080`, as `token` may see them."""
    try:
        address = httpx.URL(url.strip().rstrip("/").removesuffix(_API))
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host or address.userinfo:
        raise UsageError("give the gateway's address as in http://127.0.0.1:8080")
    token = token and token.strip()
    if token and not (token.isascii() and token.isprintable()):
        raise UsageError("that is not a token: `embalse token add` makes one")
    return _Served(address, token)


class _Served(Books):
    def __init__(self, address: httpx.URL, token: str | None) -> None:
        super().__init__()
        self._address = address
        self._client = httpx.Client(
            base_url=str(address).rstrip("/") + _API,
            headers={"Authorization": f"Bearer {token}"} if token else {},
            timeout=_TIMEOUT,
            # An office's proxy cannot reach this machine's own gateway.
            trust_env=address.host not in _LOOPBACK,
        )
        try:
            self._get("/results", {})
        except EmbalseError:
            self.close()
            raise

    def __repr__(self) -> str:
        return f"The books at {self._address}"

    def close(self) -> None:
        super().close()
        self._client.close()

    def _items(self, kind: str, given: Mapping[str, str]) -> AbstractContextManager[Iterator[Json]]:
        path = _LISTS.get(kind) or f"/{'facts' if kind in fact_kinds() else 'results'}/{kind}"
        return nullcontext(self._pages(path, given))

    def _pages(self, path: str, given: Mapping[str, str]) -> Iterator[Json]:
        cursor = ""
        while cursor is not None:
            page = self._get(path, {**given, "limit": _PAGE, "cursor": cursor})
            yield from page["items"]
            cursor = page["next"]

    def _tree(
        self, kind: str, key: Mapping[str, str], depth: int, breadth: int
    ) -> ResultTree | EntryTree:
        tree = self._get(f"/explain/{kind}", {**key, "depth": depth, "breadth": breadth})
        return (EntryTree if kind == "entry" else ResultTree).model_validate(tree)

    def _get(self, path: str, query: Mapping[str, str | int]) -> Any:
        try:
            response = self._client.get(path, params=query)
        except httpx.HTTPError as error:
            raise EmbalseError(f"cannot reach {self._address}: {error}") from None
        try:
            answer = response.json()
            if response.is_success:
                return answer
            reason = answer["error"]["message"]
        except (ValueError, LookupError, TypeError):
            status = response.status_code
            raise EmbalseError(f"{self._address} is no gateway: it answered {status}") from None
        raise _REFUSALS.get(response.status_code, EmbalseError)(reason)
