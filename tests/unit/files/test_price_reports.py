"""Price reports that do not come a row a block, or that hold several tables."""

from decimal import Decimal

import pytest

from tests.unit.files.tables import DAY
from tests.unit.files.test_exports import read, used
from tula.errors import InputError

HOURLY = (
    "Market Snapshot\nDate,Hour,MCV (MWh),MCP (Rs/MWh) *,Weighted MCP (Rs/MWh)\n"
    + "".join(f"13-01-2025,{hour},900,{3000 + 10 * hour},3333\n" for hour in range(1, 25))
    + "Date,Summary,MCV,MCP (Rs/MWh) *,\n13-01-2025,Total (MWh),21600,,\n"
)
DAILY = """\
Date,MCV (MWh),MCP (Rs/MWh) *
13-01-2025,900,3100
14-01-2025,900,4200.5
Total,1800,
"""
NORMAL_RATES = """\
Applicable for: 13-01-2025
Normal Rate of Charges for Deviation (paise/kWh)
Block,Time,A1,E1,N1,S1,W2,IR,UMCP
1,00:00-00:15,301,302,303,304,305,306,307
2,00:15-00:30,311,312,313,314,315,316,317

Block-wise weighted average ACP DAM
Block,Time,A1,E1,N1,S1,W2,IR,UMCP
1,00:00-00:15,201,202,203,204,205,206,207
Block-wise weighted average ACP RTM
Block,Time,A1,E1,N1,S1,W2,IR,UMCP
1,00:00-00:15,101,102,103,104,105,106,107
Block-wise weighted average ACP DAM without the high-price market
Block,Time,A1,E1,N1,S1,W2,IR,UMCP
1,00:00-00:15,9,9,9,9,9,9,9
Ancillary net Cost
Block,Time,Ancillary charge
1,00:00-00:15,9
"""
RATES_BY_FREQUENCY = """\
Charges for deviation applicable for: 13-01-2025
Below,Not Below,A1,E1,N1,S1,W2
50.01,50.00,301,302,303,304,305.5
Average ACP/UMCP (paisa/kWh),,301,302,303,304,305.5
"""


def test_hourly_prices_give_the_daily_acp_but_no_blocks_price():
    assert used(HOURLY) == {("national", "acp"): [Decimal("312.5")] * 96}
    shown = read(HOURLY)["MCP"].values
    assert [shown[DAY, block] for block in (1, 4, 5, 96)] == [301, 301, 302, 324]


def test_a_part_day_of_hours_gives_no_acp():
    assert used(HOURLY.replace("13-01-2025,24,900,3240,3333\n", "")) == {}


def test_an_hour_beyond_the_day_is_refused():
    with pytest.raises(InputError, match="from 1 to 24"):
        read(HOURLY.replace(",24,900", ",25,900"))


def test_daily_prices_are_the_acp():
    assert used(DAILY) == {("national", "acp"): [310] * 96 + [Decimal("420.05")] * 96}


def test_the_normal_rate_sheet_is_in_paise_and_each_table_keeps_its_meaning():
    found = used(NORMAL_RATES)
    assert found["W2", "normal-rate"] == [305, 315]
    assert (found["W2", "day-ahead"], found["national", "real-time"]) == ([205], [107])
    assert len(found) == 6 * 3


def test_a_fault_in_a_later_table_is_placed_by_its_row_in_the_file():
    with pytest.raises(InputError, match="row 12: E1: '1o2' is not a number"):
        read(NORMAL_RATES.replace("102", "1o2"))


def test_the_older_rate_sheet_gives_each_areas_acp():
    assert used(RATES_BY_FREQUENCY)["W2", "acp"] == [Decimal("305.5")] * 96
