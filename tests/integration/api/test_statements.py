import csv
import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from decimal import Decimal

import httpx
import openpyxl
import pytest

from tests.integration.api import stations
from tests.integration.api.stations import MONDAY, WEEK, pick

MONEY = ("payable_rs", "receivable_rs", "net_rs")
WHOLE_WEEK = {"from": WEEK[0], "to": WEEK[-1]}


@dataclass
class Books:
    api: httpx.Client
    north: str
    south: str
    before_correction: str
    feed_cursor: str

    def get(self, path, **params):
        response = self.api.get(path, params=params)
        assert response.status_code == 200, response.text
        return response.json()


@pytest.fixture(scope="module")
def books(stack, client, new_key):
    """North is 2 short and 1 over on Monday, and 4 short on Sunday; south is 3 over on Monday.

    Then north's first block is corrected from 2 short to 5 short, and the next Monday's meters
    arrive with no schedule.
    """
    north, south = stations.register(client, "=north"), stations.register(client, "south & Co")
    stations.settle_weeks(
        client,
        {north: {(MONDAY, 1): 98, (MONDAY, 2): 101, (WEEK[6], 96): 96}, south: {(MONDAY, 9): 103}},
    )
    with stations.api_client(stack, new_key("billing", [north, south])) as api:
        as_of = api.get("/v1/statements/week", params={"from": MONDAY}).json()["as_of"]
        cursor = api.get("/v1/changes", params={"limit": 10_000}).json()["resume_cursor"]
        stations.correct(client, north, MONDAY, 1, 95)
        stations.correct(client, north, "2025-02-03", 1, 100, 100)
        client.wait_until_settled()
        yield Books(api, north, south, as_of, cursor)


def test_a_day_keeps_payable_and_receivable_apart(books):
    [day] = books.get(f"/v1/entities/{books.north}/statements/day", **{"from": MONDAY})["items"]
    assert pick(day, *MONEY) == ("15000.00", "3000.00", "12000.00")
    assert [Decimal(day[f"{name}_mwh"]) for name in ("schedule", "actual")] == [9600, 9596]


def test_any_day_names_its_week_from_monday_to_sunday(books):
    [week] = books.get(f"/v1/entities/{books.north}/statements/week", **{"from": WEEK[3]})["items"]
    assert pick(week, "first_day", "last_day") == ("2025-01-27", "2025-02-02")
    assert pick(week, "settled_blocks", "absent_blocks", "net_rs") == (672, 0, "24000.00")


def test_months_split_the_week_and_count_what_is_not_known(books):
    months = books.get(f"/v1/entities/{books.north}/statements/month", **WHOLE_WEEK)["items"]
    counts = ("settled_blocks", "pending_blocks", "absent_blocks")
    assert [pick(month, "first_day", "net_rs", *counts) for month in months] == [
        ("2025-01-01", "12000.00", 5 * 96, 0, 26 * 96),
        ("2025-02-01", "12000.00", 2 * 96, 2, 26 * 96 - 2),
    ]


def test_the_fleet_total_covers_every_page(books):
    page = books.get("/v1/statements/week", limit=1, **{"from": MONDAY})
    assert [row["entity"] for row in page["items"]] == [books.north]
    assert pick(page["totals"][0], "entities", *MONEY) == (2, "27000.00", "12000.00", "15000.00")
    last = books.get("/v1/statements/week", limit=1, cursor=page["next_cursor"], **{"from": MONDAY})
    assert (last["items"][0]["entity"], last["next_cursor"]) == (books.south, None)


def test_a_past_view_leaves_out_later_corrections(books):
    past = {"as_of": books.before_correction, "from": MONDAY, "to": "2025-02-09"}
    weeks = books.get("/v1/statements/week", **past)["items"]
    assert [pick(week, *MONEY) for week in weeks] == [
        ("18000.00", "3000.00", "15000.00"),
        ("0.00", "9000.00", "-9000.00"),
    ]
    blocks = books.get(f"/v1/entities/{books.north}/blocks", **past)["items"]
    assert (len(blocks), *pick(blocks[0], "version", "net_rs")) == (672, 1, "6000.00")


def test_before_anything_was_sent_there_was_nothing(books):
    # The plus is not escaped, as in a URL typed by hand.
    query = f"?from={MONDAY}&as_of=2025-01-01T00:00:00+05:30"
    assert books.api.get(f"/v1/statements/week{query}").json()["items"] == []
    assert books.api.get(f"/v1/entities{query}").json()["entities"] == []
    assert books.api.get(f"/v1/entities/{books.north}{query}").status_code == 404


