"""The example station through the real services. docs/account.md works the expected figures."""

import io
import json
import runpy
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import httpx
import openpyxl
import pytest

from tula.blocks import IST, QUARTER_HOURS
from tula.errors import InputError
from tula.register import Fleet
from tula_files.yaml_file import read_model

EXAMPLE = Path(__file__).parents[2] / "examples" / "commissioning"
PARTIES = STATION, STEEL, REFINERY = ("sagar", "sagar-steel", "sagar-refinery")
NO_UNIT, ONE_UNIT, ALL_UNITS = "2025-03-22", "2025-03-26", "2025-04-01"


@pytest.fixture(scope="module")
def example(client):
    fleet = read_model(EXAMPLE / "fleet.yaml", Fleet)
    client.post("/v1/entities", fleet)
    runpy.run_path(str(EXAMPLE / "send.py"))["send"](client)
    return fleet


def settled(client, entity, day, column):
    blocks = client.items(f"/v1/entities/{entity}/blocks", {"from": day})
    return [block[column] for block in blocks]


def quarters(client, entity, day, column):
    return [Decimal(value) for value in settled(client, entity, day, column)[::24]]


def decimals(text):
    return [Decimal(word) for word in text.split()]


def test_with_no_unit_commercial_output_is_free_and_set_off_against_drawal(example, client):
    assert set(settled(client, STATION, NO_UNIT, "net_rs")) == {"0.00"}
    assert quarters(client, STEEL, NO_UNIT, "actual_mwh") == decimals("30 6.0225 0 0")
    assert quarters(client, REFINERY, NO_UNIT, "actual_mwh") == decimals("25 25 7.045 0")
    rows = client.get(f"/v1/entities/{STATION}/commissioning", {"from": NO_UNIT})["items"]
    assert [Decimal(row["infirm_mwh"]) for row in rows] == decimals(
        "3600 2015.46 1030.92 480 73.62"
    )
    assert Decimal(rows[0]["contract_demand_mwh"]) == 48


def test_with_one_unit_commercial_only_firm_energy_is_settled(example, client, tula):
    charges = [set(settled(client, party, ONE_UNIT, "net_rs")) for party in PARTIES]
    assert charges == [{"-1425.00"}, {"3150.00"}, {"0.00"}]
    assert set(settled(client, STEEL, ONE_UNIT, "tariff")) == {"gerc-oa-2008"}
    result = tula("account", "commissioning", STATION, "--from", ONE_UNIT, "--format", "json")
    refinery = json.loads(result.stdout)[2]
    assert (Decimal(refinery["infirm_mwh"]), Decimal(refinery["contract_demand_mwh"])) == (960, 96)


def test_with_all_units_commercial_everyone_settles_as_usual(example, client):
    charges = [set(settled(client, party, ALL_UNITS, "net_rs")) for party in PARTIES]
    assert charges == [{"-2500.00"}, {"6000.00"}, {"-1800.00"}]
    assert quarters(client, STATION, ALL_UNITS, "schedule_mwh")[::3] == decimals("171.5 202.5")


def test_the_worked_month(example, client):
    bills = [client.get(f"/v1/entities/{party}/bills/2025-04") for party in PARTIES]
    assert [[bill[f"{c}_rs"] for c in ("capacity", "energy", "deviation")] for bill in bills] == [
        ["-588235294.11", "-1173000000.00", "-7200000.00"],
        ["352941176.47", "729000000.00", "17280000.00"],
        ["235294117.64", "444000000.00", "-5184000.00"],
    ]
    assert bills[0]["notes"] == []


def test_the_bill_as_a_workbook(example, tula, tmp_path):
    tula("account", "bill", STEEL, "--month", "2025-04", "--xlsx", tmp_path / "bill.xlsx")
    workbook = openpyxl.load_workbook(io.BytesIO((tmp_path / "bill.xlsx").read_bytes()))
    amounts = {row[0]: row[-1] for row in workbook["lines"].iter_rows(min_row=2, values_only=True)}
    assert amounts["total"] == 1099221176.47


@pytest.mark.parametrize(
    ("by", "periods", "blocks"), [("block", 96, 1), ("day", 1, 96), ("week", 1, 672)]
)
def test_the_pool_keeps_1700_rupees_a_block(example, client, by, periods, blocks):
    pool = client.get("/v1/pool", {"from": "2025-04-09", "by": by, "entity": PARTIES})
    assert [Decimal(each["balance_rs"]) for each in pool["balances"]] == [1700 * blocks] * periods
    nets = {each["entity"]: Decimal(each["net_rs"]) / blocks for each in pool["parties"]}
    assert nets == {STATION: -2500, STEEL: 6000, REFINERY: -1800}


def test_a_days_bias_is_only_a_study(client):
    kinds = {"bias-plant": ("nuclear", 0), "bias-town": ("buyer", 8)}
    day = {"date": "2025-04-09"}
    entities = [
        {
            "id": name,
            "kind": kind,
            "terms": [{"reference_rate_paise": 400}],
            "account": {"bus": bus},
        }
        for name, (kind, bus) in kinds.items()
    ]
    client.post("/v1/entities", {"entities": entities})
    for path, field, values in [
        ("/v1/schedules", "schedules", {"schedule_mw": [100]}),
        ("/v1/prices", "prices", {"normal_rate_paise": [400], "frequency_hz": [50]}),
        ("/v1/meter-blocks", "records", {"energy_mwh": [26]}),
    ]:
        client.ingest(path, field, [{"entity": name, **day, **values} for name in kinds])
    client.wait_until_settled()
    study = client.get("/v1/pool/locational-bias", {**day, "network": "case9", "entity": [*kinds]})
    town = study["parties"][1]
    assert Decimal(study["pool_without_rs"]) == 0 != Decimal(town["allocated_loss_mwh"])
    assert float(town["bias_rs"]) == pytest.approx(
        float(town["allocated_loss_mwh"]) * 4000, abs=0.01
    )
    assert settled(client, "bias-town", day["date"], "net_rs") == ["4000.00"]
    with pytest.raises(InputError, match="has no case"):
        client.get("/v1/pool/locational-bias", {**day, "network": "own.json", "entity": [*kinds]})


