"""The benchmarks' stations, whose readings are known without asking Tula."""

from decimal import ROUND_HALF_UP, Decimal

POINTS = 15
ROLES = ("main", "check", "standby")
METERS = tuple(f"P{point:02}-{role}" for point in range(POINTS) for role in ROLES)
SCHEDULE_MW = 1800
UNITS = ("U1", "U2", "U3")
PERIOD_S = 61
"""After this long the readings repeat, so the generator can prepare them beforehand."""


def station_id(number):
    return f"station-{number:04}"


def entry(number):
    return {
        "id": station_id(number),
        "terms": [{"tariff": "dsm-2024", "reference_rate_paise": 250}],
        "points": [
            {"id": f"P{point:02}", **{role: f"P{point:02}-{role}" for role in ROLES}}
            for point in range(POINTS)
        ],
        "units": [{"id": unit, "capacity_mw": 660, "variable_cost_paise": 230} for unit in UNITS],
        "telemetry": {"live": True},
        "advisory": {"start_in": True},
    }


def row_kw(number, second):
    step = (number + second) % PERIOD_S
    return [
        119_000 + (step * 7919 + point * 104_729) % 2503 + role * 11
        for point in range(POINTS)
        for role in range(len(ROLES))
    ]


def frequency_uhz(second):
    return 49_980_000 + abs(second % 1200 - 600) * 50


def energy_mwh(number, seconds, block_s):
    """A block's energy, from one scan at each of `seconds`."""
    rows = [_ROWS[(number + second) % PERIOD_S] for second in seconds]
    mains_kws = (sum(column) for column in zip(*rows, strict=True))
    return sum(
        (Decimal(kws) * block_s / len(rows) / 3_600_000).quantize(Decimal("1e-6"), ROUND_HALF_UP)
        for kws in mains_kws
    )


_ROWS = [row_kw(0, second)[:: len(ROLES)] for second in range(PERIOD_S)]


def cpu_s(process):
    """With its children, living or ended: the database is a family of processes."""
    family = (process, *process.children(recursive=True))
    return sum(sum(each.cpu_times()[:4]) for each in family if each.is_running())


def percentile(values, share):
    return sorted(values)[min(len(values) - 1, int(share * len(values)))]
