"""Reaching a Grafana, and saying why that failed."""

from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from grafana_client import GrafanaApi
from grafana_client.client import GrafanaException

from tula.errors import InputError, TulaError
from tula_cli.grafana.datasource import DATABASE_UID

_TIMEOUT_S = 30


def open_grafana(url: str, token: str) -> GrafanaApi:
    """Makes no call yet."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or parts.username or parts.query:
        raise InputError("Grafana's URL must look like https://grafana.example.com, with no login")
    prefix = parts.path.strip("/")
    return GrafanaApi(
        token.strip(),
        protocol=parts.scheme,
        host=parts.netloc,
        url_path_prefix=prefix and f"{prefix}/",
        timeout=_TIMEOUT_S,
    )


@contextmanager
def explained(doing: str) -> Iterator[None]:
    try:
        yield
    except GrafanaException as error:
        hint = ""
        if error.status_code in (401, 403):
            hint = "; TULA_GRAFANA_TOKEN must be that of a service account with the Admin role"
        raise TulaError(f"cannot {doing}: {error.message[:500]}{hint}") from None
    except OSError as error:
        raise TulaError(f"cannot {doing}: {error}") from None


def check_datasource(api: GrafanaApi) -> None:
    with explained("reach the database from Grafana, though all else is in place"):
        api.datasource.health(DATABASE_UID)
