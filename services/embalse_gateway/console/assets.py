"""The dashboard's own files, served from memory. They hold no figure, so they need no token."""

from functools import cache
from hashlib import sha256
from pathlib import Path

from fastapi import APIRouter, Request, Response

from embalse_gateway.errors import ApiError

STATIC = Path(__file__).parent / "static"

_PAGE = "index.html"
_MEDIA_TYPES = {
    ".css": "text/css",
    ".html": "text/html",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}

router = APIRouter()


@cache
def _files() -> dict[str, bytes]:
    paths = sorted(path for path in STATIC.rglob("*") if path.suffix in _MEDIA_TYPES)
    files = {path.relative_to(STATIC).as_posix(): path.read_bytes() for path in paths}
    # Left to itself, a browser learns of each module only from the one that imports it.
    modules = (name for name in files if name.endswith(".js"))
    links = "".join(f'<link rel="modulepreload" href="console/{name}" />' for name in modules)
    return files | {_PAGE: files[_PAGE].replace(b"<!-- modules -->", links.encode())}


@router.api_route("/", methods=["GET", "HEAD"])
async def page(request: Request) -> Response:
    return await asset(_PAGE, request)


@router.api_route("/console/{name:path}", methods=["GET", "HEAD"])
async def asset(name: str, request: Request) -> Response:
    """A browser may keep it, and asks each time whether an upgrade has changed it."""
    content = _files().get(name)
    if content is None:
        raise ApiError(404, "Not Found")
    headers = {"Cache-Control": "no-cache", "ETag": f'"{sha256(content).hexdigest()[:32]}"'}
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[Path(name).suffix])
