"""`tula fleet`."""

from datetime import datetime
from pathlib import Path

import click
import yaml

from tula.blocks import IST
from tula.register import Entity, Fleet
from tula_cli.client import Client, entity_path
from tula_cli.output import Format, format_option, note, print_rows
from tula_files.tariffs import load_tariff
from tula_files.yaml_file import read_model


@click.group("fleet")
def command() -> None:
    """Keep the register of entities, units, boundary points and meters."""


@command.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--tariff", "tariffs", multiple=True, help="A tariff file to register first; repeat.")
@format_option
def apply(file: Path, tariffs: tuple[str, ...], output_format: Format) -> None:
    """Add or replace the file's entities, and settle again whatever that changes."""
    fleet, loaded = read_model(file, Fleet), [load_tariff(tariff) for tariff in tariffs]
    with Client() as client:
        for tariff in loaded:
            note(f"Tariff {tariff.id}: {client.post('/v1/tariffs', tariff)['outcomes'][tariff.id]}")
        outcomes = client.post("/v1/entities", fleet)["outcomes"]
    print_rows(("entity", "outcome"), outcomes.items(), output_format)


@command.command()
@click.argument("file", type=click.Path(path_type=Path))
@format_option
def check(file: Path, output_format: Format) -> None:
    """Check a fleet file without a server, and list what it holds."""
    _print_fleet(read_model(file, Fleet), output_format)


@command.command("list")
@format_option
def list_entities(output_format: Format) -> None:
    """List the registered entities."""
    with Client() as client:
        _print_fleet(Fleet.model_validate(client.get("/v1/entities")), output_format)


@command.command()
@click.argument("entities", nargs=-1)
def export(entities: tuple[str, ...]) -> None:
    """Print the register, or the named entities, as a fleet file."""
    with Client() as client:
        named = [client.get(entity_path(entity)) for entity in entities]
        fleet = Fleet.model_validate({"entities": named} if named else client.get("/v1/entities"))
    document = fleet.model_dump(mode="json", exclude_defaults=True)
    click.echo(yaml.safe_dump(document, sort_keys=False, allow_unicode=True), nl=False)


def _print_fleet(fleet: Fleet, output_format: Format) -> None:
    today = datetime.now(IST).date()

    def row(entity: Entity) -> tuple[object, ...]:
        counts = len(entity.units), len(entity.points_on(today)), len(entity.meters)
        tariff = entity.terms_on(today).tariff or "by date"
        return entity.id, entity.name, entity.kind_on(today), tariff, *counts

    columns = ("entity", "name", "kind", "tariff", "units", "points", "meters")
    print_rows(columns, map(row, fleet.entities), output_format)
