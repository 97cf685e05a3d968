"""From one regional week to ten. Run: python -m tests.benchmarks.file_scaling"""

import os
import random
import subprocess
import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

ENTITIES = 100
COMMANDS = (("settle",), ("import", "--dry-run"))
HEADER = (
    "Date,Block,Freq(Hz),Constituents,Actual (MWH),Schedule (MWH),DSM Payable (Rs.),"
    "DSM Receivable (Rs.),Normal Rate (p/Kwh),Gen Variable Charges (p/Kwh)\n"
)


def write_account(path, weeks):
    """As one table, which is the worst case: a zip is read a file at a time."""
    draw = random.Random(1)
    days = [date(2025, 1, 6) + timedelta(n) for n in range(7 * weeks)]
    grid = [
        (f"{day},{block},{draw.gauss(50, 0.04):.2f}", f"{draw.uniform(200, 900):.2f}")
        for day in days
        for block in range(1, 97)
    ]
    with path.open("w") as file:
        file.write(HEADER)
        for entity in range(ENTITIES):
            for when, normal_rate in grid:
                schedule = 100 + entity + draw.randrange(40) * 1.25
                energies = f"{draw.gauss(schedule, 5):.6f},{schedule:.6f}"
                rupees = f"{draw.uniform(0, 9000):.2f},0.00"
                file.write(f"{when},station {entity},{energies},{rupees},{normal_rate},200.80\n")
    return ENTITIES * len(grid)


def measure(command, path, output):
    """CPU seconds, peak megabytes and lines printed."""
    with output.open("w") as printed:
        arguments = [sys.executable, "-m", "tula_cli", *command, path, "--format=csv"]
        process = subprocess.Popen(arguments, stdout=printed, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{command} failed"
    with output.open() as printed:
        lines = sum(1 for _ in printed) - 1
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024, lines


def main():
    with tempfile.TemporaryDirectory() as folder:
        path, output = Path(folder, "account.csv"), Path(folder, "output.csv")
        for weeks in (1, 10):
            blocks = write_account(path, weeks)
            for command in COMMANDS:
                cpu_s, peak_mb, lines = measure(command, path, output)
                assert lines >= blocks, f"{command} printed {lines} rows for {blocks} blocks"
                print(
                    f"{command[0]:10} {blocks:8,} blocks {cpu_s:6.1f} CPU-s {peak_mb:5} MB",
                    flush=True,
                )


if __name__ == "__main__":
    main()
