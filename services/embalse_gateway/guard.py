"""What holds for every request: a known Host and Origin, a bounded body, and safe headers."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from embalse.errors import excerpt
from embalse_gateway.access import Access
from embalse_gateway.errors import ApiError

MAX_BODY_BYTES = 64 << 20

_TOO_LARGE = "the body is larger than the limit of 64 MiB"
_READS = ("GET", "HEAD")
_SAFE_HEADERS = {
    # Plotly styles its charts inline. Scripts come only from the gateway's own files.
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


class Guard:
    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        received = 0

        async def bounded() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > MAX_BODY_BYTES:
                # FastAPI turns any other exception from a body into a plain 400.
                raise HTTPException(413, _TOO_LARGE)
            return message

        async def with_safe_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _SAFE_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal(scope) if scope["type"] == "http" else None
        app = self._app if refusal is None else refusal.response()
        await app(scope, bounded, with_safe_headers)

    def _refusal(self, scope: Scope) -> ApiError | None:
        headers, access = Headers(scope=scope), self._access
        host, origin = headers.get("host", ""), headers.get("origin")
        writes = scope["method"] not in _READS
        # Without tokens, a site whose name was rebound to loopback could read the books too.
        checked = writes or not access.needs_tokens()
        if checked and not access.is_our_host(host, (scope.get("server") or [None])[0]):
            hint = "if it is the gateway's own name, add it to EMBALSE_HOSTS"
            return ApiError(403, f"the Host {excerpt(host)} is foreign; {hint}", "Host")
        if writes and origin is not None and not access.is_our_origin(origin, host):
            return ApiError(403, f"pages of {excerpt(origin)} may not write here", "Origin")
        length = headers.get("content-length", "")
        if length.isdecimal() and (len(length) > 20 or int(length) > MAX_BODY_BYTES):
            return ApiError(413, _TOO_LARGE, "Content-Length")
        return None
