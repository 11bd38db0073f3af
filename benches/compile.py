#!/usr/bin/env python3
"""The time and memory that compiling each program of a folder takes.

The folder is the first argument, or else tests/sizes/yardstick. Run `cargo build --release` first.
"""

import os
import sys
from pathlib import Path
from statistics import median

from measure import ROOT, TLC, measure

RUNS = 10


def main() -> None:
    costs = []
    folder = Path(sys.argv[1]).resolve() if sys.argv[1:] else ROOT / "tests/sizes/yardstick"
    for source in sorted(folder.glob("*.lsp")):
        cost = measure([TLC, source, "-o", os.devnull], runs=RUNS)
        costs.append(cost)
        print(f"{source.stem:12} {1000 * cost.seconds:5.1f} ms")
    times = [1000 * cost.seconds for cost in costs]
    print(f"median {median(times):.1f} ms, slowest {max(times):.1f} ms")
    print(f"at most {max(cost.megabytes for cost in costs):.0f} MB")


if __name__ == "__main__":
    main()
