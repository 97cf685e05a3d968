"""What `tula grafana` reads from the environment, so that no secret is on a command line."""

from pydantic import SecretStr

from tula_runtime.settings import Environment


class GrafanaSettings(Environment):
    grafana_token: SecretStr | None = None
    """A service account's token."""
    grafana_database_password: SecretStr | None = None
    """Of the read-only role."""
