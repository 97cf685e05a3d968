"""`tula local`."""

import shlex
import signal
from collections.abc import Callable
from typing import TypeVar

import click

from tula.errors import TulaError
from tula_cli.local.stack import USUAL_PORTS, LocalStack
from tula_cli.output import Format, format_option, note, print_rows

Command = TypeVar("Command", bound=Callable[..., None])


def port_options(command: Command) -> Command:
    for service, port in USUAL_PORTS.items():
        text = f"Without it {port}, or any free port if that is taken."
        command = click.option(f"--{service}-port", type=click.IntRange(1, 65535), help=text)(
            command
        )
    return command


def chosen_ports(options: dict[str, int | None]) -> dict[str, int]:
    return {name.removesuffix("_port"): port for name, port in options.items() if port}


def interrupt_on_termination() -> None:
    """So that `kill`, or a closed terminal, tidies up just as Ctrl-C does."""
    for stop_signal in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop_signal, signal.default_int_handler)


@click.group("local")
def command() -> None:
    """Run Kafka, TimescaleDB and the services on this machine. TULA_HOME moves their state."""


@command.command()
@port_options
@click.option("--fall-back", is_flag=True, help="Use stand-ins for servers that cannot be had.")
@format_option
def up(fall_back: bool, output_format: Format, **ports: int | None) -> None:
    """Start the stack, and return once every service is ready."""
    interrupt_on_termination()
    stack = LocalStack()
    if not stack.up(ports=chosen_ports(ports), fall_back=fall_back):
        note("The stack is already running.")
    _print_status(stack, output_format)
    note(f"The desk screen and the API are at {stack.endpoints.api_url}")
    note(f"The admin key is in {stack.home / 'admin-key'}; `tula local down` stops everything.")


@command.command()
@format_option
def status(output_format: Format) -> None:
    """Show each process. The exit status is 1 unless all are ready."""
    stack = LocalStack()
    if not any(map(stack.processes.find, stack.processes.names())):
        raise TulaError("the local stack is not running: `tula local up` starts it")
    if not _print_status(stack, output_format):
        raise TulaError("not all is ready: see the logs; `tula local up` restarts what stopped")


@command.command()
@click.option("--erase", is_flag=True, help="Delete the stack's database and messages too.")
def down(erase: bool) -> None:
    """Stop everything. The data stays for the next `up`."""
    stack = LocalStack()
    stopped = stack.down()
    if erase:
        stack.erase()
    note(f"Stopped {', '.join(stopped)}." if stopped else "Nothing was running.")


@command.command()
def env() -> None:
    """Print the stack's addresses and admin key, for `eval "$(tula local env)"`."""
    stack = LocalStack()
    variables = stack.environment | {
        "TULA_API_URL": stack.endpoints.api_url,
        "TULA_INGESTION_URL": stack.endpoints.ingestion_url,
        "TULA_API_KEY": stack.endpoints.admin_key,
    }
    for name, value in variables.items():
        click.echo(f"export {name}={shlex.quote(value)}")


def _print_status(stack: LocalStack, output_format: Format) -> bool:
    rows = []
    for name in stack.processes.names():
        process = stack.processes.find(name)
        state = "stopped" if process is None else "ready" if stack.is_ready(name) else "not ready"
        port = stack.processes.launch_of(name).port or None
        rows.append((name, state, process and process.pid, port, str(stack.processes.log(name))))
    print_rows(("name", "state", "pid", "port", "log"), rows, output_format)
    return all(row[1] == "ready" for row in rows)
