import json
import re
from pathlib import Path

import pytest
import schemathesis
import yaml

from tula_cli.specs.files import spec_files
from tula_schemas.topics import TOPIC_NAMES

SCHEMAS = Path(__file__).parents[3] / "schemas"


@pytest.fixture(scope="module")
def generated():
    return spec_files()


@pytest.mark.parametrize("name", ["openapi.json", "asyncapi.yaml"])
def test_the_stored_document_is_what_the_code_gives(generated, name):
    is_current = (SCHEMAS / name).read_text(encoding="utf-8") == generated[name]
    assert is_current, f"schemas/{name} is stale: run `make schemas`"


def test_openapi_is_valid_and_covers_both_services(generated):
    document = json.loads(generated["openapi.json"])
    schemathesis.openapi.from_dict(document).validate()
    assert document["paths"]["/v1/readings"]["post"]["servers"][0]["url"] == "{ingestion}"
    assert "servers" not in document["paths"]["/v1/changes"]["get"]


def test_asyncapi_has_every_topic_and_no_loose_reference(generated):
    document = yaml.safe_load(generated["asyncapi.yaml"])
    assert tuple(channel["address"] for channel in document["channels"].values()) == TOPIC_NAMES
    named = set(re.findall(r"#/components/schemas/([\w.-]+)", generated["asyncapi.yaml"]))
    assert named == set(document["components"]["schemas"])
