#!/usr/bin/env python3
"""The speed of `tlc run` beside the plain C model of the machine, on banked images, and at start.

Run `cargo build --release` first. It needs the shared folder, for stock.c and the assembly.
"""

import random
import re
import subprocess
import tempfile
from itertools import product
from pathlib import Path
from statistics import geometric_mean

from measure import SHARED, TLC, Command, measure

RUNS = 7
BANKED_INPUTS = {"large/queens": b"10", "lists/garbage": b"250000"}


def inputs() -> dict[str, bytes]:
    text = bytes(random.Random(1).choices(b"etaoinshrdlucmfwypvbg    \n", k=1_000_000))
    return {
        "brainfuck": b"++++++++++++++++++++++++++++++++[>-[>-[-]<-]<-]\n",
        "crc16": text * 2,
        "wc": text * 10,
        "euler1": b"65535\n",
    }


def speed(scratch: Path) -> None:
    stock, image, stdin = scratch / "stock", scratch / "image.bin", scratch / "input"
    measure(["cc", "-O2", "-o", stock, SHARED / "judge/stock.c"])
    print(f"{'program':10} {'steps':>11} {'stock.c':>8} {'tlc run':>8}  (million steps a second)")
    ratios = []
    for name, text in inputs().items():
        measure([TLC, SHARED / f"assembly/{name}.tls", "-o", image])
        stdin.write_bytes(text)
        commands: list[Command] = [[stock, image], [TLC, "run", image, "--stats"]]
        pairs = [[measure(command, stdin) for command in commands] for _ in range(RUNS)]
        theirs, ours = map(min, zip(*pairs, strict=True))
        assert theirs.steps() == ours.steps()
        ratios.append(theirs.seconds / ours.seconds)
        speeds = " ".join(f"{ours.steps() / cost.seconds / 1e6:8.0f}" for cost in (theirs, ours))
        print(f"{name:10} {ours.steps():11} {speeds}  {ratios[-1]:.2f}x")
    print(f"geometric mean: {geometric_mean(ratios):.2f}x")


def banked_speed(scratch: Path) -> None:
    image, stdin = scratch / "image.bin", scratch / "input"
    for (name, text), level in product(BANKED_INPUTS.items(), ("-Os", "-O2")):
        measure([TLC, SHARED / f"corpus/{name}.lsp", level, "--target", "banked", "-o", image])
        stdin.write_bytes(text)
        cost = measure([TLC, "run", image, "--stats"], stdin, runs=RUNS)
        print(f"{name:16} {level} {cost.steps():11} {cost.steps() / cost.seconds / 1e6:8.0f}")


def start_up(scratch: Path) -> None:
    image = scratch / "prompt.bin"
    image.write_bytes(bytes([0x7D, 0x7C, 0x7E]))  # OUT; INA; HLT
    seconds = measure([TLC, "run", image], runs=50).seconds
    # The peak is read while the program waits for input.
    with subprocess.Popen(
        [TLC, "run", image], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as child:
        assert child.stdout is not None
        child.stdout.read(1)
        status = Path(f"/proc/{child.pid}/status").read_text()
    kilobytes = int(re.findall(r"VmHWM:\s*(\d+)", status)[0])
    print(f"start-up: {seconds * 1000:.1f} ms, {kilobytes / 1024:.1f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        speed(Path(folder))
        banked_speed(Path(folder))
        start_up(Path(folder))
