from datetime import date
from decimal import Decimal

from tula import BlockInput, Kind, price_block, settle_blocks
from tula_files.tariffs import load_tariff


def block(schedule_mw, actual_mw, hz="50.00", *, day="2025-01-06", number=1, **facts):
    """Rates are 100 paise unless given, so that 1 MW at 100% is Rs 250."""
    facts = {"reference_rate_paise": 100, "normal_rate_paise": 100} | facts
    if "capacity_mw" in facts:
        facts["capacity_mwh"] = Decimal(facts.pop("capacity_mw")) / 4
    for name, value in facts.items():
        if name.endswith(("_paise", "_mwh")) and value is not None:
            facts[name] = Decimal(value)
    return BlockInput(
        day=date.fromisoformat(day),
        block=number,
        schedule_mwh=None if schedule_mw is None else Decimal(schedule_mw) / 4,
        actual_mwh=None if actual_mw is None else Decimal(actual_mw) / 4,
        frequency_hz=hz and Decimal(hz),
        **facts | {"kind": Kind(facts.get("kind", "general-seller"))},
    )


def price(tariff, *figures, **facts):
    return price_block(block(*figures, **facts), load_tariff(tariff))


def settle(tariff, blocks):
    return settle_blocks(blocks, lambda _: load_tariff(tariff))


def rupees(*slices):
    """Of (MW, percent) pairs at 100 paise."""
    return sum(Decimal(mw) * Decimal(pct) * Decimal("2.5") for mw, pct in slices)
