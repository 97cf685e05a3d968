from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from tests.integration.api import stations
from tests.integration.api.stations import MONDAY, WEEK, pick
from tula.blocks import IST
from tula.periods import Period

SUMMARY = ("revision", "status", "net_rs", "difference_rs", "changed_blocks")


@pytest.fixture(scope="module")
def entities(client):
    """Each owes Rs 30,000 for the week. `partial` has only Monday's first block."""
    ids = {name: stations.register(client, name) for name in ("late", "swap", "race", "seen")}
    partial = stations.register(client, "partial")
    stations.correct(client, partial, MONDAY, 1, 100)
    stations.settle_weeks(client, {entity: {(MONDAY, 1): 90} for entity in ids.values()})
    return ids | {"partial": partial}


@pytest.fixture(scope="module")
def api(stack, new_key, entities):
    with stations.api_client(stack, new_key("billing", list(entities.values()))) as api:
        yield api


def path_of(entity, week=MONDAY):
    return f"/v1/entities/{entity}/issued-statements/{week}"


def summaries(response):
    return [pick(each, *SUMMARY) for each in response.json()["items"]]


def test_a_correction_is_a_numbered_revision_and_the_original_stays(api, client, entities):
    entity, path = entities["late"], path_of(entities["late"])
    assert api.get(path).status_code == 404
    original = api.post(path, json={"issued_on": "2025-02-04"})
    assert (original.status_code, original.json()["due_on"]) == (201, "2025-02-14")
    frozen = api.get(f"{path}/revisions/0?format=csv").text
    assert api.post(path).status_code == 200

    stations.correct(client, entity, WEEK[2], 5, 98)
    client.wait_until_settled()
    first = (0, "issued", "30000.00", "30000.00", 672)
    assert summaries(api.get(path)) == [first, (1, "draft", "36000.00", "6000.00", 1)]
    assert api.post(path, json={"issued_on": "2025-02-03"}).status_code == 422
    assert api.post(path, json={"issued_on": "2025-02-20"}).status_code == 201
    assert summaries(api.get(path)) == [first, (1, "issued", "36000.00", "6000.00", 1)]

    assert api.get(f"{path}/revisions/0?format=csv").text == frozen
    [block] = api.get(f"{path}/revisions/1?changed_only=true").json()["items"]
    assert pick(block, "date", "block", "difference_rs") == ("2025-01-29", 5, "6000.00")
    assert summaries(api.get(path, params={"as_of": original.json()["issued_at"]})) == [first]
    assert api.get(f"{path}/revisions/2").status_code == 404

    # 0.04% a day: 20 days on Rs 30,000, and 4 on the Rs 6,000 that fell due on 2 March.
    late = api.get(path, params={"paid_on": "2025-03-06"}).json()["items"]
    assert [each["late_surcharge_rs"] for each in late] == ["240.00", "9.60"]
    query = {"from": MONDAY, "entity": entity, "limit": 1}
    assert [each["revision"] for each in client.items("/v1/issued-statements", query)] == [0, 1]


def test_changes_that_cancel_are_a_revision_but_one_taken_back_is_not(api, client, entities):
    entity, path = entities["swap"], path_of(entities["swap"])
    api.post(path)
    stations.correct(client, entity, MONDAY, 1, 100, 90)
    client.wait_until_settled()
    assert summaries(api.get(path))[1:] == [(1, "draft", "30000.00", "0.00", 2)]
    stations.correct(client, entity, MONDAY, 1, 90, 100)
    client.wait_until_settled()
    assert summaries(api.get(path))[1:] == []


def test_what_was_checked_is_what_is_frozen(api, client, entities):
    entity, path = entities["seen"], path_of(entities["seen"])
    checked = api.get(f"/v1/entities/{entity}/statements/week?from={MONDAY}").json()
    stations.correct(client, entity, MONDAY, 1, 99)
    client.wait_until_settled()
    assert api.post(path, json={"as_of": checked["as_of"]}).json()["net_rs"] == "30000.00"
    credit = api.post(path, json={"issued_on": str(datetime.now(IST).date())}).json()
    assert pick(credit, "difference_rs", "late_surcharge_rs") == ("-27000.00", "0.00")


def test_an_incomplete_week_stops_the_fleet_and_rivals_issue_once(api, entities):
    both = {"entity": [entities["race"], entities["partial"]]}
    path = f"/v1/issued-statements/{MONDAY}"
    refused = api.post(path, params=both)
    assert refused.status_code == 409
    assert f"{entities['partial']} has 1 pending and 671 absent" in refused.json()["detail"]
    assert api.get(path_of(entities["race"])).status_code == 404

    def issue(_):
        return api.post(path, params=both, json={"allow_incomplete": True})

    with ThreadPoolExecutor(4) as pool:
        responses = list(pool.map(issue, range(4)))
    assert sorted(each.status_code for each in responses) == [200, 200, 200, 201]
    assert {tuple(row[0] for row in summaries(each)) for each in responses} == {(0, 0)}


@pytest.mark.parametrize(
    ("week", "status", "cause"),
    [
        (WEEK[1], 422, "its Monday, here 2025-01-27"),
        ("2024-01-01", 409, "has no blocks"),
        (Period.WEEK.first_day(datetime.now(IST).date()), 409, "is not over"),
    ],
    ids=["tuesday", "empty", "running"],
)
def test_a_week_that_cannot_be_issued_says_why(api, entities, week, status, cause):
    response = api.post(path_of(entities["late"], week))
    assert response.status_code == status
    assert cause in response.json()["detail"]
