"""The `tula` command: finds its subcommands and turns errors into exit statuses."""

import importlib
import io
import os
import pkgutil
import sys

import click

from tula.errors import InputError, TulaError
from tula_cli import commands


def _command_modules() -> dict[str, str]:
    names = (module.name for module in pkgutil.iter_modules(commands.__path__))
    return {name.rstrip("_").replace("_", "-"): name for name in names}


class _LazyGroup(click.Group):
    """Imports only the subcommand that runs, so `tula settle` does not load Kafka."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_command_modules())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        module = _command_modules().get(cmd_name)
        if module is None:
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{module}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        # Names are printed whatever the locale: a pipe on Windows, or cron, may offer only ASCII.
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except TulaError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except BrokenPipeError:
            # The reader (`head`, say) has left; stop Python flushing to it on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            ctx.exit(0)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tula")
def main() -> None:
    """Meter, settle and steer power stations under the Availability Based Tariff."""
