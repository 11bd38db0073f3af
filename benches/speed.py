#!/usr/bin/env python3
"""The steps of -O2 beside those of -Os and of cc65, as the tables of docs/speed.md.

Run `cargo build --release` first. It needs the shared folder.
"""

import csv
import tempfile
from pathlib import Path
from statistics import geometric_mean

from measure import SHARED, TLC, measure, total_steps

LEVELS = ("-Os", "-O2")
TAK = """(defun tak (x y z)
  (if (< y x) (tak (tak (- x 1) y z) (tak (- y 1) z x) (tak (- z 1) x y)) z))
(printnumber (tak (readnumber) (readnumber) (readnumber)))"""
GARBAGE_PAIRS = 1_000_000


def print_row(name: str, steps: list[int], ratio: float) -> None:
    print(f"| {name} | {' | '.join(f'{count:,}' for count in steps)} | {ratio:.2f} |")


def beside_cc65(scratch: Path) -> None:
    folder, ratios = SHARED / "corpus/small", []
    for row in csv.DictReader((folder / "cc65.tsv").read_text().splitlines(), delimiter="\t"):
        source, theirs = folder / f"{row['name']}.lsp", int(row["steps"])
        small, fast = (total_steps(source, [level], scratch) for level in LEVELS)
        ratios.append((small / theirs, fast / theirs))
        print_row(row["name"], [theirs, small, fast], fast / theirs)
    for level, column in zip(LEVELS, zip(*ratios, strict=True), strict=True):
        print(f"{level}: {geometric_mean(column):.2f}x cc65")


def banked(scratch: Path) -> None:
    ratios = []
    for source in sorted((SHARED / "corpus/large").glob("*.lsp")):
        small, fast = (total_steps(source, [level], scratch) for level in LEVELS)
        ratios.append(fast / small)
        print_row(source.stem, [small, fast], fast / small)
    print(f"-O2: {geometric_mean(ratios):.2f}x -Os")


def calls_and_pairs(scratch: Path) -> None:
    source, stdin = scratch / "tak.lsp", scratch / "operands"
    source.write_text(TAK)
    stdin.write_text("18 12 6")
    for level in LEVELS:
        tak = measure([TLC, "run", source, level, "--target", "banked", "--stats"], stdin).steps()
        garbage = total_steps(SHARED / "corpus/lists/garbage.lsp", [level], scratch)
        print(f"{level}: tak {tak:,} steps, a pair {garbage / GARBAGE_PAIRS:.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for benchmark in (beside_cc65, banked, calls_and_pairs):
            benchmark(Path(temporary))
