"""Messages on `tula.settlements`; the REST API shows a block in the same form."""

from decimal import Decimal

from pydantic import Field

from tula.charges import Status
from tula.metering import Quality
from tula.model import Name
from tula_schemas.topics import BlockNumber, Day, Event, Moment, Topic


class SettledBlock(Event):
    """One version of a block's charge. Positive rupees are payable; null is not known."""

    entity: Name
    date: Day
    block: BlockNumber
    start: Moment
    version: int
    settled_at: Moment
    tariff: str | None
    tariff_hash: str | None
    status: Status
    reason: str | None
    quality: Quality
    coverage: Decimal
    schedule_mwh: Decimal | None
    """Ancillary despatch included."""
    actual_mwh: Decimal | None
    frequency_hz: Decimal | None
    deviation_mwh: Decimal | None
    rate_paise: Decimal | None
    base_rs: Decimal | None
    additional_rs: Decimal | None
    sign_rs: Decimal | None
    net_rs: Decimal | None
    flags: tuple[str, ...]


class SettledBlocks(Event):
    """New versions of some charges of one entity-day."""

    entity: Name
    date: Day
    blocks: list[SettledBlock] = Field(min_length=1)


SETTLEMENTS: Topic[SettledBlocks] = Topic(
    "tula.settlements", SettledBlocks, "New and corrected charges."
)
