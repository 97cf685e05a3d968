import csv
import io
import zipfile
from decimal import Decimal

import pytest

from tests.integration.api import stations
from tests.integration.api.stations import MONDAY, pick

HEADER = (
    'Date,Time,Block,Freq(Hz),Constituents,"Actual (MWH)","Schedule (MWH)","SRAS (MWH)",'
    '"DSM Payable (Rs.)","DSM Receivable (Rs.)","Gen Variable Charges (p/Kwh)",\n'
)


def account_of(name):
    """Our meters show 98 MWh in each of the first five blocks: Rs 6,000 apiece."""
    return HEADER + (
        f"{MONDAY},00:00,1,50.00,{name},98,99,1,6000.00,0,300,\n"
        f"{MONDAY},00:15,2,50.00,{name},97,100,0,9000.00,0,300,\n"
        f"{MONDAY},00:30,3,50.05,{name},98,100,0,5100.00,0,300,\n"
        f"{MONDAY},00:45,4,50.00,{name},98,100,0,6200.00,0,310,\n"
        f"{MONDAY},01:00,5,50.00,{name},98,100,0,6500.00,0,300,\n"
        f"{MONDAY},01:15,6,50.00,{name},101,100,0,0,3000.00,300,\n"
    )


@pytest.fixture(scope="module")
def entity(client):
    entity = stations.register(client, series=["Ukai_TPS"])
    stations.send_schedules(client, entity, [MONDAY])
    stations.correct(client, entity, MONDAY, 1, *[98] * 5)
    client.wait_until_settled()
    return entity


@pytest.fixture(scope="module")
def api(stack, new_key, entity):
    with stations.api_client(stack, new_key("billing", [entity])) as api:
        yield api


def test_each_difference_comes_with_its_cause(api, entity):
    response = api.post(f"/v1/entities/{entity}/reconciliations", content=account_of("UKAI TPS"))
    found = response.json()
    assert [(b["block"], b["difference_rs"], b["reasons"]) for b in found["items"]] == [
        (2, "3000.00", ["actual"]),
        (3, "-900.00", ["frequency"]),
        (4, "200.00", ["rate"]),
        (5, "500.00", ["unexplained"]),
        (6, None, ["not metered"]),
    ]
    sums = ("official_rs", "our_rs", "difference_rs", "uncompared_official_rs")
    assert pick(found["entities"][0], *sums) == ("32800.00", "30000.00", "2800.00", "-3000.00")


def test_a_zip_is_compared_only_for_the_entities_that_the_key_reaches(api, client, entity):
    other = stations.register(client)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in (entity, other):
            archive.writestr(f"{name}.csv", account_of(name))
    found = api.post("/v1/reconciliations?all_blocks=true", content=content.getvalue()).json()
    assert [block["entity"] for block in found["items"]] == [entity] * 6
    assert found["unmatched"] == [{"official_name": other}]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        (account_of("Elsewhere"), "no name in the account (Elsewhere)"),
        (account_of("Ukai TPS").replace("DSM ", "Other "), "is not an official account"),
        (account_of("Ukai TPS").replace(",97,", ",ninety,"), "row 3"),
    ],
    ids=["empty", "unknown", "no rupees", "bad cell"],
)
def test_a_bad_upload_says_why(api, content, cause):
    response = api.post("/v1/reconciliations", content=content)
    assert response.status_code == 422
    assert cause in response.json()["detail"]


def test_a_real_account_shows_the_one_block_that_our_meter_read_otherwise(
    stack, client, new_key, public_data
):
    with zipfile.ZipFile(public_data / "accounts/wrpc-2025-01-06.zip") as archive:
        content = archive.read("VSTPS V_DSM-2024_Data.csv")
    rows = list(csv.DictReader(io.StringIO(content.decode())))[:96]
    entity = stations.register(client)

    def send(path, field, **columns):
        values = {name: [row[column] for row in rows] for name, column in columns.items()}
        client.ingest(path, field, [{"entity": entity, "date": "2025-01-06", **values}])

    rows[40]["Actual (MWH)"] = Decimal(rows[40]["Actual (MWH)"]) + 1
    send("/v1/schedules", "schedules", schedule_mwh="Schedule (MWH)", ancillary_mwh="SRAS (MWH)")
    send("/v1/prices", "prices", reference_rate_paise="Gen Variable Charges (p/Kwh)")
    send("/v1/meter-blocks", "records", energy_mwh="Actual (MWH)", frequency_hz="Freq(Hz)")
    client.wait_until_settled()
    with stations.api_client(stack, new_key("billing", [entity])) as api:
        path = f"/v1/entities/{entity}/reconciliations?official_name=VSTPS V"
        found = api.post(path, content=content).json()
    assert pick(found["entities"][0], "official_blocks", "compared_blocks") == (672, 96)
    first_day = [block for block in found["items"] if block["date"] == "2025-01-06"]
    assert [(block["block"], block["reasons"][0]) for block in first_day] == [(41, "actual")]
