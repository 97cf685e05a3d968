import csv
import io
from datetime import timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from tests.unit.forecast.plants import DAY, SUN, TWO_SHIFT
from tula_cli.main import main

HEADER = "entity,date,block,actual_mw,kind,capacity_mw\n"


def rows(entity, days_mw, kind="", capacity="", last=DAY - timedelta(1)):
    return "".join(
        f"{entity},{last - timedelta(age)},{block},{mw:.2f},{kind},{capacity}\n"
        for age, day_mw in enumerate(reversed(days_mw))
        for block, mw in enumerate(day_mw, start=1)
    )


@pytest.fixture
def run(tmp_path):
    def invoke(command, text, *options):
        (tmp_path / "past.csv").write_text(text)
        arguments = [command, tmp_path / "past.csv", "--format", "csv", *options]
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        result.rows = list(csv.DictReader(io.StringIO(result.stdout)))
        return result

    return invoke


def column(result, entity, name="schedule_mw"):
    return np.array([float(row[name]) for row in result.rows if row["entity"] == entity])


def test_each_entity_gets_a_day_of_blocks_within_its_capacity(run):
    text = HEADER + rows("Coal", [TWO_SHIFT] * 4, "", 450) + rows("Sun", [80 * SUN] * 4, "solar")
    result = run("forecast", text, "--day", DAY)
    assert result.stdout.startswith("entity,date,block,schedule_mw,p10_mw,p50_mw,p90_mw")
    assert [(row["date"], int(row["block"])) for row in result.rows] == 2 * [
        ("2025-03-20", block) for block in range(1, 97)
    ]
    assert column(result, "Coal").max() == 450
    assert column(result, "Sun") == pytest.approx(80 * SUN, abs=2)


def test_rows_from_the_day_on_change_nothing(run):
    past = HEADER + rows("Coal", [TWO_SHIFT] * 4)
    future = rows("Coal", [TWO_SHIFT / 9] * 2, "wind", 60, last=DAY + timedelta(1))
    assert run("forecast", past + future, "--day", DAY).stdout == run("forecast", past).stdout


def test_a_fallback_and_an_entity_without_a_past_are_named_on_standard_error(run):
    text = HEADER + rows("New", [[40] * 8]) + rows("Later", [TWO_SHIFT], last=DAY)
    result = run("forecast", text, "--day", DAY)
    assert {(row["entity"], row["method"]) for row in result.rows} == {("New", "repeat")}
    assert "New: less than a day of history" in result.stderr
    assert "Later: no actual is known before 2025-03-20, so it is left out" in result.stderr


def test_the_plot_shows_history_proposal_and_actual(run, tmp_path):
    text = HEADER + rows("$Coal$ <1>", [TWO_SHIFT] * 4, last=DAY)
    assert run("forecast", text, "--day", DAY, "--plot", tmp_path / "day.svg").exit_code == 0
    drawing = (tmp_path / "day.svg").read_text()
    for label in ("History", "Proposed schedule", "Actual", "$Coal$ &lt;1&gt;, 2025-03-20"):
        assert label in drawing


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("entity,date,block\nA,2025-03-19,1\n", (), "actual_mw"),
        (HEADER + "A,2025-03-19,1,lots,,\n", (), "lots"),
        (HEADER + "A,2025-03-19,1,5,coal,\n", (), "is not one of general-seller"),
        (HEADER + "A,2025-03-19,1,,,\n", (), "no actual is given"),
        (HEADER + "A,2025-03-19,1,5,,\n", ("--day", "2025-03-19"), "choose a later --day"),
        (HEADER + "A,2025-03-19,1,5,,\n", ("--entity", "B"), "there is no 'B'"),
        (HEADER + "A,2025-03-19,1,5,,\n", ("--ramp", "nan"), "must be above 0"),
        (HEADER + "A,2025-03-19,1,5,,\n", ("--plot", "no/such/folder.png"), "cannot be saved"),
    ],
)
def test_bad_input_is_refused_with_its_cause(run, text, options, cause):
    result = run("forecast", text, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert cause in result.stderr


def test_the_backtest_scores_every_contender_by_class(run):
    # The last day is 25 MW above the others, so repeating one misses by a fifth of its mean.
    text = HEADER + rows("City", [np.full(96, 100)] * 3 + [np.full(96, 125)], "buyer")
    result = run("backtest", text, "--from", DAY - timedelta(1))
    errors = {row["forecast"]: row["error"] for row in result.rows if row["group"] == "buyer"}
    assert list(errors) == ["schedule", "p50", "yesterday", "polynomial"]
    assert errors["yesterday"] == errors["polynomial"] == "0.2000"
