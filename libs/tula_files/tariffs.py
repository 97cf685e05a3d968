"""Tariff files: those that come with Tula, and a user's own."""

from functools import cache
from importlib.resources import files
from pathlib import Path

from pydantic import ValidationError

from tula.errors import InputError, describe_invalid
from tula.tariff import Tariff, TariffBook, TariffId, TariffParts
from tula_files.source import Source
from tula_files.yaml_file import read_model

_INHERITED = ("curve", "sign_rule", "outage_blocks", "rules")


class _TariffFile(TariffParts):
    extends: TariffId | None = None
    """A built-in tariff that gives whichever of the inherited parts the file leaves out."""


@cache
def builtin_sources() -> dict[str, Source]:
    """Each built-in tariff's file, by id."""
    found = sorted((files("tula") / "tariffs").iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".yaml"): Source(file.name, file.read_bytes()) for file in found}


@cache
def builtin_tariffs() -> TariffBook:
    return TariffBook(map(read_tariff, builtin_sources().values()))


def load_tariff(id_or_file: str | Path) -> Tariff:
    """A built-in tariff's id outranks a file of the same name."""
    name = str(id_or_file)
    if name.partition(":")[0] not in builtin_sources():
        path = Path(id_or_file)
        if path.suffix or len(path.parts) > 1 or path.exists():
            return read_tariff(path)
    return builtin_tariffs().get(name)


def read_tariff(source: Source | Path) -> Tariff:
    name = source.name if isinstance(source, Source) else str(source)
    written = read_model(source, _TariffFile)
    parts = {field: getattr(written, field) for field in written.model_fields_set - {"extends"}}
    if written.extends is not None:
        if written.extends not in builtin_sources():
            raise InputError(f"{name}: extends: there is no built-in tariff {written.extends}")
        parent = read_tariff(builtin_sources()[written.extends])
        parts = {field: getattr(parent, field) for field in _INHERITED} | parts
    try:
        return Tariff.model_validate(parts)
    except ValidationError as error:
        raise InputError(f"{name}: {describe_invalid(error)}") from None
