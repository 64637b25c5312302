"""Who is calling and by which name, and what holds for every request: its size and headers."""

from dataclasses import dataclass
from ipaddress import ip_address
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from embalse.errors import UsageError, excerpt
from embalse_gateway.errors import ApiError
from embalse_gateway.settings import GatewaySettings
from embalse_gateway.tokens import Role, TokenFile, digest

MAX_BODY_BYTES = 64 << 20
MAX_UPLOAD_BYTES = 512 << 20
"""An upload goes to disk as it comes, and any other body is held in memory."""

_UPLOADS = "/api/v1/files"
_READS = ("GET", "HEAD")
_SAFE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data: blob:; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    agent: str | None = None


LOCAL_USER = Caller("local", "operator")
"""Anyone who can reach a gateway that has no tokens, and so is on loopback."""


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def host_name(authority: str) -> str:
    """The name in a Host header, without its port. Empty when it is malformed."""
    try:
        parts = urlsplit(f"//{authority}")
    except ValueError:
        return ""
    plain = parts.netloc == authority and "@" not in authority
    return (parts.hostname or "") if plain else ""


class Access:
    def __init__(self, settings: GatewaySettings, host: str = "127.0.0.1") -> None:
        self._file = TokenFile(settings.tokens_path())
        self._names = settings.host_names()
        tokens = self._file.tokens()
        self._locked = tokens is not None
        if not tokens and not is_loopback(host):
            raise UsageError(
                f"{host or 'every interface'} is not a loopback address, and {self._file.path} "
                "has no tokens: add one with `embalse token add NAME --role operator`"
            )
        if tokens is None and settings.tokens is not None:
            raise UsageError(f"EMBALSE_TOKENS names {self._file.path}, which does not exist")

    def needs_tokens(self) -> bool:
        """Once there has been a token file, losing it never opens a running gateway."""
        self._locked = self._locked or self._file.path.exists()
        return self._locked

    def caller(self, secret: str | None) -> Caller:
        if not self.needs_tokens():
            return LOCAL_USER
        if secret is None:
            raise ApiError(401, "send a token, as `Authorization: Bearer ...`", "Authorization")
        token = (self._file.tokens() or {}).get(digest(secret))
        if token is None:
            raise ApiError(401, "this token is unknown or revoked", "Authorization")
        return Caller(token.name, token.role, token.agent)

    def is_our_host(self, authority: str, local_address: str | None) -> bool:
        name = host_name(authority)
        return is_loopback(name) or name in self._names or name == local_address

    def is_our_origin(self, origin: str, authority: str) -> bool:
        """The page is the gateway's own, reached directly or through a proxy with a known name."""
        scheme, _, rest = origin.lower().partition("://")
        ours = rest == authority.lower() or host_name(rest) in self._names
        return scheme in ("http", "https") and ours


def _limit_bytes(scope: Scope) -> int:
    return MAX_UPLOAD_BYTES if scope["path"] == _UPLOADS else MAX_BODY_BYTES


def _too_large(scope: Scope) -> str:
    return f"the body is larger than the limit of {_limit_bytes(scope) >> 20} MiB"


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
            if received > _limit_bytes(scope):
                # FastAPI turns any other exception from a body into a plain 400.
                raise HTTPException(413, _too_large(scope))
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
        if length.isdecimal() and (len(length) > 20 or int(length) > _limit_bytes(scope)):
            return ApiError(413, _too_large(scope), "Content-Length")
        return None
