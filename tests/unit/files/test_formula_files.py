"""A despatch centre's summed meters, from its files to a block's energy."""

import contextlib
import csv
import io
from datetime import date
from decimal import Decimal

import pytest
from click.testing import CliRunner
from hypothesis import given

from tests.unit.files.test_fuzzing import damaged
from tula.blocks import QUARTER_HOURS
from tula.errors import InputError
from tula.metering import MeterRecord, meter_block
from tula.register import Fleet
from tula.telemetry import Total
from tula_cli.main import main
from tula_files.formula_files import read_formulas, read_meter_list
from tula_files.formula_import import FormulaBook, with_formulas
from tula_files.source import Source
from tula_files.yaml_file import parse_model

FORMULAS = """\
START
01   (ST-91)   M3
     +(ST-11)   -(ST-12)*100/96
      (ST-AD)
02  +(ST-96)   M2
     +(ST-01)\t+(ST-02)
03   (ST-97)   DIV
     1*(ST-91)*(ST-01)/(ST-96)
04   (CI-91)   M1
     -(ST-11)
END
"""
DESCRIPTIONS = (
    "LOC_ID  NAME  Description\n-------\nST-91  ST-91  Net injection\nST-98  ST-98  Gone\n"
)
METERS = ("ST-01", "ST-02", "ST-11", "ST-12")
DAY = date(2025, 1, 13)
NO_FLEET = Fleet(entities=())


def source(text, name="F.CFG"):
    return Source(name, text.encode() if isinstance(text, str) else text)


def imported(*chosen, text=FORMULAS, fleet=NO_FLEET, first_day=None, **options):
    options.setdefault("meters", METERS)
    book = FormulaBook(
        read_formulas(source(text)), read_meter_list(source(DESCRIPTIONS)), **options
    )
    return with_formulas(fleet, book, chosen, first_day)


def block_of(entity, energies, day=DAY, totals=None):
    records = {meter: MeterRecord(Decimal(mwh), None) for meter, mwh in energies.items()}
    return meter_block(entity, day, totals or {}, records, grid=QUARTER_HOURS)


[STAGE] = imported(("stage", "ST-97")).entities
READ = {"ST-01": 40, "ST-02": 80, "ST-11": 200, "ST-12": 96}


def test_a_ratio_apportions_the_net_and_is_rounded_only_at_the_end():
    block = block_of(STAGE, READ)
    assert (block.energy_mwh, block.quality) == (Decimal("33.333333"), "metered")
    assert block.meters["ST-91"].energy_mwh == 100


def test_an_adjustments_record_outranks_its_standing_value():
    assert block_of(STAGE, READ | {"ST-AD": 20}).energy_mwh == 40


def test_a_silent_meter_leaves_the_sum_missing_not_short():
    block = block_of(STAGE, {meter: mwh for meter, mwh in READ.items() if meter != "ST-12"})
    assert (block.energy_mwh, block.quality) == (None, "missing")


def test_a_sum_is_as_good_as_its_worst_meter():
    half_a_block = {"ST-12": Total(384_000 * 450_000, 450_000)}
    records = {meter: mwh for meter, mwh in READ.items() if meter != "ST-12"}
    block = block_of(STAGE, records, totals=half_a_block)
    assert block.energy_mwh == Decimal("33.333333")
    assert (block.quality, block.coverage) == ("estimated", Decimal("0.5"))


def test_a_ratio_over_idle_units_is_an_estimated_zero():
    block = block_of(STAGE, READ | {"ST-01": 0, "ST-02": 0})
    assert (block.energy_mwh, block.quality) == (0, "estimated")


def test_a_divisor_of_next_to_nothing_gives_no_figure():
    assert block_of(STAGE, READ | {"ST-02": "-39.999999"}).quality == "missing"


