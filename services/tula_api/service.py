"""`tula run api`."""

import importlib
import pkgutil

from fastapi import FastAPI

from tula_api import routes
from tula_runtime.settings import ServiceSettings, load_settings
from tula_runtime.web.app import new_app, serve
from tula_runtime.web.backend import Backend


def create_app() -> FastAPI:
    app = new_app("Tula")
    for module in pkgutil.iter_modules(routes.__path__):
        app.include_router(importlib.import_module(f"{routes.__name__}.{module.name}").router)
    return app


def main() -> None:
    settings = load_settings(ServiceSettings)
    backend = Backend(settings, pool_size=8)

    def ready() -> str | None:
        with backend.pool.connection():
            return None

    serve(create_app(), settings, backend, ready=ready)
