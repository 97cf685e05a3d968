import json

import httpx

from tests.integration.api import stations


def ask(stack, key, path="/v1/keys/current"):
    with stations.api_client(stack, key) as api:
        return api.get(path)


def test_a_rotated_key_overlaps_its_successor_until_it_is_revoked(stack, client):
    rights = {"name": "erp", "role": "billing", "entities": [stations.register(client)]}
    old = client.post("/v1/keys", rights | {"requests_per_minute": 50})
    new = client.post(f"/v1/keys/{old['id']}/rotate", {"overlap_hours": 1})
    assert ask(stack, old["key"]).json()["expires_at"] is not None
    successor = ask(stack, new["key"]).json()
    assert successor == successor | rights | {"requests_per_minute": 50, "expires_at": None}

    client.request("DELETE", f"/v1/keys/{old['id']}")
    assert [ask(stack, each["key"]).status_code for each in (old, new)] == [401, 200]
    assert new["key"].split("_", 2)[2] not in json.dumps(client.get("/v1/keys"))


def test_the_command_line_rotates_and_revokes_in_both_services(stack, client, tula, eventually):
    def ingestion_status(key):
        url, headers = stack.endpoints.ingestion_url, {"Authorization": f"Bearer {key}"}
        return httpx.post(f"{url}/v1/readings", json={}, headers=headers, timeout=60).status_code

    old = client.post("/v1/keys", {"name": "plant", "role": "gateway"})
    rotated = tula("key", "rotate", old["id"], "--overlap-hours", "0", "--format", "json")
    [new] = json.loads(rotated.stdout)
    assert ingestion_status(new["key"]) == 422
    eventually(lambda: ingestion_status(old["key"]) == 401)
    tula("key", "revoke", new["id"])
    eventually(lambda: ingestion_status(new["key"]) == ask(stack, new["key"]).status_code == 401)


def test_a_key_over_its_rate_is_told_when_to_come_back(stack, client):
    key = client.post("/v1/keys", {"name": "eager", "role": "operator", "requests_per_minute": 2})
    *granted, refused = (ask(stack, key["key"]) for _ in range(3))
    assert [each.headers["RateLimit-Remaining"] for each in granted] == ["1", "0"]
    assert (refused.status_code, refused.json()["title"]) == (429, "Too Many Requests")
    assert 0 < int(refused.headers["Retry-After"]) <= 30


def test_only_billing_keys_have_a_limit_by_default(stack, new_key):
    limits = {
        role: ask(stack, new_key(role, None)).headers.get("RateLimit-Limit")
        for role in ("billing", "gateway", "operator", "admin")
    }
    assert limits == {"billing": "6000", "gateway": None, "operator": None, "admin": None}
