"""The page and its scripts. They hold no data, so they alone are served without a key."""

import hashlib
from importlib.resources import files

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

router = APIRouter(include_in_schema=False)

_MEDIA_TYPES = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
_HEADERS = {
    # Nothing from elsewhere, no inline script, and no framing of the controls by another site.
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}
_FILES = {
    "/desk" if file.name == "index.html" else f"/desk/{file.name}": (file.read_bytes(), media_type)
    for file in (files("tula_api.desk") / "static").iterdir()
    if (media_type := _MEDIA_TYPES.get(file.name.rpartition(".")[2]))
}
_LEADS_TO_DESK = ("/", "/desk/")


def is_open(path: str) -> bool:
    return path in _FILES or path in _LEADS_TO_DESK


async def _lead_to_desk(request: Request) -> Response:
    # Relative, so that it also works under a proxy's prefix.
    return RedirectResponse("desk" if request.scope["path"] == "/" else "../desk")


async def _serve(request: Request) -> Response:
    content, media_type = _FILES[request.scope["path"]]
    headers = _HEADERS | {"ETag": f'"{hashlib.sha256(content).hexdigest()[:16]}"'}
    if request.headers.get("if-none-match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(content, media_type=media_type, headers=headers)


for _path in _LEADS_TO_DESK:
    router.add_api_route(_path, _lead_to_desk)
for _path in _FILES:
    router.add_api_route(_path, _serve)
