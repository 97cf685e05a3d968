"""Settings that every service reads from `TULA_*` variables."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import Literal, Self, TypeVar

from pydantic import Field, SecretStr, ValidationError, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from tula.blocks import BlockGrid
from tula.errors import InputError


class Environment(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="TULA_", env_ignore_empty=True, frozen=True, use_attribute_docstrings=True
    )


class ProcessSettings(Environment):
    host: str = "127.0.0.1"
    """The address on which routes, `/health` and `/metrics` are served."""
    port: int = Field(default=8080, ge=1, le=65535)
    metrics_port: int | None = Field(default=None, ge=1, le=65535)
    """Where ingestion and api serve `/metrics` without a key, apart from their public port."""
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"


class DatabaseSettings(Environment):
    database_url: SecretStr
    block_minutes: int = 15
    """Fixed for a database once it is migrated."""

    @property
    def grid(self) -> BlockGrid:
        return BlockGrid(self.block_minutes)


class KafkaSettings(Environment):
    kafka_servers: str
    """Comma-separated `host:port` pairs."""
    kafka_security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "SCRAM-SHA-512"
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_ca_file: Path | None = None
    kafka_partitions: int = Field(default=12, ge=1)
    """For topics that `tula migrate` creates."""
    kafka_replicas: int = Field(default=1, ge=1)
    """For topics that `tula migrate` creates."""

    @model_validator(mode="after")
    def _check_credentials(self) -> Self:
        uses_sasl = self.kafka_security_protocol.startswith("SASL")
        if uses_sasl and not (self.kafka_username and self.kafka_password):
            raise ValueError("SASL needs TULA_KAFKA_USERNAME and TULA_KAFKA_PASSWORD")
        return self


class ServiceSettings(ProcessSettings, DatabaseSettings, KafkaSettings):
    """A service subclasses this to add its own settings."""


class ScanSettings(ServiceSettings):
    """Ingestion and aggregation must be given the same retention."""

    scan_retention_days: int | None = Field(default=None, ge=2)
    """Raw scans are dropped at this age; unset keeps them. Blocks and money always stay."""

    def oldest_scan(self, now: datetime) -> datetime | None:
        days = self.scan_retention_days
        return None if days is None else now - timedelta(days=days)


SettingsT = TypeVar("SettingsT", bound=Environment)


def load_settings(kind: type[SettingsT]) -> SettingsT:
    try:
        return kind()
    except ValidationError as error:
        causes = (
            (f"TULA_{str(detail['loc'][0]).upper()}: " if detail["loc"] else "")
            + detail["msg"].removeprefix("Value error, ")
            for detail in error.errors()
        )
        raise InputError("bad settings: " + "; ".join(causes)) from None
