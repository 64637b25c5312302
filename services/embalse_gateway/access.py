"""Who is calling, and by which name they reached the gateway."""

from dataclasses import dataclass
from ipaddress import ip_address
from urllib.parse import urlsplit

from embalse.errors import UsageError
from embalse_gateway.errors import ApiError
from embalse_gateway.settings import GatewaySettings
from embalse_gateway.tokens import Role, TokenFile, digest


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
