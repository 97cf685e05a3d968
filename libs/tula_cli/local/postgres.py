"""The local stack's database server."""

import os
import shutil
import signal
from pathlib import Path

import psycopg

from tula.errors import TulaError
from tula_cli.local.folders import database_user, open_folder, run_tool, write_secret
from tula_cli.local.processes import LOOPBACK, Launch, Processes, free_port

_ENVIRONMENT = {"LC_ALL": "C", "PATH": os.defpath}
_SETTINGS = {
    "listen_addresses": LOOPBACK,
    "unix_socket_directories": "",
    "jit": "off",
    "shared_buffers": "512MB",
    "max_wal_size": "4GB",
    "max_parallel_workers_per_gather": "0",
    "dynamic_shared_memory_type": "mmap",
}


def start_postgres(processes: Processes, home: Path, programs: Path, *, password: str) -> str:
    """Gives the URL of the database, and does not wait for it."""
    data = open_folder(home / "postgres") / "data"
    if not data.exists():
        _initialise(programs, data, password)
    port = free_port()
    settings = _SETTINGS | {"port": str(port)}
    if has_timescale(programs):
        settings["shared_preload_libraries"] = "timescaledb"
    command = [str(programs / "postgres"), "-D", str(data)]
    command += [f"--{name}={value}" for name, value in settings.items()]
    launch = Launch(command, port, _ENVIRONMENT, unprivileged=True, stop_signal=signal.SIGINT)
    processes.start("postgres", launch)
    return f"postgresql://tula:{password}@{LOOPBACK}:{port}/postgres"


def has_timescale(programs: Path) -> bool:
    return any(programs.parent.glob("lib*/**/timescaledb.*"))


def answers(url: str) -> bool:
    try:
        psycopg.connect(url, connect_timeout=2).close()
    except psycopg.OperationalError:
        return False
    return True


def _initialise(programs: Path, data: Path, password: str) -> None:
    # Made aside and then moved, so that an interrupted start leaves no half-made database.
    draft, password_file = data.with_name("draft"), data.with_name("password")
    shutil.rmtree(draft, ignore_errors=True)
    write_secret(password_file, password)
    if user := database_user():
        for path in (data.parent, password_file):
            os.chown(path, user["user"], user["group"])
    options = ["--username=tula", f"--pwfile={password_file}", "--auth=scram-sha-256", "--no-sync"]
    command = [str(programs / "initdb"), "-D", str(draft), "--encoding=UTF8", "--no-locale"]
    try:
        run_tool([*command, *options], "creating the database", env=_ENVIRONMENT, cwd="/", **user)
    except OSError as error:
        raise TulaError(f"cannot run {programs / 'initdb'}: {error.strerror}") from None
    finally:
        password_file.unlink()
    draft.rename(data)
