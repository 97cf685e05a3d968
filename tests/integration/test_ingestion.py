import json
import socket
from datetime import UTC, datetime, timedelta

import httpx
import pytest

NOON = "2025-02-04T12:00:00+05:30"


def batch(**changes):
    scan = {"time": NOON, "mw": [400.0], "frequency_hz": 50.0}
    scan |= {name: changes.pop(name) for name in scan.keys() & changes.keys()}
    return {"entity": "gate", "meters": ["M"], "scans": [scan]} | changes


@pytest.fixture(scope="module")
def post(stack, client, new_key):
    point = {"id": "line", "main": "M"}
    client.post(
        "/v1/entities", {"entities": [{"id": id_, "points": [point]} for id_ in ("gate", "other")]}
    )
    gateway = new_key("gateway")
    with httpx.Client(base_url=stack.endpoints.ingestion_url, timeout=30) as http:

        def send(body, *, key=gateway, path="/v1/readings"):
            headers = {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}
            return http.post(path, content=json.dumps(body), headers=headers)

        yield send


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"entity": "nobody"}, "batches[0].entity"),
        ({"meters": ["X"]}, "batches[0].meters[0]"),
        ({"mw": [float("nan")]}, "batches[0].scans[0].mw[0]"),
        ({"mw": [1e9]}, "batches[0].scans[0].mw[0]"),
        ({"mw": [1, 2]}, "batches[0].scans[0].mw"),
        ({"frequency_hz": 5.0}, "batches[0].scans[0].frequency_hz"),
        ({"time": "2025-02-04T12:00:00"}, "batches[0].scans[0].time"),
        (
            {"time": (datetime.now(UTC) + timedelta(hours=1)).isoformat()},
            "batches[0].scans[0].time",
        ),
    ],
)
def test_a_bad_reading_is_refused_by_its_field(post, changes, field):
    response = post({"batches": [batch(**changes)]})
    assert response.status_code == 422
    assert response.json()["detail"].startswith(f"{field}:")


def test_a_refused_request_stores_none_of_its_batches(post, client, db):
    assert post({"batches": [batch(entity="other"), batch(meters=["X"])]}).status_code == 422
    assert post({"batches": [batch()]}).status_code == 202
    client.wait_until_settled()
    stored = db.execute("SELECT DISTINCT entity FROM scans WHERE entity IN ('gate', 'other')")
    assert stored.fetchall() == [("gate",)]


def test_a_key_is_stored_hashed_and_held_to_its_role_and_entities(post, new_key, db):
    body, key = {"batches": [batch()]}, new_key("gateway", ["other"])
    assert post(body, key=key[:-1]).status_code == 401
    assert post(body, key=key).status_code == 403
    assert post(body, key=new_key("billing")).status_code == 403
    assert post(body, key=new_key("gateway", ["gate"])).status_code == 202
    assert key[-20:] not in str(db.execute("SELECT * FROM api_keys").fetchall())


def test_a_body_past_16_mb_is_refused_before_it_is_sent(stack):
    url = httpx.URL(stack.endpoints.ingestion_url)
    with socket.create_connection((url.host, url.port), timeout=10) as connection:
        connection.sendall(
            f"POST /v1/readings HTTP/1.1\r\nHost: tula\r\nContent-Length: {16 * 2**20 + 1}\r\n"
            f"Authorization: Bearer {stack.endpoints.admin_key}\r\n\r\n".encode()
        )
        assert connection.recv(100).startswith(b"HTTP/1.1 413")
