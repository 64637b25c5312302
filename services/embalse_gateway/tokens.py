"""Bearer tokens, kept as hashes in a JSON Lines file that the gateway reads again on a change."""

import fcntl
import os
import secrets
from codecs import BOM_UTF8
from collections.abc import Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Annotated, Literal
from unicodedata import normalize

import msgspec

from embalse.errors import EmbalseError, UsageError, excerpt

Role = Literal["operator", "writer", "agent", "monitor"]

_Text = Annotated[str, msgspec.Meta(pattern=r"^[^\x00-\x1f\x7f]{1,64}\Z")]


class Token(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    name: _Text
    role: Role
    sha256: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{64}\Z")]
    agent: _Text | None = None

    def __post_init__(self) -> None:
        # An agent's token with no agent would see what the operator sees.
        if (self.role == "agent") != (self.agent is not None):
            raise ValueError("a token names an agent if, and only if, its role is `agent`")


def digest(secret: str) -> str:
    """A secret is 256 random bits, so a slow or salted hash would add nothing."""
    return sha256(secret.encode()).hexdigest()


class TokenFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._read: tuple[bytes, dict[str, Token]] = b"", {}

    def tokens(self) -> dict[str, Token] | None:
        """The tokens by hash, or None when there is no file."""
        try:
            content = self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise EmbalseError(f"cannot read the tokens in {self.path}: {error.strerror}") from None
        if content != self._read[0]:
            self._read = content, {token.sha256: token for token in self._parse(content)}
        return self._read[1]

    def add(self, name: str, role: str, agent: str | None = None) -> str:
        """Returns the secret, which is kept nowhere."""
        secret = f"emb_{secrets.token_urlsafe(32)}"
        # As facts spell a code.
        agent = agent and normalize("NFC", agent.strip())
        fields = {"name": name, "role": role, "agent": agent, "sha256": digest(secret)}
        try:
            token = msgspec.convert(fields, Token)
        except msgspec.ValidationError as error:
            raise UsageError(f"not a valid token: {error}") from None
        with self._editing() as tokens:
            if name in tokens:
                raise UsageError(f"a token is already called {excerpt(name)}: revoke it first")
            tokens[name] = token
        return secret

    def revoke(self, name: str) -> None:
        with self._editing() as tokens:
            if tokens.pop(name, None) is None:
                raise UsageError(f"no token in {self.path} is called {excerpt(name)}")

    def _parse(self, content: bytes) -> Iterator[Token]:
        for number, line in enumerate(content.removeprefix(BOM_UTF8).splitlines(), start=1):
            try:
                if line.strip():
                    yield msgspec.json.decode(line, type=Token)
            except ValueError as error:
                raise EmbalseError(f"{self.path}:{number} is not a token: {error}") from None

    @contextmanager
    def _editing(self) -> Iterator[dict[str, Token]]:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder = os.open(self.path.parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)
            tokens = {token.name: token for token in (self.tokens() or {}).values()}
            yield tokens
            partial = self.path.with_name(f"{self.path.name}.partial")
            with partial.open("wb") as file:
                # A mode that someone set, for a container's user to read it, is kept.
                partial.chmod(self.path.stat().st_mode if self.path.exists() else 0o600)
                file.writelines(msgspec.json.encode(token) + b"\n" for token in tokens.values())
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.path)
            os.fsync(folder)
        finally:
            os.close(folder)
