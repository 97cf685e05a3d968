import pytest

from tests.integration.api.generated_requests import run_schemathesis, station_with_a_statement
from tests.integration.api.stations import MONDAY
from tests.stack_fixtures import open_database, own_stack
from tula_cli.client import Client
from tula_runtime import keys


@pytest.mark.long
@pytest.mark.timeout(1800)
def test_many_requests_with_a_key_for_the_whole_fleet(tmp_path):
    with own_stack() as stack, Client(stack.endpoints) as client, open_database(stack) as db:
        entity = station_with_a_statement(client)
        _, key = keys.create(db, "schemathesis", keys.Role.ADMIN, None)
        # Otherwise it takes ids from the list of keys, and revokes its own.
        spare_id, _ = keys.create(db, "spare", keys.Role.GATEWAY, None)
        for url in (stack.endpoints.api_url, stack.endpoints.ingestion_url):
            options = ("--phases", "coverage,fuzzing", "--max-examples", "25")
            run_schemathesis(
                url, key, tmp_path, *options, entity=entity, week=MONDAY, key_id=spare_id
            )
