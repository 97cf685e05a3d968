"""The `schemathesis` command, made to work with the urllib3 fork that grafana-client installs."""

from schemathesis.cli import schemathesis
from schemathesis.transport import requests

# The count reads a pool's internals, which the fork lacks. It only decides whether to resend.
requests._count_opened_connections = lambda session: 0
schemathesis()
