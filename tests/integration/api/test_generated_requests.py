import pytest

from tests.integration.api.generated_requests import run_schemathesis, station_with_a_statement
from tests.integration.api.stations import MONDAY


@pytest.fixture(scope="module")
def entity(client):
    return station_with_a_statement(client)


@pytest.mark.parametrize("service", ["api_url", "ingestion_url"])
def test_a_few_requests_to_every_route(stack, new_key, entity, tmp_path, service):
    # The key reaches one entity, so that the stack stays fit for the other tests.
    url, key = getattr(stack.endpoints, service), new_key("admin", [entity])
    options = ("--phases", "fuzzing", "--max-examples", "4")
    run_schemathesis(url, key, tmp_path, *options, entity=entity, week=MONDAY)