def test_a_late_meter_or_a_moved_commercial_date_settles_the_beneficiaries_again(client):
    day = "2025-03-23"

    def register(commercial_from):
        takers = [{"entity": name, "percent": 50} for name in ("late-1", "late-2")]
        station = {
            "id": "late",
            "units": [{"id": "u", "capacity_mw": 300, "commercial_from": commercial_from}],
            "account": {"commissioning": {"beneficiaries": takers}},
        }
        buyers = [{"id": each["entity"], "kind": "buyer"} for each in takers]
        client.post("/v1/entities", {"entities": [station, *buyers]})

    def send(entity, energy_mwh):
        record = {"entity": entity, "date": day, "energy_mwh": [energy_mwh], "frequency_hz": [50]}
        client.ingest("/v1/meter-blocks", "records", [record])

    register("2025-04-01")
    send("late-1", 30)
    send("late-2", 25)
    client.wait_until_settled()
    assert settled(client, "late-2", day, "reason") == ["no meter data from late"]
    send("late", 50)
    client.wait_until_settled()
    assert quarters(client, "late-2", day, "actual_mwh") == decimals("7.045")
    register(day)
    client.wait_until_settled()
    assert quarters(client, "late-2", day, "actual_mwh") == [25]


def shared_station(client, name, **shares):
    buyers = [{"id": f"{name}-{buyer}", "kind": "buyer"} for buyer in shares]
    percents = {f"{name}-{buyer}": percent for buyer, percent in shares.items()}
    station = {"id": name, "account": {"supply": [{"shares_percent": percents}]}}
    client.post("/v1/entities", {"entities": [station, *buyers]})


def in_force(client, entity, day):
    blocks = client.get(f"/v1/entities/{entity}/schedule", {"date": day})["blocks"]
    return [block["schedule_mw"] and Decimal(block["schedule_mw"]) for block in blocks]


def test_a_day_is_scheduled_ahead_and_follows_new_shares(client, tula):
    shared_station(client, "ahead", a=30, b=30, c=40)
    day = str(datetime.now(IST).date() + timedelta(days=2))
    declaration = {"type": "declaration", "station": "ahead", "date": day, "mw": 900}
    too_much = declaration | {"type": "requisition", "beneficiary": "ahead-c", "mw": 361}
    with pytest.raises(InputError, match=r"requests\[1\].*above its entitlement of 360 MW"):
        client.post("/v1/schedule-requests", {"requests": [declaration, too_much]})
    assert client.get("/v1/entities/ahead/schedule-requests", {"date": day})["items"] == []
    client.post("/v1/schedule-requests", {"requests": [declaration]})
    tula("schedule", "requisition", "ahead", "ahead-c", "--date", day, "--mw=200", "--blocks=1-32")
    client.wait_until_settled()
    assert in_force(client, "ahead", day) == [740] * 32 + [900] * 64
    night = client.get("/v1/entities/ahead/schedule", {"date": day})["blocks"][0]
    assert Decimal(night["unrequisitioned_mw"]) == 160
    shared_station(client, "ahead", a=50, c=50)
    client.wait_until_settled()
    assert [in_force(client, f"ahead-{buyer}", day)[0] for buyer in "abc"] == [450, 0, 200]


def test_a_revision_acts_only_forward_but_an_implemented_schedule_replaces_the_past(client):
    shared_station(client, "past", a=100)
    day = date(2025, 6, 2)
    declaration = {"type": "declaration", "station": "past", "date": day}
    with pytest.raises(InputError, match="revisions act only forward"):
        client.post("/v1/schedule-requests", {"requests": [declaration | {"mw": 1}]})
    requests = [
        declaration | {"mw": 500, "asked_at": QUARTER_HOURS.start(day, -40)},
        declaration | {"mw": 400, "asked_at": QUARTER_HOURS.start(day, 42)},
    ]
    client.post("/v1/schedule-requests", {"requests": requests})
    implemented = {"entity": "past", "date": day, "schedule_mw": [450] * 96}
    client.ingest("/v1/schedules", "schedules", [implemented])
    client.wait_until_settled()
    assert in_force(client, "past-a", day) == [500] * 48 + [400] * 48
    assert in_force(client, "past", day) == [450] * 96


def test_a_beneficiarys_key_asks_only_for_itself(client, stack, new_key):
    shared_station(client, "keyed", a=50, b=50)
    headers = {"Authorization": f"Bearer {new_key('operator', ['keyed-a'])}"}
    common = {"station": "keyed", "date": "2099-01-01", "mw": 10}
    client.post("/v1/schedule-requests", {"requests": [common | {"type": "declaration", "mw": 90}]})
    own = common | {"type": "requisition", "beneficiary": "keyed-a"}
    requests = [
        own,
        own | {"beneficiary": "keyed-b"},
        own | {"asked_at": "2025-01-01T00:00:00Z"},
        common | {"type": "declaration"},
    ]
    with httpx.Client(base_url=stack.endpoints.api_url, headers=headers) as api:
        answers = [api.post("/v1/schedule-requests", json={"requests": [r]}) for r in requests]
        answers.append(api.get("/v1/pool", params={"from": "2025-04-01", "entity": "keyed-b"}))
    assert [answer.status_code for answer in answers] == [202, 403, 403, 403, 403]
