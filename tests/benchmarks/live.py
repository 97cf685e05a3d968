"""The whole stack under a live fleet, across a block end."""

import json
import math
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from decimal import Decimal

import psutil
from confluent_kafka import Consumer, TopicPartition

from tests.benchmarks import fleet
from tests.benchmarks.load import Load
from tests.stack_fixtures import open_database, own_stack
from tula import IST, BlockGrid, BlockInput, price_block
from tula.blocks import from_epoch_ms
from tula_cli.client import Client
from tula_files.tariffs import load_tariff

SAMPLE_S = 10
SERVICES = ("ingestion", "aggregation", "settlement", "advisory", "alerting", "api")
"""All but the forecast, which is a daily job."""


def run(*, stations, duration_s, scans_a_request=5, block_minutes=5):
    with (
        own_stack(services=SERVICES, settings={"TULA_BLOCK_MINUTES": str(block_minutes)}) as stack,
        Client(stack.endpoints) as client,
        ThreadPoolExecutor(2) as threads,
    ):
        grid = BlockGrid(block_minutes)
        first_s, end_s = _prepare(client, grid, stations, duration_s)
        load = Load(stations, first_s, duration_s, scans_a_request)
        time.sleep(max(0, first_s - time.time() - 1))
        sending = threads.submit(load.run, stack.endpoints.ingestion_url, stack.endpoints.admin_key)
        listening = threads.submit(_listen, stack, sending)
        samples = [_sample(stack, client)]
        while not sending.done():
            time.sleep(SAMPLE_S)
            samples.append(_sample(stack, client))
        sending.result()
        latencies_s, settled_at = listening.result()
        client.wait_until_settled()
        _check(stack, grid, load, end_s)
        stored_bytes = _stored_bytes(stack, load)
    # Each station's request that holds the block's last scan.
    last_reading_at = max(
        at
        for (_, last_s), at in load.answered_at.items()
        if 0 <= last_s - (end_s - 1) < scans_a_request
    )
    settled_at = [
        at for (_, start_s), at in settled_at.items() if start_s == end_s - grid.minutes * 60
    ]
    assert len(settled_at) == stations
    assert len(latencies_s) >= 0.8 * stations * duration_s / 5
    # A station's first and last requests are short, so the run lasts one period longer.
    elapsed_s = max(max(load.answered_at.values()) - first_s - scans_a_request + 1, duration_s)
    return {
        "readings_per_s": round(stations * len(fleet.METERS) * duration_s / elapsed_s),
        "messages_per_s": round(len(load.answered_at) / elapsed_s),
        "setpoints": len(latencies_s),
        "setpoint_p50_s": round(fleet.percentile(latencies_s, 0.5), 3),
        "setpoint_p99_s": round(fleet.percentile(latencies_s, 0.99), 3),
        "fleet_settled_s": round(max(settled_at) - last_reading_at, 2),
        "settled_after_block_end_s": round(max(settled_at) - end_s, 2),
        **_summary(samples[:-1]),
        "stored_bytes": stored_bytes,
    }


