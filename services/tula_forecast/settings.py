"""When the forecast service runs, and for which day."""

from datetime import date, datetime, time, timedelta
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator
from pydantic_settings import NoDecode

from tula.blocks import IST
from tula_runtime.settings import DatabaseSettings, ProcessSettings
from tula_schemas.topics import Day


class ForecastSettings(ProcessSettings, DatabaseSettings):
    forecast_once: bool = False
    """Propose for every entity and exit, as a cron job does."""
    forecast_day: Day | None = None
    """With `forecast_once`, the day to propose in place of tomorrow."""
    forecast_at: Annotated[tuple[time, ...], NoDecode, Field(min_length=1)] = (time(5, 30),)
    """Comma-separated times, IST, at which a service that stays up proposes tomorrow."""

    @field_validator("forecast_at", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        try:
            return [time.fromisoformat(part.strip().rjust(5, "0")) for part in value.split(",")]
        except ValueError:
            raise ValueError("give times as HH:MM, with commas between them") from None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.forecast_day and not self.forecast_once:
            raise ValueError("TULA_FORECAST_DAY needs TULA_FORECAST_ONCE=true")
        if any(at.tzinfo for at in self.forecast_at):
            raise ValueError("TULA_FORECAST_AT is in IST; give it without a zone")
        return self

    def last_round(self, now: datetime) -> datetime:
        """The latest of the daily times that has come."""
        today = now.astimezone(IST).date()
        days = (today - timedelta(1), today)
        rounds = (datetime.combine(day, at, IST) for day in days for at in self.forecast_at)
        return max(moment for moment in rounds if moment <= now)


def day_after(moment: datetime) -> date:
    return moment.astimezone(IST).date() + timedelta(1)
