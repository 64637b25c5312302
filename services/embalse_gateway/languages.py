"""Answers in the language that `?lang=` or `Accept-Language` asks for."""

import re
from urllib.parse import unquote_plus

import msgspec
from fastapi.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from embalse.audit.translation import translated
from embalse.errors import UsageError
from embalse.wording.language import ENGLISH, LANGUAGES, primary_of, read_language, speaking
from embalse_gateway.errors import ApiError

_WEIGHTED = re.compile(r"\s*([\w*-]+)\s*(?:;\s*q=([01](?:\.[0-9]{0,3})?)\s*)?", re.IGNORECASE)
_ASKED = b"lang="


def preferred(accept_language: str) -> str:
    """The best liked of our languages, and of equals the first. English when it names none."""
    weights: dict[str, float] = {}
    for tag in filter(None, map(_WEIGHTED.fullmatch, accept_language.split(","))):
        name, weight = primary_of(tag[1]), float(tag[2] or 1)
        weights[name] = max(weight, weights.get(name, 0))
    for name in LANGUAGES:
        weights.setdefault(name, weights.get("*", 0))
    liked = [name for name, weight in weights.items() if name in LANGUAGES and weight]
    return max(liked, key=weights.__getitem__, default=ENGLISH)


class Languages:
    """Routes answer in English, and the prose of their JSON is translated on its way out."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        app = self._app
        chosen = preferred(",".join(Headers(scope=scope).getlist("accept-language")))
        pairs = scope["query_string"].split(b"&")
        # No route has to declare it, and a route refuses what it does not declare.
        scope["query_string"] = b"&".join(p for p in pairs if not p.startswith(_ASKED))
        try:
            for pair in (p for p in pairs if p.startswith(_ASKED)):
                tag = unquote_plus(pair.removeprefix(_ASKED).decode("latin-1"))
                chosen = read_language(tag, "lang")
        except UsageError as error:
            app = ApiError(422, str(error), "lang").response()
        if scope["path"].endswith("/openapi.json"):
            chosen = ENGLISH
        with speaking(chosen):
            await app(scope, receive, _Answer(send, chosen))


class _Answer:
    def __init__(self, send: Send, chosen: str) -> None:
        self._send = send
        self._chosen = chosen
        self._start: Message | None = None
        self._body = bytearray()

    async def __call__(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            media = headers.get("content-type", "").partition(";")[0]
            if media in ("application/json", "text/csv") or "content-disposition" in headers:
                headers["Content-Language"] = self._chosen
                headers.add_vary_header("Accept-Language")
            if media == "application/json" and self._chosen != ENGLISH:
                self._start = message
                return
        elif self._start is not None:
            self._body += message.get("body", b"")
            if message.get("more_body"):
                return
            body = await run_in_threadpool(_translated, bytes(self._body))
            MutableHeaders(scope=self._start)["Content-Length"] = str(len(body))
            await self._send(self._start)
            message = {"type": "http.response.body", "body": body}
        await self._send(message)


def _translated(body: bytes) -> bytes:
    return body and msgspec.json.encode(translated(_decode(body)))


_decode = msgspec.json.Decoder(float_hook=msgspec.Raw).decode
"""A number with decimals goes back out digit for digit."""
