"""The periods of a statement. A week runs from Monday to Sunday."""

import calendar
from datetime import date, timedelta
from enum import StrEnum


class Period(StrEnum):
    DAY = "day"
    WEEK = "week"
    MONTH = "month"

    def first_day(self, day: date) -> date:
        """Of the period that holds `day`."""
        if self is Period.WEEK:
            return day - timedelta(days=day.weekday())
        return day.replace(day=1) if self is Period.MONTH else day

    def last_day(self, day: date) -> date:
        """Of the period that holds `day`."""
        if self is Period.WEEK:
            return day + timedelta(days=6 - day.weekday())
        if self is Period.MONTH:
            return day.replace(day=calendar.monthrange(day.year, day.month)[1])
        return day
