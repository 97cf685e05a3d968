import json
from datetime import date
from decimal import Decimal

import numpy as np
import pandapower
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pandapower import networks

from tests.unit.account.stations import SEEDED
from tula.account.bias import LossStudy, allocate_loss_mw
from tula.account.bias_studies import PoolBlock, study_day
from tula.account.power_flow import Network
from tula.blocks import QUARTER_HOURS
from tula.errors import InputError
from tula.register import Entity
from tula_cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore:tap_dependency_table")

MATPOWER = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 220 1 1.1 0.9;
2 1 50 0 0 0 1 1 0 220 1 1.1 0.9;
];
mpc.gen = [
1 0 0 300 -300 1 100 1 250 0 0 0 0 0 0 0 0 0 0 0 0;
];
mpc.branch = [
1 2 0.01 0.001 0 250 250 250 0 0 1 -360 360;
];
"""


def run(network, step, *options):
    arguments = [str(network), "--load-step", str(step), "--rate", "500", *map(str, options)]
    return CliRunner().invoke(main, ["locational-bias", *arguments])


def study(network, step):
    result = run(network, step, "--format", "json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def solved_loss_mw(net):
    pandapower.runpp(net, numba=False)
    return net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()


def feeder():
    """A slack, a near load and a far load in a row."""
    net = pandapower.create_empty_network()
    pandapower.create_buses(net, 3, vn_kv=220, index=[10, 20, 30])
    pandapower.create_ext_grid(net, 10)
    pandapower.create_lines_from_parameters(net, [10, 20], [20, 30], 50, 0.08, 0.3, 0, 1)
    pandapower.create_loads(net, [20, 30], p_mw=50)
    return net


@pytest.mark.parametrize(("case", "step"), [("case14", 5), ("case30", 2), ("case14", -2)])
def test_the_pool_is_short_by_the_extra_loss_and_the_bias_closes_it(case, step):
    net = getattr(networks, case)()
    before_mw = solved_loss_mw(net)
    net.load.p_mw += step
    extra_mw = solved_loss_mw(net) - before_mw
    result = study(case, step)
    assert float(result["extra_loss_mw"]) == pytest.approx(extra_mw, abs=1e-5)
    assert float(result["pool_without_rs"]) == pytest.approx(-extra_mw * 250 * 5, abs=0.02)
    assert abs(Decimal(result["pool_with_rs"])) < 1
    for bus in result["buses"]:
        deviation, loss = float(bus["deviation_mw"]), float(bus["allocated_loss_mw"])
        bias = loss / deviation if deviation else loss
        expected = 500 * (1 + bias if bus["role"] == "load" else 1 - bias)
        assert float(bus["rate_paise"]) == pytest.approx(expected)


def test_sensitivities_agree_with_a_whole_power_flow_for_each_bus():
    def flows_mw(net):
        pandapower.runpp(net, numba=False)
        return np.abs([*net.res_line.p_from_mw, *net.res_trafo.p_hv_mw])

    net, buses = networks.case14(), [0, 1, 3, 8, 13]
    rise_mw = Network(net, "case14").solve({}, "").rise_mw(buses, [-1.0] * len(buses))
    base_mw, probe = flows_mw(net), pandapower.create_load(net, 0, p_mw=1)
    for bus, rises in zip(buses, rise_mw, strict=True):
        net.load.loc[probe, "bus"] = bus
        assert rises == pytest.approx(flows_mw(net) - base_mw, abs=0.002)


def test_usage_is_rise_times_injection_and_a_bus_that_keeps_to_schedule_carries_nothing():
    losses = allocate_loss_mw(
        LossStudy(
            extra_loss_mw=1.2,
            branch_extra_loss_mw=np.array([0.8, 0.4]),
            injection_mw=np.array([-10.0, -60.0, -500.0]),
            deviation_mw=np.array([5.0, 5.0, 0.0]),
            rise_mw=np.array([[1.0, -0.3], [0.5, 0.2], [1.0, 1.0]]),
        )
    )
    assert losses == [Decimal("0.2"), Decimal("1.0"), 0]


def _floats(*shape):
    return arrays(np.float64, shape, elements=st.integers(-300, 300).map(lambda n: n / 100))


@SEEDED
@given(_floats(5), _floats(4), _floats(4).filter(np.any), _floats(4, 5))
def test_all_of_the_extra_loss_is_allocated(branch_mw, injection_mw, deviation_mw, rise_mw):
    losses = allocate_loss_mw(
        LossStudy(
            extra_loss_mw=branch_mw.sum(),
            branch_extra_loss_mw=branch_mw,
            injection_mw=injection_mw,
            deviation_mw=deviation_mw,
            rise_mw=rise_mw,
        )
    )
    assert float(sum(losses)) == pytest.approx(branch_mw.sum(), abs=3e-6)
    assert not any(loss for loss, mw in zip(losses, deviation_mw, strict=True) if mw == 0)


@pytest.mark.parametrize("save", [pandapower.to_json, pandapower.to_excel])
def test_in_a_saved_network_the_far_load_pays_more(save, tmp_path):
    path = tmp_path / ("net.json" if save is pandapower.to_json else "net.xlsx")
    save(feeder(), str(path))
    rates = {bus["bus"]: Decimal(bus["rate_paise"]) for bus in study(path, 5)["buses"]}
    assert rates[30] > rates[20] > rates[10] == 500


def test_a_matpower_case_is_read_and_drawn(tmp_path):
    (tmp_path / "two.m").write_text(MATPOWER)
    result = run(tmp_path / "two.m", 10, "--plot", tmp_path / "bias.svg")
    # I squared R: 0.01 x (0.6^2 - 0.5^2) per unit, and a little more as the voltage sags.
    assert "Extra loss: 0.11" in result.stdout
    assert "Bias (paise/kWh)" in (tmp_path / "bias.svg").read_text()


@pytest.mark.parametrize(
    ("network", "step", "reason"),
    [
        ("case14", 500, "does not converge with 500 MW more at each load"),
        ("case15", 5, "no case 'case15'"),
        ("missing.json", 5, "missing.json: cannot be read"),
        (__file__, 5, "is not a network in"),
        ("case14", "nan", "is not a number"),
    ],
)
def test_bad_input_is_a_clear_error(network, step, reason):
    result = run(network, step)
    assert (result.exit_code, result.stdout) == (2, "")
    assert reason in result.stderr


def test_a_days_pool_at_one_rate_closes_with_the_bias():
    net = feeder()
    before_mw = solved_loss_mw(net)
    net.load.p_mw += 4
    supplied_mwh = 2 + round(Decimal(solved_loss_mw(net) - before_mw) / 4, 6)
    entities = {
        name: Entity(id=name, kind=kind, account={"bus": bus})
        for name, kind, bus in [("g", "nuclear", 10), ("near", "buyer", 20), ("far", "buyer", 30)]
    }
    one, rate_rs = Decimal(1), Decimal(5000)
    blocks = [
        PoolBlock("g", 1, Decimal(25), supplied_mwh, -supplied_mwh * rate_rs, Decimal(0)),
        PoolBlock("near", 1, Decimal("12.5"), one, rate_rs, Decimal(0)),
        PoolBlock("far", 1, Decimal("12.5"), one, rate_rs, Decimal(0)),
        PoolBlock("far", 2, Decimal("12.5"), one, Decimal(0), Decimal(0)),
    ]
    network, day = Network(feeder(), "feeder", cleared_buses=[10, 20, 30]), date(2025, 6, 2)
    result = study_day(network, day, entities, blocks, QUARTER_HOURS)
    assert result.pool_without_rs < -100
    assert abs(result.pool_with_rs) < 1
    assert result.skipped_blocks == [2]
    entities["far"] = Entity(id="far", kind="buyer", account={"bus": 99})
    with pytest.raises(InputError, match="far is mapped to bus 99"):
        study_day(network, day, entities, blocks, QUARTER_HOURS)
