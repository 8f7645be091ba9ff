"""Times `holter analyse` on a day, on a week, and on many short records.

    PYTHONPATH=training python tools/analysis_speed.py [--cache DIR] [--mode MODE] [--only day week short]

The day is the MIT-BIH records end to end at 250 Hz, and the week repeats it. The short records are those of cinc2017,
which the command simulates first. Each command is timed whole, and the exit status is 1 if a target is missed.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from viewer_speed import repeated

from microholter.evaluation.day import join
from microholter.simulation import simulate_codes
from microholter_sim.options import MODES, Options
from microholter_training.folds import data_folder

DAY_SECONDS, WEEK_MIB = 60, 2048
CASES = ("day", "week", "short")


def measure(name: str, source: Path) -> tuple[float, float]:
    """The seconds that the command takes, and the peak MiB of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [sys.executable, "-m", "microholter", "analyse", str(source), "-o", folder, "--json"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, mebibytes = (
            time.perf_counter() - began,
            usage.ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10)),
        )
    if status:
        sys.exit(f"holter analyse {source} failed")
    print(f"{name}: {seconds:.1f} s, {usage.ru_utime + usage.ru_stime:.1f} s of CPU, {mebibytes:.0f} MiB", flush=True)
    return seconds, mebibytes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cache", type=Path, default=Path("build/speed"), help="keeps the day and the week")
    parser.add_argument("--mode", choices=MODES, default="aztec")
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    args = parser.parse_args()
    day, week = args.cache / f"day-{args.mode}.hlt", args.cache / f"week-{args.mode}.hlt"
    args.cache.mkdir(parents=True, exist_ok=True)
    if not day.is_file():
        day.write_bytes(simulate_codes(join([str(data_folder() / "mitdb")], 24), Options(mode=args.mode)))
    missed = "day" in args.only and measure("a day", day)[0] >= DAY_SECONDS
    if "week" in args.only:
        if not week.is_file():
            week.write_bytes(repeated(day.read_bytes(), 7 * 24))
        missed |= measure("a week", week)[1] >= WEEK_MIB
    if "short" in args.only:
        measure("cinc2017", data_folder() / "cinc2017")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
