"""Runs librdkafka's in-memory broker, for a demo on a machine without Java."""

import sys
from pathlib import Path

from confluent_kafka import Producer

from tula_cli.local.folders import write_secret
from tula_schemas.topics import TOPIC_NAMES


def main(address_file: Path) -> None:
    host = Producer({"test.mock.num.brokers": 1, "log_level": 3})
    for name in TOPIC_NAMES:
        # Asking for a topic is what creates it.
        [broker] = host.list_topics(name, timeout=10).brokers.values()
    write_secret(address_file, f"{broker.host}:{broker.port}")
    while True:
        host.poll(1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
