"""CPU time of the advisory's step for each running block, on the local stack's database.

Run `tula local up`, then `python -m tests.benchmarks.advisory_step`. Nothing is committed.
"""

import json
import random
import time
from datetime import UTC, date, timedelta
from pathlib import Path

from tula.blocks import QUARTER_HOURS
from tula.register import Entity
from tula_advisory.step import AdvisoryStep
from tula_cli.direct import open_database
from tula_runtime.database import insert_rows
from tula_runtime.register import Register
from tula_runtime.worker.step import Work
from tula_schemas.blocks import RUNNING_BLOCKS

STATIONS, UNITS, BATCH, ROUNDS = 1000, 2, 20, 24
BATCHES_PER_TICK = 5
DAY = date(2025, 3, 3)
FIRST_AT = QUARTER_HOURS.start(DAY, 2).astimezone(UTC) - timedelta(seconds=60)


def station(number):
    units = [
        {"id": f"U{n}", "capacity_mw": 660, "variable_cost_paise": 240 + n} for n in range(UNITS)
    ]
    terms = [{"reference_rate_paise": 200 + number / 10}]
    return Entity(id=f"bench-{number}", terms=terms, units=units, advisory={"start_in": True})


def running_block(entity, at, hz):
    day, block = QUARTER_HOURS.locate(at)
    unit = {"time": at, "setpoint_mw": 600, "coordinated_control": True, "correction_mw": 1}
    message = {
        **dict.fromkeys(("as_of", "accepted_at", "frequency_at"), at),
        **dict.fromkeys(("mean_frequency_hz", "latest_frequency_hz"), f"{hz:.4f}"),
        **dict.fromkeys(("mean_mw", "latest_mw"), str(600 * UNITS + 2)),
        "entity": entity,
        "start": QUARTER_HOURS.floor(at),
        "date": day,
        "block": block,
        "energy_mwh": None,
        "quality": "measured",
        "coverage": "1",
        "units": {f"U{n}": unit for n in range(UNITS)},
    }
    return json.dumps(message, default=str).encode()


def schedule(db, entities):
    fixed = {"series": "schedule_mwh", "value": 150 * UNITS, "revision": 0, "accepted_at": FIRST_AT}
    rows = [
        {"scope": entity, "start": QUARTER_HOURS.start(DAY, block), "block": block} | fixed
        for entity in entities
        for block in (1, 2)
    ]
    insert_rows(db, "block_series", rows)


def backend_cpu_s(db):
    return int(Path(f"/proc/{db.info.backend_pid}/schedstat").read_text().split()[0]) / 1e9


def measure(db):
    register, step, dice = Register(), AdvisoryStep(), random.Random(1)
    register.entities = {entity.id: entity for entity in map(station, range(STATIONS))}
    schedule(db, register.entities)
    worker_s, published, hz, database_from_s = 0.0, [], 49.98, backend_cpu_s(db)
    for turn in range(ROUNDS):
        at, hz = FIRST_AT + timedelta(seconds=5 * turn), hz + dice.gauss(0, 0.004)
        values = [running_block(entity, at, hz) for entity in register.entities]
        from_s = time.process_time()
        for number, first in enumerate(range(0, STATIONS, BATCH)):
            work = Work(db, register, QUARTER_HOURS, at, None, lambda _: False)
            step.handle(work, [RUNNING_BLOCKS.decode(v) for v in values[first : first + BATCH]])
            if number % BATCHES_PER_TICK == 0:
                step.tick(work)
            published += work.durable + work.fleeting
        worker_s += time.process_time() - from_s
    last_reasons = {json.loads(record.value)["reason"] for record in published[-STATIONS:]}
    assert (len(published), last_reasons) == (STATIONS * ROUNDS, {"tariff"})
    return {
        "running_blocks": len(published),
        "worker_cpu_ms_each": round(1000 * worker_s / len(published), 3),
        "database_cpu_ms_each": round(
            1000 * (backend_cpu_s(db) - database_from_s) / len(published), 3
        ),
    }


if __name__ == "__main__":
    with open_database() as connection, connection.transaction(force_rollback=True):
        print(json.dumps(measure(connection)))
