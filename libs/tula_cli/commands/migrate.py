"""`tula migrate`."""

import click

from tula_cli.output import Format, format_option, print_rows


@click.command("migrate")
@format_option
def command(output_format: Format) -> None:
    """Bring the database and the Kafka topics up to date. Safe to repeat."""
    from tula_runtime.database import connect_or_explain
    from tula_runtime.kafka import create_topics
    from tula_runtime.migrate import migrate
    from tula_runtime.settings import ServiceSettings, load_settings

    settings = load_settings(ServiceSettings)
    with connect_or_explain(settings) as db:
        done = [("migration", name) for name in migrate(db, settings.grid)]
    done += [("topic", name) for name in create_topics(settings)]
    print_rows(("added", "name"), done, output_format)
