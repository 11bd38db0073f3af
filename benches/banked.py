#!/usr/bin/env python3
"""What the banked target costs: `steps` beside bare builds, and compile time by program `size`.

Run `cargo build --release` first. `steps` needs the shared folder, and fails above its limit.
"""

import argparse
import random
import sys
import tempfile
from itertools import product
from pathlib import Path
from statistics import geometric_mean

from measure import SHARED, TLC, measure, total_steps

MAX_STEP_RATIO = 3
LINES_PER_FUNCTION = 10


def steps(scratch: Path) -> None:
    print(f"{'program':12} {'bare':>9} {'banked':>9}")
    ratios = []
    for source in sorted((SHARED / "corpus/small").glob("*.lsp")):
        bare = total_steps(source, ["--target", "bare"], scratch)
        banked = total_steps(source, ["--target", "banked"], scratch)
        ratios.append(banked / bare)
        print(f"{source.stem:12} {bare:9} {banked:9}  {ratios[-1]:.2f}x")
    print(f"geometric mean: {geometric_mean(ratios):.2f}x")
    if geometric_mean(ratios) > MAX_STEP_RATIO:
        sys.exit(f"that is more than {MAX_STEP_RATIO}x")


def program(lines: int) -> str:
    """Functions with loops, arrays, globals, strings and 32-bit arithmetic, that call earlier ones."""
    chance = random.Random(1)
    text = "(defvar table (makestring 1000))\n(defun f0 (a b) (- a b))\n"
    for n in range(1, lines // LINES_PER_FUNCTION):
        first, second, constant = (
            chance.randrange(n),
            chance.randrange(n),
            chance.randrange(3, 9999),
        )
        text += f"""(defvar total{n} {constant})
(defun f{n} (a b)
  (let ((sum (+ a total{n})))
    (dotimes (i (bit-and b 3))
      (set! sum (+ (* sum {constant}) (getchar table (% (+ sum i) 1000)))))
    (set! total{n} (bit-xor sum b))
    (cond ((< sum {constant}) (printstring "low {n} ") (f{first} sum (+ b 1)))
          ((= (% sum 7) 3) (+ (f{second} b sum) (setchar table (u8 a) (u8 sum))))
          (else (/ sum {constant})))))
(printnumber (f{n} (readnumber) (readchar)))
"""
    return text


def size(scratch: Path) -> None:
    source, image = scratch / "program.lsp", scratch / "image.bin"
    print(f"{'level':6} {'lines':>6} {'seconds':>8} {'MB':>5} {'image':>8}")
    for level, lines in product(("-Os", "-O2"), (200, 500, 1000, 2000)):
        source.write_text(program(lines))
        cost = measure([TLC, source, level, "-o", image], runs=3)
        figures = f"{cost.seconds:8.2f} {cost.megabytes:5.0f} {image.stat().st_size:8}"
        print(f"{level:6} {lines:6} {figures}")


if __name__ == "__main__":
    benchmarks = {"steps": steps, "size": size}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=benchmarks)
    with tempfile.TemporaryDirectory() as folder:
        benchmarks[parser.parse_args().benchmark](Path(folder))
