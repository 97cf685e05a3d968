"""How commands find a running Tula: from TULA_* variables, or else the local stack."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tula.errors import InputError, TulaError

_VARIABLES = ("TULA_API_URL", "TULA_INGESTION_URL", "TULA_API_KEY")


@dataclass(frozen=True)
class Endpoints:
    api_url: str
    ingestion_url: str
    admin_key: str


def default_home() -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(os.environ.get("TULA_HOME") or Path(state) / "tula").expanduser().absolute()


def running_file(home: Path) -> Path:
    """Written once the stack is ready, and removed when it is stopped."""
    return home / "running.json"


def _running(home: Path | None, otherwise: str) -> Any:
    try:
        return json.loads(running_file(home or default_home()).read_text())
    except FileNotFoundError:
        raise TulaError(f"Tula is not running: run `tula local up`, or set {otherwise}") from None


def local_endpoints(home: Path | None = None) -> Endpoints:
    return Endpoints(**_running(home, ", ".join(_VARIABLES))["endpoints"])


def find_endpoints() -> Endpoints:
    api_url, ingestion_url, key = (os.environ.get(name, "") for name in _VARIABLES)
    if not api_url and not ingestion_url:
        local = local_endpoints()
        return Endpoints(local.api_url, local.ingestion_url, key or local.admin_key)
    if not (api_url and key):
        raise InputError("set both TULA_API_URL and TULA_API_KEY")
    return Endpoints(api_url.rstrip("/"), (ingestion_url or api_url).rstrip("/"), key)


def find_environment(home: Path | None = None) -> dict[str, str]:
    """The TULA_* variables with which the local stack's services run."""
    return dict(_running(home, "TULA_DATABASE_URL")["environment"])
