"""`tula run ingestion`."""

from fastapi import FastAPI

from tula_ingestion.routes import router
from tula_runtime.kafka import Publisher
from tula_runtime.settings import ScanSettings, load_settings
from tula_runtime.web.app import new_app, serve
from tula_runtime.web.backend import Backend

_LINGER_MS = 30
"""Requests that come this close together share one trip to the broker, and one from it."""


def create_app() -> FastAPI:
    app = new_app("Tula ingestion")
    app.include_router(router)
    return app


def main() -> None:
    settings = load_settings(ScanSettings)
    app, backend = create_app(), Backend(settings, pool_size=1)
    with Publisher(settings, linger_ms=_LINGER_MS) as publisher:

        def ready() -> str | None:
            if not backend.trusted:
                return "the database has been away for too long"
            return None if publisher.reachable() else "Kafka cannot be reached"

        app.state.publisher = publisher
        serve(app, settings, backend, ready=ready)