def _prepare(client, grid, stations, duration_s):
    """Gives the run's first second, and the end of a block of which it sees at least a third."""
    client.post("/v1/entities", {"entities": [fleet.entry(number) for number in range(stations)]})
    now = grid.floor(datetime.now(IST))
    places = map(grid.locate, (now + count * grid.length for count in range(6)))
    schedules = [
        {
            "entity": fleet.station_id(n),
            "date": day,
            "first_block": block,
            "schedule_mw": [fleet.SCHEDULE_MW],
        }
        for day, block in places
        for n in range(stations)
    ]
    client.ingest("/v1/schedules", "schedules", schedules)
    client.wait_until_settled()
    block_s, soonest_s = grid.minutes * 60, int(time.time()) + 2
    end_s = math.ceil((soonest_s + block_s // 3) / block_s) * block_s
    return max(soonest_s, end_s - duration_s + 20), end_s


def _listen(stack, sending):
    """Times are those at which a consumer has the message in hand."""
    consumer = Consumer(
        {
            "bootstrap.servers": stack.environment["TULA_KAFKA_SERVERS"],
            "group.id": "benchmark",
            "enable.auto.commit": False,
        }
    )
    partitions = range(int(stack.environment["TULA_KAFKA_PARTITIONS"]))
    topics = ("tula.setpoints", "tula.settlements")
    consumer.assign([TopicPartition(topic, each, 0) for topic in topics for each in partitions])
    latencies_s, settled_at = [], {}
    while (message := consumer.poll(3)) or not sending.done():
        if message is None or message.error():
            continue
        now, event = time.time(), json.loads(message.value())
        if message.topic() == "tula.setpoints":
            latencies_s.append(now - datetime.fromisoformat(event["accepted_at"]).timestamp())
        for block in event.get("blocks", ()):
            if block["status"] == "settled":
                settled_at[event["entity"], datetime.fromisoformat(block["start"]).timestamp()] = (
                    now
                )
    consumer.close()
    return latencies_s, settled_at


def _sample(stack, client):
    processes = {name: stack.processes.find(name) for name in stack.processes.names()}
    return {
        "at": time.time(),
        "cpu_s": {name: fleet.cpu_s(process) for name, process in processes.items()}
        | {"load generator": sum(psutil.Process().cpu_times()[:2])},
        "memory_mb": {name: processes[name].memory_info().rss >> 20 for name in SERVICES},
        "lag": sum(each["lag_messages"] for each in client.get("/v1/pipeline")["services"]),
    }


def _summary(samples):
    first, middle, last = samples[1], samples[len(samples) // 2], samples[-1]
    elapsed_s, half = last["at"] - first["at"], len(samples) // 2
    return {
        "cores": {
            name: round((cpu_s - first["cpu_s"][name]) / elapsed_s, 2)
            for name, cpu_s in last["cpu_s"].items()
        },
        "memory_mb_middle_and_end": {
            name: [middle["memory_mb"][name], mb] for name, mb in last["memory_mb"].items()
        },
        "most_lag_messages_by_half": [
            max(each["lag"] for each in part) for part in (samples[:half], samples[half:])
        ],
    }


def _stored_bytes(stack, load):
    """Indexes included."""
    with open_database(stack) as db:

        def a_row(*tables):
            size = """SELECT coalesce(hypertable_size(t), pg_total_relation_size(t))
                      FROM to_regclass(%s) t"""
            [(rows,)] = db.execute(f"SELECT count(*) FROM {tables[0]}")
            return sum(db.execute(size, [table]).fetchone()[0] for table in tables) // rows

        kafka = sum(log.stat().st_size for log in stack.home.glob("kafka/1/tula.readings-*/*.log"))
        return {
            "scan": a_row("scans"),
            "setpoint": a_row("setpoints"),
            "block": a_row("block_versions", "block_telemetry", "settlement_versions"),
            "scan_in_kafka": kafka // (load.stations * load.duration_s),
        }


def _check(stack, grid, load, end_s):
    block_s = grid.minutes * 60
    start = from_epoch_ms(end_s * 1000) - timedelta(seconds=block_s)
    seconds = range(max(load.first_s, end_s - block_s), end_s)
    frequency_hz = Decimal(sum(map(fleet.frequency_uhz, seconds))) / len(seconds) / 10**6
    with open_database(stack) as db:
        assert db.execute("SELECT count(*) FROM scans").fetchone() == (
            load.stations * load.duration_s,
        )
        assert db.execute("SELECT count(*) FROM dead_letters").fetchone() == (0,)
        assert db.execute(
            "SELECT count(*) FROM latest_setpoints WHERE mode = 'acting'"
        ).fetchone() == (load.stations,)
        query = "SELECT actual_mwh, net_rs FROM settlements WHERE start = %s ORDER BY entity"
        settled = db.execute(query, [start]).fetchall()
    expected = []
    for number in range(load.stations):
        actual_mwh = fleet.energy_mwh(number, seconds, block_s)
        schedule_mwh = grid.to_mwh(Decimal(fleet.SCHEDULE_MW))
        block = BlockInput(
            *grid.locate(start),
            schedule_mwh,
            actual_mwh,
            frequency_hz,
            reference_rate_paise=Decimal(250),
        )
        expected.append((actual_mwh, price_block(block, load_tariff("dsm-2024"), grid=grid).net_rs))
    assert settled == expected
