"""`tula settle`."""

import gc
from typing import Any

import click

from tula_cli.file_settlement import settle_and_print
from tula_cli.output import Format
from tula_cli.settling import job_of, settling_options


@click.command("settle")
@settling_options
def command(output_format: Format, **options: Any) -> None:
    """Settle the blocks in FILES, with no server. Positive rupees are payable.

    A file has the columns date, block, schedule_mw or schedule_mwh, actual_mw or actual_mwh, and
    frequency_hz; or it is an official weekly account.
    """
    gc.disable()  # Nothing here forms a cycle, and looking for one takes a third of the time.
    try:
        settle_and_print(job_of(options), output_format)
    finally:
        gc.enable()
