"""Downloaded files and summed meters, from the command line to settled blocks."""

import csv
import io
import zipfile
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from click.testing import CliRunner

from tests.unit.files.test_formula_files import FORMULAS
from tula.blocks import IST, QUARTER_HOURS
from tula_cli.client import entity_path
from tula_cli.main import main

AREAS = "Date,Time Block,A1,E1,N1,S1,W3\n"


@pytest.fixture
def run(stack, tmp_path):
    """In this process, which is quicker. An argument with a line break becomes a file."""

    def invoke(*arguments, status=0):
        given = []
        for number, argument in enumerate(map(str, arguments)):
            if "\n" in argument:
                (tmp_path / f"file-{number}").write_text(argument)
            given.append(str(tmp_path / f"file-{number}") if "\n" in argument else argument)
        result = CliRunner().invoke(main, given, env={"TULA_HOME": str(stack.home)})
        assert result.exit_code == status, result.output
        return result

    return invoke


def figures(client, entity, day, *names):
    items = client.items(entity_path(entity, "/blocks"), {"from": day, "to": day})
    return [[item[name] and Decimal(item[name]) for name in names] for item in items]


def area_prices(market, day, prices):
    rows = (f"{day},{block},1,1,1,1,{price}\n" for block, price in enumerate(prices, 1))
    return f"{market} prices in INR/MWh\n{AREAS}{''.join(rows)}"


def test_a_buyer_is_settled_at_the_higher_of_the_two_markets_prices(run, client):
    day = "2025-03-13"
    run(
        "fleet",
        "apply",
        "entities:\n- {id: import-city, kind: buyer, price_area: W3, series: [CITY]}",
    )
    schedule = "Time Block,CITY,CITY\n,ISGS,Total\n1,400,400\n2,400,400\n"
    run("import", schedule, "--date", day)
    run("import", area_prices("Day-ahead", day, [3000, 5000]))
    run("import", area_prices("Real-time", day, [4000, 2000]))
    drawal = "Date;Block;AG (MWh);Freq\n13-03-2025;1;101;50,00\n13-03-2025;2;101;50,00\n"
    run("import", drawal, "--entity", "import-city", "--wait")
    assert figures(client, "import-city", day, "net_rs") == [[4000], [5000]]


def test_a_whole_day_of_prices_gives_the_acp_and_logged_frequency_serves_the_area(run, client):
    day = "2020-03-13"
    run("fleet", "apply", "entities:\n- {id: import-acp, kind: buyer, price_area: W3}")
    run("import", area_prices("Day-ahead", day, [2000, 4000] * 48))
    samples = (f"{day} 00:{minute:02}:00,{49.9 + minute % 3 / 10:.1f}\n" for minute in range(15))
    run("import", "time,frequency_hz\n" + "".join(samples))
    run("import", f"entity,date,block,SG (MWh),AG (MWh)\nimport-acp,{day},1,100,101\n", "--wait")
    # At 50.00 Hz the 2019 rate is the ACP itself.
    assert figures(client, "import-acp", day, "rate_paise", "net_rs") == [[300, 3000]]


def test_a_plan_or_a_refused_file_sends_nothing(run, client):
    day = "2025-03-14"
    run("fleet", "apply", "entities:\n- id: import-idle")
    text = f"entity,date,block,SG (MWh),AG (MWh)\nimport-idle,{day},1,100,101\n"
    assert "import-idle/AG" in run("import", text, "--plan").stdout
    assert "(somebody)" in run("import", text.replace("import-idle", "somebody"), status=2).stderr
    assert "block 2" in run("import", f"{text}import-idle,{day},2,999999,1\n", status=2).stderr
    assert "not ended" in run("import", f"{text}import-idle,2099-01-01,1,1,1\n", status=2).stderr
    client.wait_until_settled()
    assert figures(client, "import-idle", day, "net_rs") == []


def test_an_official_accounts_figures_settle_to_its_rupees(run, client, public_data):
    run("fleet", "apply", "entities:\n- {id: import-sipat, series: [SIPAT I]}")
    with zipfile.ZipFile(public_data / "accounts" / "wrpc-2025-01-06.zip") as archive:
        lines = archive.read("SIPAT I_DSM-2024_Data.csv").decode().splitlines()[:97]
    run("import", "\n".join(lines), "--only=actual", "--only=frequency", "--wait")
    assert figures(client, "import-sipat", "2025-01-06", "net_rs") == [[None]] * 96
    run("import", "\n".join(lines), "--wait")
    official = [
        [Decimal(row["DSM Payable (Rs.)"]) - Decimal(row["DSM Receivable (Rs.)"])]
        for row in csv.DictReader(io.StringIO("\n".join(lines)))
    ]
    assert figures(client, "import-sipat", "2025-01-06", "net_rs") == official


def test_imported_formulas_net_meter_records_and_live_scans(run, client, db, eventually):
    entities = ("--entity=import-stage=ST-97", "--entity=import-town=CI-91")
    printed = run("fleet", "import", FORMULAS, *entities, "--meters", "ST-01\nST-02\nST-11\nST-12")
    run("fleet", "apply", printed.stdout)
    log = "Date,Block,ST-01 (MWh),ST-02 (MWh),ST-11 (MWh),ST-12 (MWh)\n2025-03-13,1,40,120,200,96\n"
    run("import", log, "--wait")
    assert figures(client, "import-stage", "2025-03-13", "actual_mwh") == [[25]]
    assert figures(client, "import-town", "2025-03-13", "actual_mwh") == [[-200]]

    now = datetime.now(IST)
    start = QUARTER_HOURS.floor(now)
    times = [start + timedelta(seconds=s) for s in range(0, (now - start).seconds + 1, 20)]
    scans = [{"time": time, "mw": [160, 480, 800, 384]} for time in times]
    meters = ["ST-01", "ST-02", "ST-11", "ST-12"]
    client.ingest(
        "/v1/readings", "batches", [{"entity": "import-stage", "meters": meters, "scans": scans}]
    )
    query = "SELECT mean_mw, latest_mw, silent_meters FROM running_blocks WHERE entity = %s"
    assert eventually(lambda: db.execute(query, ["import-stage"]).fetchone()) == (100, 100, [])
