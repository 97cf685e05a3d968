"""Runs a service with one deliberate flaw: `python sabotage.py FLAW SERVICE`."""

import importlib
import os
import signal
import sys

from tula_runtime.kafka import Publisher
from tula_runtime.worker.commit import Committer

_DURABLE = ("tula.blocks", "tula.settlements", "tula.alerts", "tula.setpoints")


def die_between_commit_and_publish():
    deliver = Publisher.deliver

    def die_first(publisher, records):
        if any(record.topic in _DURABLE for record in records):
            os.kill(os.getpid(), signal.SIGKILL)
        deliver(publisher, records)

    Publisher.deliver = die_first


def acknowledge_early():
    """Each batch is acknowledged when taken, and handled only 20 batches later."""
    process, waiting = Committer.process, []

    def process_later(committer, batch):
        waiting.append(batch)
        if len(waiting) > 20:
            process(committer, waiting.pop(0))

    Committer.process = process_later


if __name__ == "__main__":
    flaw, service = sys.argv[1:]
    globals()[flaw]()
    importlib.import_module(f"tula_{service}.service").main()
