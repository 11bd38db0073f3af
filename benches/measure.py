"""What the benchmarks share: running a command, and what that cost."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TLC = ROOT / "target/release/tlc"
SHARED = Path(os.environ.get("TLC_SHARED", ROOT.parent / "shared"))

Command = Sequence[str | Path]


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    """User and system CPU time, which other work on the machine disturbs less than the clock."""
    megabytes: float
    """Peak resident memory. It never reads below this script's own, since a child inherits that."""
    stderr: str

    def steps(self) -> int:
        """The step count that ends the standard error of `tlc run --stats` and of stock.c."""
        return int(re.findall(r"\d+", self.stderr)[-1])


def measure(command: Command, stdin: Path = Path(os.devnull), runs: int = 1) -> Cost:
    """The cheapest of several runs, all of which must succeed."""
    costs = []
    for _ in range(runs):
        with stdin.open("rb") as source, tempfile.TemporaryFile() as errors:
            child = subprocess.Popen(
                command, stdin=source, stdout=subprocess.DEVNULL, stderr=errors
            )
            _, child.returncode, usage = os.wait4(child.pid, 0)
            errors.seek(0)
            stderr = errors.read().decode(errors="replace")
        if child.returncode:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{stderr}")
        costs.append(Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, stderr))
    return min(costs)


def total_steps(source: Path, flags: Command, scratch: Path) -> int:
    """Over the cases of a corpus program that end without a fault."""
    image, stdin = scratch / "image.bin", scratch / "input"
    measure([TLC, source, *flags, "-o", image])
    total = 0
    for case in json.loads(source.with_suffix(".json").read_text()):
        if "fault" not in case:
            stdin.write_bytes(case["stdin"].encode("latin-1"))
            total += measure([TLC, "run", image, "--stats"], stdin).steps()
    return total
