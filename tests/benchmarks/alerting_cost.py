"""The CPU that alerting takes for a fleet: `python -m tests.benchmarks.alerting_cost`.

Running blocks go straight to Kafka, so that only alerting works. One station in ten is beyond its
volume limit, and so has an open alert whose figures keep moving.
"""

import json
import random
import time
from datetime import UTC, datetime
from decimal import Decimal

from tests.stack_fixtures import open_database, own_stack
from tula.blocks import QUARTER_HOURS as GRID
from tula_cli.client import Client
from tula_runtime.kafka import Publisher, record
from tula_runtime.settings import KafkaSettings
from tula_schemas.blocks import RUNNING_BLOCKS, RunningBlock

STATIONS = [f"station-{number}" for number in range(1000)]
ROUNDS, ROUND_S, BURSTS = 8, 5, 20


def cpu_s(process, *, with_children=False):
    family = [process, *(process.children() if with_children else ())]
    return sum(sum(each.cpu_times()[:4]) for each in family)


def running_block(index, rng):
    now = datetime.now(UTC)
    day, block = GRID.locate(now)
    power_mw = Decimal(rng.randint(-5000, 5000)).scaleb(-3) + (600 if index % 10 else 700)
    return RunningBlock(
        entity=STATIONS[index],
        start=GRID.floor(now),
        date=day,
        block=block,
        as_of=now,
        accepted_at=now,
        energy_mwh=power_mw / 8,
        mean_mw=power_mw,
        latest_mw=power_mw,
        mean_frequency_hz=Decimal("50.01"),
        latest_frequency_hz=Decimal("50.01"),
        frequency_at=now,
        quality="measured",
        coverage=1,
    )


def register(client):
    terms = [{"tariff": "dsm-2024", "reference_rate_paise": 250}]
    client.post("/v1/entities", {"entities": [{"id": each, "terms": terms} for each in STATIONS]})
    now = datetime.now(UTC)
    days = {GRID.locate(now + blocks * GRID.length)[0] for blocks in (-13, 2)}
    plans = [{"entity": e, "date": d, "schedule_mw": [600] * 96} for e in STATIONS for d in days]
    client.ingest("/v1/schedules", "schedules", plans)
    client.wait_until_settled()


def close_block(client, start):
    day, block = GRID.locate(start)
    log = {"date": day, "first_block": block, "frequency_hz": [50]}
    logs = [
        log | {"entity": entity, "energy_mwh": [150 if index % 10 else 175]}
        for index, entity in enumerate(STATIONS)
    ]
    client.ingest("/v1/meter-blocks", "records", logs)
    client.wait_until_settled()
    client.wait_for("alerting")


def stream(publisher):
    rng, began = random.Random(0), time.monotonic()
    for burst in range(ROUNDS * BURSTS):
        time.sleep(max(0, began + burst * ROUND_S / BURSTS - time.monotonic()))
        indexes = range(burst % BURSTS, len(STATIONS), BURSTS)
        publisher.deliver([record(RUNNING_BLOCKS, running_block(each, rng)) for each in indexes])


def main():
    services = ("ingestion", "aggregation", "settlement", "alerting", "api")
    with own_stack(services=services) as stack, Client(stack.endpoints) as client:
        worker = stack.processes.find("alerting")
        postgres = stack.processes.find("postgres")
        register(client)
        last = GRID.floor(datetime.now(UTC)) - GRID.length
        close_block(client, last - GRID.length)
        before_s = cpu_s(worker)
        close_block(client, last)
        closing_s = cpu_s(worker) - before_s
        before_s, database_s = cpu_s(worker), cpu_s(postgres, with_children=True)
        settings = KafkaSettings(kafka_servers=stack.environment["TULA_KAFKA_SERVERS"])
        with Publisher(settings) as publisher:
            stream(publisher)
        client.wait_for("alerting")
        per_block_ms = 1000 / (ROUNDS * len(STATIONS))
        figures = {
            "worker_ms_per_running_block": (cpu_s(worker) - before_s) * per_block_ms,
            "database_ms_per_running_block": (cpu_s(postgres, with_children=True) - database_s)
            * per_block_ms,
            "worker_s_per_fleet_close": closing_s,
        }
        with open_database(stack) as db:
            query = "SELECT count(*) FROM alerts WHERE kind = 'volume-limit-projected'"
            assert db.execute(query).fetchone() == (len(STATIONS) // 10,)
    print(json.dumps({name: round(value, 3) for name, value in figures.items()}))


if __name__ == "__main__":
    main()
