"""One OpenAPI document for the two web services."""

from typing import Any

from tula_api.service import create_app
from tula_cli.local.stack import USUAL_PORTS
from tula_ingestion.routes import router as ingestion_router
from tula_runtime.web.description import describe


def _server(name: str) -> list[dict[str, Any]]:
    variable = {
        "default": f"http://127.0.0.1:{USUAL_PORTS[name]}",
        "description": f"The {name} service.",
    }
    return [{"url": f"{{{name}}}", "variables": {name: variable}}]


def openapi_document() -> dict[str, Any]:
    """Ingestion's operations name their own server, since it is a process of its own."""
    api_app = create_app()
    document = describe(api_app, [*api_app.routes, *ingestion_router.routes])
    served_by_api = api_app.openapi()["paths"]
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if method not in served_by_api.get(path, {}):
                operation["servers"] = _server("ingestion")
    return document | {"servers": _server("api")}
