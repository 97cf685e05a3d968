"""Apache Kafka in KRaft mode, from the jars that Maven resolves."""

import base64
import os
import re
import socket
import sys
import uuid
from dataclasses import dataclass
from pathlib import Path

from tula_cli.local.folders import Unavailable, cached, require_tool, run_tool, write_secret
from tula_cli.local.processes import LOOPBACK, Launch, Processes, free_port

VERSION = "4.3.0"
SASL_USER = "tula"
_ARTIFACTS = (
    ("org.apache.kafka", "kafka_2.13", VERSION),
    ("org.slf4j", "slf4j-simple", "1.7.36"),
)
# The quick compiler and one collector thread suit a broker that shares two cores.
_JAVA_OPTIONS = (
    "-Xmx768m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
)


@dataclass(frozen=True)
class Cluster:
    servers: str
    sasl_servers: str
    """The same brokers, behind SCRAM-SHA-512."""


def java_command() -> list[str]:
    """Fetches Kafka if need be. Raises `Unavailable`."""
    advice = "Kafka needs Java 17 or later (on Debian, apt-get install default-jre-headless)"
    java = require_tool("java", advice)
    version = re.search(r'version "(\d+)', run_tool([java, "-version"], "asking Java its version"))
    if version and int(version[1]) < 17:
        raise Unavailable(f"Java is version {version[1]}: {advice}")
    jars = cached(f"kafka-{VERSION}", f"Apache Kafka {VERSION}", _fetch_jars)
    return [java, *_JAVA_OPTIONS, "-cp", f"{jars}/*"]


def _fetch_jars(folder: Path) -> None:
    mvn = require_tool("mvn", "Maven fetches Kafka (on Debian, apt-get install maven)")
    dependencies = "".join(
        f"<dependency><groupId>{group}</groupId><artifactId>{name}</artifactId>"
        f"<version>{version}</version></dependency>"
        for group, name, version in _ARTIFACTS
    )
    (folder / "pom.xml").write_text(
        "<project><modelVersion>4.0.0</modelVersion><groupId>tula</groupId>"
        "<artifactId>local-kafka</artifactId><version>1</version><packaging>pom</packaging>"
        f"<dependencies>{dependencies}</dependencies></project>"
    )
    goal = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"
    options = ["--batch-mode", "--quiet", f"-DoutputDirectory={folder}", "-DincludeScope=runtime"]
    run_tool([mvn, *options, goal], "fetching Kafka with Maven", cwd=folder)


def start_brokers(
    processes: Processes, home: Path, java: list[str], *, count: int, password: str
) -> Cluster:
    """Names them kafka-1, kafka-2 and so on, and does not wait for them."""
    folder = home / "kafka"
    folder.mkdir(exist_ok=True)
    id_file = folder / "cluster-id"
    if not id_file.exists():
        id_file.write_text(base64.urlsafe_b64encode(b"t" + uuid.uuid4().bytes[1:]).decode()[:22])
    ports = {node: (free_port(), free_port(), free_port()) for node in range(1, count + 1)}
    for node, (port, _, _) in ports.items():
        config, data = folder / f"{node}.properties", folder / str(node)
        write_secret(config, _properties(node, ports, data))
        if not (data / "meta.properties").exists():
            scram = f"SCRAM-SHA-512=[name={SASL_USER},password={password}]"
            arguments = ["format", "-t", id_file.read_text(), "-c", str(config), "-S", scram]
            run_tool([*java, "kafka.tools.StorageTool", *arguments], "formatting Kafka's storage")
        launch = Launch([*java, "kafka.Kafka", str(config)], port, {"LANG": "C.UTF-8"})
        processes.start(f"kafka-{node}", launch)
    plain, sasl, _ = (
        ",".join(f"{LOOPBACK}:{port}" for port in kind)
        for kind in zip(*ports.values(), strict=True)
    )
    return Cluster(plain, sasl)


def _properties(node: int, ports: dict[int, tuple[int, int, int]], data: Path) -> str:
    port, sasl_port, controller_port = ports[node]
    clients = f"PLAINTEXT://{LOOPBACK}:{port},SASL_PLAINTEXT://{LOOPBACK}:{sasl_port}"
    settings = {
        "node.id": node,
        "process.roles": "broker,controller",
        "controller.quorum.voters": ",".join(f"{n}@{LOOPBACK}:{p[2]}" for n, p in ports.items()),
        "controller.listener.names": "CONTROLLER",
        "listeners": f"{clients},CONTROLLER://{LOOPBACK}:{controller_port}",
        "advertised.listeners": clients,
        "listener.security.protocol.map": (
            "PLAINTEXT:PLAINTEXT,SASL_PLAINTEXT:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT"
        ),
        "sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.sasl_plaintext.scram-sha-512.sasl.jaas.config": (
            "org.apache.kafka.common.security.scram.ScramLoginModule required;"
        ),
        "log.dirs": "".join(c if c.isascii() else f"\\u{ord(c):04x}" for c in str(data)),
        "log.index.size.max.bytes": 1 << 20,
        "log.cleaner.dedupe.buffer.size": 8 << 20,
        "auto.create.topics.enable": "false",
        "group.initial.rebalance.delay.ms": 0,
        "offsets.topic.num.partitions": 3,
        "offsets.topic.replication.factor": len(ports),
        "transaction.state.log.replication.factor": len(ports),
        "num.network.threads": 2,
        "num.io.threads": 2,
    }
    return "".join(f"{name}={value}\n" for name, value in settings.items())


def start_memory_broker(processes: Processes, home: Path) -> Cluster:
    """librdkafka's stand-in, which keeps nothing on disk and chooses its own port."""
    address_file = home / "memory-broker"
    address_file.unlink(missing_ok=True)
    command = [sys.executable, "-m", "tula_cli.local.memory_broker", str(address_file)]
    processes.start("kafka-1", Launch(command, 0, dict(os.environ)))
    processes.wait_until("kafka-1", address_file.exists)
    return Cluster(address_file.read_text(), "")


def accepts_connections(port: int) -> bool:
    try:
        socket.create_connection((LOOPBACK, port), timeout=1).close()
    except OSError:
        return False
    return True
