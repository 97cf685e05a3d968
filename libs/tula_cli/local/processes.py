"""Child processes that outlive the command that starts them, and are found again by their id."""

import json
import random
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import psutil

from tula.errors import TulaError
from tula_cli.local.folders import database_user, write_secret

LOOPBACK = "127.0.0.1"
_START_S = 180
_STOP_S = 20
_PORTS = range(20_000, 32_000)  # below those that the kernel gives to outgoing connections

_chosen_ports: set[int] = set()


def port_is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, port))
        except OSError:
            return False
    return True


def free_port() -> int:
    while (port := random.SystemRandom().choice(_PORTS)) in _chosen_ports or not port_is_free(port):
        continue
    _chosen_ports.add(port)
    return port


@dataclass
class Launch:
    command: list[str]
    port: int
    environment: dict[str, str] = field(default_factory=dict)
    unprivileged: bool = False
    stop_signal: int = signal.SIGTERM


class Processes:
    def __init__(self, home: Path) -> None:
        self._records, self._logs = home / "run", home / "logs"
        self._children: dict[str, subprocess.Popen[bytes]] = {}

    def names(self) -> list[str]:
        return sorted(record.stem for record in self._records.glob("*.json"))

    def log(self, name: str) -> Path:
        return self._logs / f"{name}.log"

    def launch_of(self, name: str) -> Launch:
        return Launch(**json.loads(self._record(name).read_text())["launch"])

    def start(self, name: str, launch: Launch | None = None) -> None:
        """Without `launch`, as it was last started."""
        launch = launch or self.launch_of(name)
        for folder in (self._records, self._logs):
            folder.mkdir(parents=True, exist_ok=True)
        # Ctrl-C between the start and the record would leave a process that nothing knows of.
        interrupted = []
        handler = None
        with suppress(ValueError):  # not the main thread
            handler = signal.signal(signal.SIGINT, lambda *_: interrupted.append(True))
        try:
            with self.log(name).open("ab") as log:
                child = self._children[name] = subprocess.Popen(
                    launch.command,
                    env=launch.environment,
                    cwd="/",
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                    **(database_user() if launch.unprivileged else {}),
                )
            record = {"pid": child.pid, "born_s": _born_s(psutil.Process(child.pid))}
            write_secret(self._record(name), json.dumps(record | {"launch": asdict(launch)}))
        finally:
            if handler is not None:
                signal.signal(signal.SIGINT, handler)
        if interrupted:
            raise KeyboardInterrupt

    def find(self, name: str) -> psutil.Process | None:
        """None unless it runs. Its birth is compared too, since ids are used again."""
        if name in self._children:
            self._children[name].poll()
        with suppress(FileNotFoundError, psutil.Error):
            record = json.loads(self._record(name).read_text())
            process = psutil.Process(record["pid"])
            if abs(_born_s(process) - record["born_s"]) < 2 and _runs(process):
                return process
        return None

    def wait_until(self, name: str, ready: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _START_S
        while not ready():
            if (gone := self.find(name) is None) or time.monotonic() > deadline:
                tail = "\n".join(self.log(name).read_text(errors="replace").splitlines()[-12:])
                what = "stopped" if gone else f"is not ready after {_START_S} s"
                raise TulaError(f"{name} {what}; {self.log(name)} ends:\n{tail}")
            time.sleep(0.15)

    def stop(self, names: Iterable[str], *, kill: bool = False) -> None:
        """Blocks until they and their children have ended. `start` can bring them back."""
        names, family = list(names), []
        for name in names:
            if process := self.find(name):
                with suppress(psutil.NoSuchProcess):
                    family += [process, *process.children(recursive=True)]
                    process.send_signal(
                        signal.SIGKILL if kill else self.launch_of(name).stop_signal
                    )
                    process.resume()
        deadline = time.monotonic() + (0 if kill else _STOP_S)
        while family := [process for process in family if _runs(process)]:
            for process in family if time.monotonic() >= deadline else ():
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            time.sleep(0.05)
        for name in names:
            if name in self._children:
                self._children.pop(name).wait()

    def forget(self, name: str) -> None:
        self._record(name).unlink(missing_ok=True)

    def _record(self, name: str) -> Path:
        return self._records / f"{name}.json"


def _born_s(process: psutil.Process) -> float:
    """Counted from boot, so that setting the clock does not change it."""
    return process.create_time() - psutil.boot_time()


def _runs(process: psutil.Process) -> bool:
    try:
        # A process whose first thread has ended holds its ports until the last one has too.
        ended = process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
        return process.is_running() and not ended
    except psutil.NoSuchProcess:
        return False
