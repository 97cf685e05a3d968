"""`tula settle`."""

import gc
from typing import Any

import click

from tula.pricing import settle_blocks
from tula_cli.output import Format
from tula_cli.settling import ChargeRow, print_charges, read_job, settling_options
from tula_files.progress import progress


@click.command("settle")
@settling_options
def command(output_format: Format, **options: Any) -> None:
    """Settle the blocks in FILES, with no server. Positive rupees are payable.

    A file has the columns date, block, schedule_mw or schedule_mwh, actual_mw or actual_mwh, and
    frequency_hz; or it is an official weekly account.
    """
    gc.disable()  # Nothing here forms a cycle, and looking for one takes a third of the time.
    job = read_job(options)
    rows: list[ChargeRow] = []
    with progress("Settling") as report:
        entities = list(job.blocks)
        for number, entity in enumerate(entities, 1):
            blocks = job.blocks.pop(entity)
            rows += (
                ChargeRow(
                    entity,
                    charge.day,
                    charge.block,
                    charge.tariff_id,
                    charge.deviation_mwh,
                    charge.rate_paise,
                    charge.base_rs,
                    charge.additional_rs,
                    charge.sign_rs,
                    charge.net_rs,
                    charge.status,
                    " ".join(charge.flags),
                    charge.reason,
                )
                for charge in settle_blocks(blocks, job.tariff_on, grid=job.grid, explain=False)
            )
            report(number / len(entities))
    print_charges(rows, output_format)
    gc.enable()
