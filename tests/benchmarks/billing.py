"""Settling an official week from its zip, and statements from a year of stored blocks."""

import csv
import io
import random
import subprocess
import sys
import time
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from statistics import median

from tests.benchmarks import fleet
from tests.stack_fixtures import open_database
from tula_files.official_account import read_accounts

ACCOUNTS = Path(__file__).resolve().parents[3] / "shared/data/accounts"
FIRST_DAY = date(2025, 1, 1)
ENTITIES = 100


def settle_week():
    """The whole command as a user runs it, from starting Python to the last line of CSV."""
    week = ACCOUNTS / "wrpc-2025-07-21.zip"
    if not week.exists():
        return {"blocks_per_s": None, "skipped": "the official accounts are not in ../shared/data"}
    command = [sys.executable, "-m", "tula_cli", "settle", week, "--format", "csv"]
    times_s = []
    for _ in range(5):
        started_at = time.perf_counter()
        done = subprocess.run(
            [*command, "--entities", ACCOUNTS / "entities.csv"], capture_output=True, check=True
        )
        times_s.append(time.perf_counter() - started_at)
    computed = [row["net_rs"] for row in csv.DictReader(io.StringIO(done.stdout.decode()))]
    official = [amount for account in read_accounts(week) for amount in account.official_rs]
    agreed = sum(
        Decimal(own or "nan") == theirs for own, theirs in zip(computed, official, strict=True)
    )
    assert agreed > 0.98 * len(official)
    return {
        "blocks": len(computed),
        "seconds": round(median(times_s), 2),
        "blocks_per_s": round(len(computed) / median(times_s)),
    }


def statements(stack, client):
    _store_a_year(stack, client)
    chance, result = random.Random(1), {}
    for scope, requests in (("entity", 500), ("fleet", 100)):
        times_ms = []
        for _ in range(requests):
            first = FIRST_DAY.replace(month=chance.randint(1, 12))
            prefix = f"/entities/{fleet.station_id(chance.randrange(ENTITIES))}" * (
                scope == "entity"
            )
            started_at = time.perf_counter()
            items = client.get(f"/v1{prefix}/statements/month", {"from": first.isoformat()})[
                "items"
            ]
            times_ms.append(1000 * (time.perf_counter() - started_at))
            days = ((first + timedelta(days=31)).replace(day=1) - first).days
            # Every block is 4 MW short at 250 paise: Rs 2,500.
            expected = [days * 96 * 2500] * (1 if prefix else ENTITIES)
            assert [Decimal(item["net_rs"]) for item in items] == expected
        result[f"{scope}_p95_ms"] = round(fleet.percentile(times_ms, 0.95), 1)
    return result


def _store_a_year(stack, client):
    """The services settle one day of each entity; SQL repeats it over the year."""
    days = [{"entity": fleet.station_id(number), "date": FIRST_DAY} for number in range(ENTITIES)]
    client.ingest("/v1/schedules", "schedules", [day | {"schedule_mw": [604] * 96} for day in days])
    client.wait_for("settlement")
    records = [day | {"energy_mwh": [150] * 96, "frequency_hz": [50] * 96} for day in days]
    client.ingest("/v1/meter-blocks", "records", records)
    client.wait_until_settled()
    shifted = {"date": "date + days", "start": "start + days * interval '24 hours'"}
    with open_database(stack) as db:
        for table in ("settlement_versions", "daily_totals"):
            columns = [
                c.name for c in db.execute(f"TABLE {table} LIMIT 0").description if c.name != "seq"
            ]
            db.execute(
                f"INSERT INTO {table} ({', '.join(columns)})"
                f" SELECT {', '.join(shifted.get(name, name) for name in columns)}"
                f" FROM generate_series(1, 364) days, {table} WHERE date = %s",
                [FIRST_DAY],
            )
        db.execute("ANALYZE")
        db.execute("CHECKPOINT")
