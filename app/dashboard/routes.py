"""Serves the dashboard at / and the API reference at /docs, from the package's own files."""

from pathlib import Path

from fastapi import APIRouter, Request, Response
from starlette.staticfiles import StaticFiles

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parent / "static"
_FILES = StaticFiles(directory=_FOLDER)
_GZIPPED = {file.relative_to(_FOLDER).as_posix()[:-3] for file in _FOLDER.rglob("*.gz")}
# Browsers refuse a module of another type, and a machine's own table of types may be wrong.
_TYPES = {".js": "text/javascript; charset=utf-8", ".css": "text/css; charset=utf-8"}

_OWN_FILES_ONLY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
# Trusted Types make the browser refuse any string that a script tries to turn into markup.
_DASHBOARD_POLICY = f"{_OWN_FILES_ONLY}; img-src 'self'; require-trusted-types-for 'script'"
# Swagger UI sets its own sanitised markup, and its style sheet holds its icons.
_DOCS_POLICY = f"{_OWN_FILES_ONLY}; img-src 'self' data:"


async def _serve(request: Request, name: str, policy: str = _DASHBOARD_POLICY) -> Response:
    gzipped = name in _GZIPPED
    response = await _FILES.get_response(f"{name}.gz" if gzipped else name, request.scope)
    response.headers.update(
        {
            "Content-Security-Policy": policy,
            "X-Content-Type-Options": "nosniff",
            "Referrer-Policy": "same-origin",
            # Checked by ETag at each load, so that an upgrade never mixes old and new modules.
            "Cache-Control": "no-cache",
        }
    )
    if media_type := _TYPES.get(Path(name).suffix):
        response.headers["Content-Type"] = media_type
    if gzipped:
        response.headers["Content-Encoding"] = "gzip"
    return response


@router.api_route("/", methods=["GET", "HEAD"])
async def dashboard(request: Request) -> Response:
    return await _serve(request, "index.html")


@router.api_route("/docs", methods=["GET", "HEAD"])
async def api_reference(request: Request) -> Response:
    return await _serve(request, "docs.html", _DOCS_POLICY)


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
async def static_file(request: Request, name: str) -> Response:
    return await _serve(request, name)
