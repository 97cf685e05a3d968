"""Time blocks. Days and blocks are Indian Standard Time; block 1 starts at midnight."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import ROUND_HALF_UP, Decimal

from tula.errors import InputError

IST = timezone(timedelta(hours=5, minutes=30), "IST")
WATT_HOUR_MWH = Decimal("0.000001")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def to_epoch_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def from_epoch_ms(epoch_ms: int) -> datetime:
    return (_EPOCH + epoch_ms * _MILLISECOND).astimezone(IST)


def midnight(day: date) -> datetime:
    return datetime.combine(day, time(), IST)


@dataclass(frozen=True, slots=True)
class BlockGrid:
    """How a day is cut into blocks: 15 minutes today, 5 planned."""

    minutes: int = 15

    def __post_init__(self) -> None:
        # Dividing 30 keeps blocks aligned in both IST and epoch time.
        if self.minutes <= 0 or 30 % self.minutes:
            raise InputError(f"a block's length must divide 30 minutes, not {self.minutes}")

    @property
    def per_day(self) -> int:
        return 24 * 60 // self.minutes

    @property
    def per_hour(self) -> int:
        return 60 // self.minutes

    @property
    def length(self) -> timedelta:
        return timedelta(minutes=self.minutes)

    @property
    def length_ms(self) -> int:
        return self.minutes * 60_000

    def start(self, day: date, block: int) -> datetime:
        return midnight(day) + (block - 1) * self.length

    def locate(self, moment: datetime) -> tuple[date, int]:
        """The day and number of the block that holds `moment`."""
        local = moment.astimezone(IST)
        return local.date(), (local.hour * 60 + local.minute) // self.minutes + 1

    def floor(self, moment: datetime) -> datetime:
        """The start of the block that holds `moment`."""
        return self.start(*self.locate(moment))

    def to_mwh(self, power_mw: Decimal) -> Decimal:
        """Exact for 15 minutes; to the watt-hour where the division never ends."""
        energy_mwh = power_mw / self.per_hour
        if self.per_hour % 3:
            return energy_mwh
        return energy_mwh.quantize(WATT_HOUR_MWH, ROUND_HALF_UP)

    def to_mw(self, energy_mwh: Decimal) -> Decimal:
        return energy_mwh * self.per_hour


QUARTER_HOURS = BlockGrid(15)
