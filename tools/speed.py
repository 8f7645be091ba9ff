"""Times `holter verify` and wfdb's `xqrs_detect` over the same records, one after the other.

    python tools/speed.py [INPUT ...]

The command is timed whole, from the interpreter's start to its last line, on all cores. XQRS is timed on its calls
alone, on one core. The exit status is 1 if the command is less than five times as fast.
"""

import argparse
import json
import subprocess
import sys
import time

import numpy as np
from wfdb.processing import xqrs_detect

from microholter.inputs import load, resolve

TARGET = 5


def time_verify(inputs: list[str]) -> tuple[float, str]:
    began = time.perf_counter()
    command = [sys.executable, "-m", "microholter", "verify", "--json", *inputs]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return time.perf_counter() - began, json.loads(output)["engine"]


def time_xqrs(inputs: list[str]) -> float:
    seconds = 0.0
    for source in resolve(inputs):
        signal = load(source)
        millivolts = signal.millivolts.astype(np.float64)
        began = time.perf_counter()
        xqrs_detect(millivolts, signal.rate, verbose=False)
        seconds += time.perf_counter() - began
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("inputs", nargs="*", default=["mitdb"], metavar="INPUT", help="default: mitdb")
    inputs = parser.parse_args().inputs
    # Resolving first keeps a download out of the timing.
    print(f"records        {len(resolve(inputs))}", flush=True)
    ours, engine = time_verify(inputs)
    print(f"holter verify  {ours:.1f} s ({engine} engine)", flush=True)
    theirs = time_xqrs(inputs)
    print(f"xqrs_detect    {theirs:.1f} s")
    print(f"ratio          {theirs / ours:.1f} (target: {TARGET})")
    return 0 if theirs >= TARGET * ours else 1


if __name__ == "__main__":
    sys.exit(main())