def test_a_meter_that_two_entities_count_is_borrowed_by_the_second():
    station, city = imported(("station", "ST-91"), ("city", "CI-91")).entities
    assert "ST-11" in station.own_meters
    assert block_of(city, {"station/ST-11": 7}).energy_mwh == -7


def test_a_revised_formula_leaves_earlier_days_as_they_were():
    revised = FORMULAS.replace("*100/96", "")
    before = imported(("station", "ST-91"))
    [station] = imported(("station", "ST-91"), text=revised, fleet=before, first_day=DAY).entities
    assert block_of(station, READ, date(2025, 1, 12)).energy_mwh == 100
    assert block_of(station, READ, DAY).energy_mwh == 104


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("(ST-02)", "(ST-03)", "line 5: ST-96 names ST-03, which is neither"),
        ("(ST-02)", "(ST-97)", "line 5: the formulas form a cycle: ST-96 -> ST-97 -> ST-96"),
        ("(ST-AD)", "+ exit()", "line 4: in the formula ST-91, expected a number"),
        ("(CI-91)", "(ST-96)", "line 9: ST-96 has a different formula on line 5"),
        ("     -(ST-11)\n", "", "line 9: in the formula CI-91"),
        ("END\n", "", "cut short"),
    ],
)
def test_a_bad_formula_is_refused_with_its_line(old, new, message):
    with pytest.raises(InputError, match=message):
        imported(("stage", "ST-97"), text=FORMULAS.replace(old, new))


def test_a_summed_meter_without_a_formula_is_never_assumed_to_be_real():
    with pytest.raises(InputError, match="names ST-98"):
        imported(("a", "ST-96"), text=FORMULAS.replace("ST-02", "ST-98"), assume_meters=True)


@pytest.mark.parametrize(
    ("expression", "message"),
    [("(a) + (b)", "names b, which is not among"), ("(a) + (net)", "cycle"), ("(a) +", "the end")],
)
def test_a_fleet_files_own_formulas_are_checked_alike(expression, message):
    summed = f"{{meters: [a], formulas: [{{id: net, expression: '{expression}'}}]}}"
    with pytest.raises(InputError, match=f"line 3: .*{message}"):
        parse_model(f"entities:\n- id: x\n  summed_meters: {summed}", "fleet.yaml", Fleet)


@given(damaged([FORMULAS.encode()]))
def test_a_damaged_file_is_refused_or_gives_an_entity_that_can_be_metered(data):
    with contextlib.suppress(InputError):
        [entity] = imported(("stage", "ST-97"), text=data, assume_meters=True).entities
        assert block_of(entity, dict.fromkeys(entity.meters, 1)).coverage == 1


def run(public_data, *options):
    files = [str(public_data / "meters" / f"FICTMTRS.{end}") for end in ("CFG", "DAT")]
    result = CliRunner().invoke(main, ["fleet", "import", *files, *options])
    assert result.exit_code == 0, result.output
    return result.stdout


def test_every_published_formula_is_read(public_data):
    rows = {
        row["formula"]: row for row in csv.DictReader(io.StringIO(run(public_data, "--format=csv")))
    }
    assert len(rows) == 155
    assert (rows["KO-91"]["meters"], rows["KO-91"]["unknown"]) == ("11", "")
    assert rows["CS-93"]["unknown"] == "NS-96"


def test_korbas_published_stages_add_up_to_the_station(public_data):
    options = ("--entity=all=KO-91", "--entity=old=KO-97", "--entity=new=KO-98", "--assume-meters")
    station, *stages = parse_model(run(public_data, *options), "printed", Fleet).entities
    energies = {
        meter: -60 if "KO-0" in meter else 50 for e in (station, *stages) for meter in e.meters
    }
    energies |= {"KO-31": -140, "old/KO-31": -140, "KO-AD": 0}
    # Eleven feeders of 50 MWh, shared between six units of 60 and one of 140.
    assert block_of(station, energies).energy_mwh == 550
    assert [block_of(stage, energies).energy_mwh for stage in stages] == [396, 154]
