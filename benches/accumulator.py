#!/usr/bin/env python3
"""Holds the accumulator CPU to the original's golden logs, and compares the two compilers.

Usage: benches/accumulator.py TLC SHARED
"""

import ast
import json
import re
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path
from statistics import geometric_mean

FAULT_STATUS = 3
MOST_STEP_RATIO = 0.5
MOST_STEPS_OF_PROB1 = 17_500


def require(holds: bool, problem: str) -> None:
    if not holds:
        sys.exit(f"accumulator: {problem}")


def field(golden: str, key: str) -> str:
    """A block of text from a golden file, which is simple YAML."""
    found = re.search(rf"^{key}:.*\n((?:  .*\n|\n)*)", golden + "\n", re.MULTILINE)
    return textwrap.dedent(found[1]).rstrip("\n") if found else ""


def call(*command: str | Path, stdin: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    return subprocess.run(command, input=stdin, capture_output=True, check=False)


def steps(run: subprocess.CompletedProcess[bytes]) -> int:
    return int(run.stderr.rsplit(b"steps: ", 1)[1])


def replay(tlc: str, golden: str, code: Path) -> tuple[int, bytes]:
    """Runs the recorded listing, and gives its count of instructions and its output."""
    listing = field(golden, "out_code")
    for part, path in zip(listing.split("DATA:"), [code, code.with_suffix(".dat")], strict=True):
        words = re.findall(r"^\d+: (\w+)", part, re.MULTILINE)
        path.write_bytes(b"".join(bytes.fromhex(w if path == code else w[-2:]) for w in words))

    def uncommented(text: str) -> list[str]:
        return [line.split(";")[0].rstrip() for line in text.splitlines()]

    printed = call(tlc, "disasm", code, "--machine", "acc", "--listing").stdout.decode()
    require(uncommented(printed) == uncommented(listing), f"{code.stem}: the listing differs")

    stdin = field(golden, "in_stdin").encode()
    run = call(tlc, "run", code, "--machine", "acc", "--trace", "--stats", stdin=stdin)
    count, output = field(golden, "out_stdout").splitlines()[-2:]
    characters = "".join(ast.literal_eval(output.split(": ", 1)[1])).encode()
    recorded = (0, int(count.split()[0]), characters)
    require((run.returncode, steps(run), run.stdout) == recorded, f"{code.stem}: the run differs")

    # A golden log holds only the kinds of line that its level shows.
    log = [line.split(maxsplit=2)[2] for line in uncommented(field(golden, "out_log"))]
    trace = uncommented(run.stderr.decode())
    for kind in [r"\d{4}: ", "PC=", "stack="]:
        theirs, ours = ([line for line in text if re.match(kind, line)] for text in (log, trace))
        require(theirs in ([], ours), f"{code.stem}: the lines of `{kind}` differ")
    return steps(run), run.stdout


def compare(tlc: str, shared: Path, scratch: Path) -> None:
    print("| program | code bytes | the original's | instructions run | the original's |")
    print("|---|--:|--:|--:|--:|")
    ratios = []
    for path in sorted((shared / "accumulator").glob("*.yml")):
        golden, name = path.read_text(), path.stem
        theirs, ours = scratch / f"{name}.code", scratch / f"{name}.bin"
        their_steps, output = replay(tlc, golden, theirs)
        call(tlc, shared / f"corpus/published/{name}.lsp", "--target", "acc", "-o", ours)
        run = call(tlc, "run", ours, "--stats", stdin=field(golden, "in_stdin").encode())
        size, their_size = ours.stat().st_size, theirs.stat().st_size
        print(f"| {name} | {size:,} | {their_size:,} | {steps(run):,} | {their_steps:,} |")
        require(run.stdout == output and size < their_size, f"{name}: wrong, or no smaller")
        require(name != "prob1" or steps(run) < MOST_STEPS_OF_PROB1, "prob1 is too slow")
        ratios.append(steps(run) / their_steps)
    print(f"\nThe geometric mean of the ratios of instructions is {geometric_mean(ratios):.2f}.")
    require(geometric_mean(ratios) <= MOST_STEP_RATIO, "compiled code is too slow")


def run_corpus(tlc: str, shared: Path, image: Path) -> None:
    suffixes = (".lsp", ".ms", ".mycpu")
    sources = sorted(path for path in shared.glob("corpus/*/*") if path.suffix in suffixes)
    wrong = []
    for source in sources:
        built = call(tlc, source, "--target", "acc", "-o", image)
        for case in json.loads(source.with_suffix(".json").read_text()):
            run = call(tlc, "run", image, stdin=case["stdin"].encode("latin-1"))
            wanted = (0, FAULT_STATUS if "fault" in case else 0, case["stdout"].encode("latin-1"))
            is_named = case.get("fault", "").encode() in run.stderr
            if (built.returncode, run.returncode, run.stdout) != wanted or not is_named:
                wrong.append(f"{source.parent.name}/{source.name}")
                break
    print(f"{len(sources) - len(wrong)} of {len(sources)} programs of the corpus are right.")
    require(bool(sources) and not wrong, f"wrong: {' '.join(wrong)}")


def main() -> None:
    tlc, shared = sys.argv[1], Path(sys.argv[2])
    with tempfile.TemporaryDirectory() as scratch:
        compare(tlc, shared, Path(scratch))
        run_corpus(tlc, shared, Path(scratch) / "corpus.bin")


if __name__ == "__main__":
    main()
