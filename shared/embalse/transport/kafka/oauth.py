"""SASL OAUTHBEARER, with tokens from OAuth 2's client credentials grant (RFC 6749, 4.4)."""

import asyncio
import re
import ssl
import time
from collections.abc import Mapping
from threading import Lock
from typing import Any
from urllib.parse import quote_plus

import httpx
from aiokafka.abc import AbstractTokenProvider
from aiokafka.conn import OAuthAuthenticator
from aiokafka.errors import AuthenticationFailedError

ANSWER_SECONDS = 10
RETRY_SECONDS = 1.0
"""A worker has dozens of connections. They ask the token server no more often than this."""
RENEW_SHARE = 0.8
"""Of a token's life, or of the session that a broker grants for it."""
_UNSTATED_LIFE_SECONDS = 300
_BEARER = re.compile(r"[A-Za-z0-9._~+/-]+=*")
_ERROR_CODE = re.compile(r"[a-z_]{1,40}")


class ClientCredentials(AbstractTokenProvider):  # type: ignore[misc]
    """One token at a time for all who share it, in whatever thread."""

    def __init__(
        self,
        url: str,
        credentials: tuple[str, str],
        scope: str | None,
        extensions: Mapping[str, str],
        tls: ssl.SSLContext,
    ) -> None:
        self._url = url
        self._credentials = quote_plus(credentials[0]), quote_plus(credentials[1])
        self._form = {"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})
        self._extensions = extensions
        self._tls = tls
        self._lock = Lock()
        self._token = self._trouble = ""
        self._renew_at = self._expires_at = self._retry_at = 0.0

    def extensions(self) -> Mapping[str, str]:
        return self._extensions

    async def token(self) -> str:
        now = time.monotonic()
        # Nobody waits for another's renewal while the old token holds.
        if now < self._renew_at or (now < self._expires_at and self._lock.locked()):
            return self._token
        return await asyncio.to_thread(self._renewed)

    def refused(self) -> None:
        """A broker did not take the token, which may have been signed with a key now retired."""
        self._renew_at = 0.0

    def _renewed(self) -> str:
        with self._lock:
            asked = time.monotonic()
            if asked >= max(self._renew_at, self._retry_at):
                try:
                    self._token, life_seconds = self._request()
                    self._renew_at = asked + RENEW_SHARE * life_seconds
                    self._expires_at = asked + life_seconds
                    self._trouble = "gives tokens that expire at once"
                except ValueError as error:
                    self._trouble = str(error)
                self._retry_at = time.monotonic() + RETRY_SECONDS
            if time.monotonic() < self._expires_at:
                return self._token
            raise AuthenticationFailedError(
                f"the token server (EMBALSE_KAFKA_OAUTH_URL) {self._trouble}"
            )

    def _request(self) -> tuple[str, float]:
        """Raises ValueError. Of the answer, only an error's code is quoted: more may be secret."""
        try:
            response = httpx.post(
                self._url,
                data=self._form,
                auth=self._credentials,
                verify=self._tls,
                timeout=ANSWER_SECONDS,
                # A proxy would see the secret, were it not under TLS.
                trust_env=self._url.startswith("https:"),
            )
        except httpx.HTTPError as error:
            raise ValueError(f"cannot be reached: {str(error) or type(error).__name__}") from None
        answer = _json_object(response)
        if response.status_code != httpx.codes.OK:
            code = str(answer.get("error"))
            named = f", {code}" if _ERROR_CODE.fullmatch(code) else ""
            raise ValueError(f"refused the request (HTTP {response.status_code}{named})")
        token = answer.get("access_token")
        if not isinstance(token, str) or not _BEARER.fullmatch(token):
            raise ValueError("answered without an access_token")
        try:
            return token, float(answer["expires_in"])
        except (KeyError, TypeError, ValueError):
            return token, _UNSTATED_LIFE_SECONDS


def _json_object(response: httpx.Response) -> dict[str, Any]:
    try:
        answer = response.json()
    except ValueError:
        return {}
    return answer if isinstance(answer, dict) else {}


class Authenticator(OAuthAuthenticator):  # type: ignore[misc]
    """A broker refuses a token with a challenge (RFC 7628), which aiokafka takes for success."""

    async def step(self, payload: bytes | None) -> Any:
        if payload:
            self._sasl_oauth_token_provider.refused()
            reason = payload.decode(errors="replace")[:200]
            raise AuthenticationFailedError(f"the broker refused the OAuth token: {reason}")
        return await super().step(payload)
