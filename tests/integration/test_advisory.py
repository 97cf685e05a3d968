"""Readings in at ingestion and set-points out, on the real stack and the real clock."""

import json
import time
from datetime import datetime, timedelta

import httpx
import pytest
from confluent_kafka import Consumer, TopicPartition

from tests.advised_plant import Plant
from tula.blocks import IST
from tula.errors import InputError
from tula_cli.client import entity_path
from tula_runtime.kafka import partition_of
from tula_schemas.setpoints import SETPOINTS


@pytest.fixture
def plant(client, eventually):
    return lambda advisory=(), **more: Plant(client, eventually, advisory=dict(advisory), **more)


def published(stack, entity, count):
    settings = {"bootstrap.servers": stack.environment["TULA_KAFKA_SERVERS"], "group.id": "unused"}
    consumer = Consumer(settings | {"enable.auto.commit": False})
    partitions = consumer.list_topics(SETPOINTS.name, timeout=10).topics[SETPOINTS.name].partitions
    consumer.assign([TopicPartition(SETPOINTS.name, partition_of(entity, len(partitions)), 0)])
    found, deadline = {}, time.monotonic() + 20
    while len(found) < count and time.monotonic() < deadline:
        for message in consumer.consume(500, timeout=0.1):
            if message.key() == entity.encode():
                setpoint = SETPOINTS.decode(message.value())
                found[setpoint.issued_at] = setpoint
    consumer.close()
    return list(found.values())


def test_an_operator_puts_it_in_and_the_same_set_points_reach_kafka_and_rest(plant, stack, client):
    station = plant(units=("U1", "U2"))
    out = station.scan()
    assert (out["mode"], out["reason"], out["correction_mw"]) == ("out", "operator-out", 0)

    station.command(put_in=True, band_mw=8)
    sent_at = datetime.now(IST)
    acting = station.scan()
    # At 49.9 Hz a kWh earns 180 paise and costs 90, which is the rate at 50.2 Hz.
    assert (acting["mode"], acting["reason"], acting["correction_mw"]) == ("acting", "tariff", 8)
    shares = [(u["unit"], u["setpoint_mw"], u["break_even_hz"]) for u in acting["units"]]
    assert shares == [("U1", 604, 50.2), ("U2", 604, 50.2)]
    accepted_at, issued_at = (
        datetime.fromisoformat(acting[t]) for t in ("accepted_at", "issued_at")
    )
    assert sent_at - timedelta(milliseconds=1) <= accepted_at <= issued_at

    station.command(put_in=False)
    assert station.scan()["correction_mw"] == 0
    days = {"from": sent_at.date() - timedelta(days=1), "to": datetime.now(IST).date(), "limit": 2}
    stored = client.items(entity_path(station.id, "/setpoints"), days)
    history = [SETPOINTS.message_type(**each) for each in stored]
    assert [each.correction_mw for each in history] == [0, 8, 0]
    assert published(stack, station.id, 3) == history


def test_an_emergency_holds_it_out_until_it_is_put_in_again(plant):
    station = plant({"start_in": True})
    station.scan()
    assert station.scan()["correction_mw"] == 5
    assert station.scan(emergency=True)["correction_mw"] == 0
    station.command(band_mw=4)
    after = station.scan()
    assert (after["mode"], after["reason"], after["correction_mw"]) == (
        "dropped-out",
        "emergency",
        0,
    )
    assert station.status()["held_out"]
    station.command(put_in=True)
    assert station.scan()["correction_mw"] == 4


def test_a_set_point_expires_and_old_readings_do_not_renew_it(plant, client, eventually):
    station = plant({"start_in": True, "valid_s": 4})
    station.send(station.scanned_at)
    client.wait_for("aggregation", "advisory")
    with pytest.raises(InputError, match="no set-point yet"):
        client.get(entity_path(station.id, "/setpoint"))

    station.scanned_at = datetime.now(IST).replace(microsecond=0) - timedelta(seconds=3)
    issued = station.scan()
    assert 0 < issued["expires_in_s"] <= 4
    station.send(station.scanned_at - timedelta(seconds=20))
    eventually(lambda: station.status()["setpoint"]["expires_in_s"] == 0)
    assert client.get(entity_path(station.id, "/setpoint")) == issued | {"expires_in_s": 0}


def test_a_buyer_is_told_what_to_move_in_merit_order(plant, tula):
    resources = [
        {"id": "diesel", "kind": "generation", "cost_paise": 1800, "raise_mw": 30},
        {"id": "pumps", "kind": "load", "cost_paise": 140, "lower_mw": 15},
        {"id": "hydro", "kind": "generation", "cost_paise": 100, "raise_mw": 20},
    ]
    advisory = {"start_in": True, "band_mw": 100, "resources": resources}
    city = plant(advisory, kind="buyer", units=())
    moves = city.scan()["moves"]
    assert [(move["resource"], move["change_mw"]) for move in moves] == [
        ("hydro", 20),
        ("pumps", -15),
    ]
    assert tula("advisory", "status", city.id).stdout.split()[4:7] == [
        "hydro",
        "generation",
        "20.00",
    ]


def test_the_command_line_puts_it_in_and_lists_the_command(plant, tula):
    station = plant()
    assert tula("advisory", "set", station.id, "--in", "--band", "2.5").returncode == 0
    listed = tula("advisory", "commands", station.id, "--format", "json").stdout
    assert [(each["put_in"], each["band_mw"]) for each in json.loads(listed)] == [(True, 2.5)]


def test_commands_are_checked_and_recorded_with_who_gave_them(plant, new_key, client, db):
    station = plant()
    operator, gateway = new_key("operator", [station.id]), new_key("gateway", [station.id])
    refused = [
        (gateway, {"put_in": True}, 403),
        (new_key("billing", None), {"put_in": True}, 403),
        (new_key("operator", ["another"]), {"put_in": True}, 403),
        (operator, {"band_mw": 50}, 422),
        (operator, {"band_mw": -1}, 422),
        (operator, {"put_in": "yes"}, 422),
        (operator, {"note": "nothing"}, 422),
    ]
    for key, body, status in refused:
        assert station.call(key, "POST", "/advisory/commands", body).status_code == status
    for body in ({"put_in": True, "note": "B shift"}, {"band_mw": 3}):
        assert station.call(operator, "POST", "/advisory/commands", body).status_code == 201

    newer, older = client.items(entity_path(station.id, "/advisory/commands"), {"limit": 1})
    assert (newer["band_mw"], older["put_in"], older["note"]) == (3, True, "B shift")
    holder = db.execute("SELECT name, role FROM api_keys WHERE id = %s", [older["key_id"]])
    assert holder.fetchone() == (older["given_by"], "operator")
    assert (station.status()["put_in"], station.status()["band_mw"]) == (True, 3)

    station.scan()
    assert station.call(gateway, "GET", "/setpoint").json()["band_mw"] == 3
    headers = {"Authorization": f"Bearer {gateway}"}
    reached = httpx.get(f"{client.endpoints.api_url}/v1/setpoints", headers=headers).json()
    assert [each["entity"] for each in reached["items"]] == [station.id]
