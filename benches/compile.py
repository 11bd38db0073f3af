#!/usr/bin/env python3
"""The time and memory that compiling each program of tests/sizes/yardstick takes.

Run `cargo build --release` first.
"""

import os
from statistics import median

from measure import ROOT, TLC, measure

RUNS = 10


def main() -> None:
    costs = []
    for source in sorted((ROOT / "tests/sizes/yardstick").glob("*.lsp")):
        cost = measure([TLC, source, "-o", os.devnull], runs=RUNS)
        costs.append(cost)
        print(f"{source.stem:12} {1000 * cost.seconds:5.1f} ms")
    times = [1000 * cost.seconds for cost in costs]
    print(f"median {median(times):.1f} ms, slowest {max(times):.1f} ms")
    print(f"at most {max(cost.megabytes for cost in costs):.0f} MB")


if __name__ == "__main__":
    main()
