"""Where the local stack keeps its downloads, and who may read them."""

import fcntl
import os
import pwd
import shutil
import stat
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tula.errors import TulaError
from tula_cli.output import note


class Unavailable(TulaError):
    """A real server cannot be had on this machine."""


def database_user() -> dict[str, Any]:
    """Arguments for `subprocess`. PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def open_folder(path: Path) -> Path:
    """Make a folder that the database's user can reach; if need be, `path` is a link to it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_symlink() and not path.exists():
        path.unlink()
    if not path.exists():
        closed = any(not each.stat().st_mode & stat.S_IXOTH for each in path.resolve().parents)
        if closed and database_user():
            path.symlink_to(tempfile.mkdtemp(prefix=f"tula-{path.name}-", dir="/var/tmp"))
        else:
            path.mkdir()
        path.chmod(0o755)
    return path.resolve()


def write_secret(path: Path, text: str) -> None:
    """Readable by its owner alone, and never seen half-written."""
    draft = path.with_name(f"{path.name}.new")
    draft.touch(mode=0o600)
    draft.write_text(text)
    draft.replace(path)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def cached(name: str, what: str, fill: Callable[[Path], None]) -> Path:
    """The cache's folder `name`, filled the first time that it is asked for."""
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tula"
    with locked(root / f"{name}.lock"):
        folder = open_folder(root / name)
        if not (folder / ".complete").exists():
            note(f"Fetching {what}, once, into {root}")
            for leftover in folder.iterdir():
                shutil.rmtree(leftover) if leftover.is_dir() else leftover.unlink()
            fill(folder)
            (folder / ".complete").touch()
    return folder


def require_tool(name: str, advice: str) -> str:
    if (path := shutil.which(name)) is None:
        raise Unavailable(f"`{name}` is not installed: {advice}")
    return path


def run_tool(command: Sequence[str | Path], doing: str, **options: Any) -> str:
    """Its output, or an error with the end of it."""
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    if done.returncode:
        raise Unavailable(f"{doing} failed:\n" + "\n".join(done.stdout.splitlines()[-8:]))
    return str(done.stdout)
