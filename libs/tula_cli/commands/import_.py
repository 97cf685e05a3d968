"""`tula import`: send a downloaded schedule, price, frequency or meter file to ingestion."""

from datetime import datetime
from pathlib import Path

import click

from tula_cli.output import Format, format_option, note, print_rows


@click.command("import")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--dry-run", is_flag=True, help="Print what was read, a row a value; send nothing.")
@click.option(
    "--date", "day", type=click.DateTime(["%Y-%m-%d"]), help="The day, if the file names none."
)
@format_option
def command(file: Path, dry_run: bool, day: datetime | None, output_format: Format) -> None:
    """Read a schedule, price, frequency or meter export, recognised by its content."""
    from tula_files.exports import UNDATED, read_export
    from tula_files.exports.series import UNIT_LABELS

    export = read_export(file, day=day.date() if day else None)
    note(f"{export.name}: {export.kind}, {len(export.series)} series")
    rows = (
        (series.name, None if day == UNDATED else day, block, value, UNIT_LABELS[series.unit])
        for series in export.series
        for (day, block), value in sorted(series.values.items())
    )
    print_rows(("series", "date", "block", "value", "unit"), rows, output_format)