def test_an_explanation_has_every_version_and_says_what_changed(books):
    path = f"/v1/entities/{books.north}/blocks/{MONDAY}/1"
    explained = books.get(path)
    assert [pick(v, "net_rs", "difference_rs", "changed") for v in explained["versions"]] == [
        ("6000.00", "6000.00", []),
        ("15000.00", "9000.00", ["actual_mwh"]),
    ]
    current = explained["current"]
    [only] = current["slices"]
    assert [abs(Decimal(n)) for n in pick(only, "energy_mwh", "rate_paise")] == [5, 300]
    assert Decimal(current["inputs"]["reference_rate_paise"]) == 300
    assert explained["tariffs"][current["tariff_hash"]]["id"] == "dsm-2024"
    assert books.get(path, as_of=books.before_correction)["current"]["version"] == 1


def test_pages_join_up_and_stay_at_the_first_pages_moment(books):
    path, query = f"/v1/entities/{books.north}/blocks", {"from": MONDAY, "to": "2025-02-03"}
    page = books.get(path, limit=250, as_of=books.before_correction, **query)
    blocks = page["items"]
    while page["next_cursor"]:
        page = books.get(path, limit=250, cursor=page["next_cursor"], **query)
        blocks += page["items"]
    expected = [(str(day), block) for day in WEEK for block in range(1, 97)]
    assert [pick(each, "date", "block") for each in blocks] == expected


@pytest.mark.parametrize("start", ["cursor", "since"])
def test_the_feed_goes_on_from_where_it_was_left(books, start):
    origin = {"cursor": books.feed_cursor, "since": books.before_correction}[start]
    feed = books.get("/v1/changes", **{start: origin})
    assert sorted(pick(c, "date", "block", "version", "difference_rs") for c in feed["items"]) == [
        ("2025-01-27", 1, 2, "9000.00"),
        ("2025-02-03", 1, 1, "0.00"),
        ("2025-02-03", 2, 1, "0.00"),
    ]
    assert books.get("/v1/changes", cursor=feed["resume_cursor"])["items"] == []


def test_the_feeds_differences_add_up_to_the_statement(books, client):
    changes = list(client.items("/v1/changes", {"entity": books.north, "limit": 300}))
    assert len({change["sequence"] for change in changes}) == len(changes) == 672 + 3
    assert sum(Decimal(change["difference_rs"]) for change in changes) == 24_000


def test_csv_holds_the_whole_range_and_no_formula(books):
    response = books.api.get(
        "/v1/statements/week", params={"from": MONDAY}, headers={"Accept": "text/csv"}
    )
    assert [
        pick(row, "entity", "net_rs") for row in csv.DictReader(io.StringIO(response.text))
    ] == [
        (f"'{books.north}", "24000.00"),
        (books.south, "-9000.00"),
    ]
    assert len(books.api.get("/v1/changes?format=csv").text.splitlines()) == 1 + 2 * 672 + 3


def test_a_paged_file_links_to_the_next(books):
    first = books.api.get(f"/v1/statements/week?from={MONDAY}&format=csv&limit=1")
    second = books.api.get(first.url.join(first.links["next"]["url"]))
    assert books.south in second.text
    assert "next" not in second.links


def test_xlsx_has_numbers_text_and_a_sheet_of_totals(books):
    response = books.api.get("/v1/statements/week", params={"from": MONDAY, "format": "xlsx"})
    workbook = openpyxl.load_workbook(io.BytesIO(response.content))
    assert (workbook["items"]["A2"].value, workbook["items"]["A2"].data_type) == (books.north, "s")
    assert dict(zip(*workbook["totals"].values, strict=True))["net_rs"] == 15_000
    assert 'filename="fleet-week-2025-01-27.xlsx"' in response.headers["Content-Disposition"]


def test_more_requests_at_once_than_threads_or_connections_are_all_answered(books):
    with ThreadPoolExecutor(80) as pool:
        responses = pool.map(books.api.get, [f"/v1/statements/day?from={MONDAY}"] * 80)
    assert {response.status_code for response in responses} == {200}


@pytest.mark.parametrize(
    ("request_", "field"),
    [
        ("statements/year?from=2025-01-01", "period"),
        ("statements/day?from=01-02-2025", "from"),
        ("statements/day?from=2025-01-02&to=2025-01-01", "to"),
        ("statements/day?from=2025-01-01&to=2026-01-02", "to"),
        ("statements/day?from=2025-01-01&to=2025-06-01&as_of=2025-07-01T00:00Z", "to"),
        ("statements/day?from=2025-01-01&as_of=2025-07-01T00:00", "as_of"),
        ("statements/day?from=2025-01-01&as_of=2099-07-01T00:00Z", "as_of"),
        ("statements/day?from=2025-01-01&format=pdf", "format"),
        ("changes?cursor=nonsense", "cursor"),
        ("changes?limit=10001", "limit"),
        ("entities/{north}/blocks/2025-01-27/97", "block"),
    ],
)
def test_a_bad_request_is_a_problem_that_names_the_field(books, request_, field):
    response = books.api.get("/v1/" + request_.format(north=books.north))
    assert response.headers["Content-Type"] == "application/problem+json"
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, field)
