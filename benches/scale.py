#!/usr/bin/env python3
"""How compile time and memory grow with the size of a program, for programs of many shapes.

Each shape is compiled at one size and at four times that. Run `cargo build --release` first.
usage: scale.py [SHAPE...] [-- FLAGS...]
"""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from measure import TLC, measure

GROWTH = 4


def each(count: int, line: Callable[[int], str]) -> str:
    return "".join(line(i) + "\n" for i in range(count))


def updates(n: int) -> str:
    return each(n, lambda i: f"(if (> x {i % 200}) (set! v{i} (+ v{(i + 1) % n} x)))")


def globals_in_a_loop(n: int) -> str:
    loop = f"(define x 0) (while (set! x (readchar)) {updates(n)}) (printnumber v0)"
    return each(n, lambda i: f"(defvar v{i} {i})") + loop


def locals_in_a_loop(n: int) -> str:
    return globals_in_a_loop(n).replace("defvar", "define")


def live_locals(n: int) -> str:
    reads = each(n, lambda i: f"(define v{i} (readnumber))")
    return reads + each(n, lambda i: f"(printnumber (* v{i} (+ 3 v{n - 1 - i})))")


def parameters(n: int) -> str:
    names, turned = each(n, lambda i: f"p{i}"), each(n, lambda i: f"p{(i + 1) % n}")
    body = f"(when (readchar) (f {turned}) (printchar p0) (f {turned}))"
    return f"(defun f ({names}) {body}) (f {each(n, lambda _: '(readchar)')})"


def arrays(n: int) -> str:
    return each(n, lambda i: f"(printstring (readstring (makestring {1 + i % 9})))")


def choice_of_strings(n: int) -> str:
    choices = each(n, lambda i: f'(when (readchar) (set! s "text {i}") (setchar s 0 (strlen s)))')
    return f'(define s "") {choices} (printstring s)'


def mutual_calls(n: int) -> str:
    def function(i: int) -> str:
        calls = f"(+ (f{(i + 1) % n} (- x 1)) (f{7 * i % n} (- x 2)))"
        return f"(defun f{i} (x) (if (> x 0) {calls} {i}))"

    return each(n, function) + "(printnumber (f0 (readchar)))"


def state_machine(n: int) -> str:
    def state(i: int) -> str:
        return f"(defun s{i} (x) (cond ((readchar) (s{(i + 1) % n} (+ x 1))) (x (s{7 * i % n} x))))"

    return each(n, state) + each(n // 4, lambda i: f"(printnumber (s{4 * i} 0))")


def call_chain(n: int) -> str:
    chain = each(n, lambda i: f"(defun f{i} (x) (+ 1 (f{i + 1} (bit-xor x {i}))))")
    return chain + f"(defun f{n} (x) x) (printnumber (f0 (readchar)))"


def setters(n: int) -> str:
    functions = each(
        n, lambda i: f"(defvar v{i} 0) (defun f{i} () (set! v{i} (+ 1 v{(i + 1) % n})))"
    )
    return functions + f"(while (readchar) {each(n, lambda i: f'(f{i}) (f{i})')}) (printnumber v0)"


def nested_loops(n: int) -> str:
    depth = n // 10
    nest = each(depth, lambda i: f"(dotimes (i{i} (readchar)) (set! total (+ total i{i}))")
    return f"(define total 0) {nest}{')' * depth} (printnumber total)"


def loops_in_a_row(n: int) -> str:
    loop = "(dotimes (i 9) (setchar a i (+ (getchar a i) (readchar))))"
    return "(define a (makestring 9))" + each(n, lambda _: loop) + "(printstring a)"


def arithmetic(n: int) -> str:
    steps = each(n, lambda i: f"(set! x (+ (* x {3 + i % 90}) (% x {3 + i}) (/ y {3 + i})))")
    return f"(define x (readnumber)) (define y (readchar)) {steps} (printnumber x)"


def products(n: int) -> str:
    steps = each(n, lambda i: f"(set! x (+ (% (u16 x) {100 + i % 150}) (* x {3 + i % 90})))")
    return f"(define x (readnumber)) {steps} (printnumber x)"


def recursion_with_locals(n: int) -> str:
    reads = each(n, lambda i: f"(define v{i} (if (readchar) (readchar) {i % 200}))")
    return f"(defun f () {reads} (when v0 (f)) {each(n, lambda i: f'(printchar v{i})')}) (f)"


def cond_of_globals(n: int) -> str:
    clauses = each(n, lambda i: f"((= a {i}) (set! v{i} (+ v{(i + 1) % n} a)))")
    loop = f"(define a 0) (while (set! a (readnumber)) (cond {clauses})) (printnumber v0)"
    return each(n, lambda i: f"(defvar v{i} {i})") + loop


def long_cond(n: int) -> str:
    clauses = each(n, lambda i: f'((= a {3 * i}) (printstring "case {i}") (+ a {i}))')
    return f"(define a 0) (while (set! a (readnumber)) (printnumber (cond {clauses})))"


def milan_cells(n: int) -> str:
    code = ["INPUT", "STORE 0"]
    for i in range(n):
        code += ["LOAD 0", f"PUSH {i}", "COMPARE 2", f"JUMP_NO {len(code) + 8}"]
        code += [f"LOAD {i + 1}", "LOAD 0", "ADD", f"STORE {i + 2}"]
    code += [f"LOAD {n}", "PRINT"]
    return each(len(code), lambda address: f"{address}: {code[address]}")


SHAPES = [
    globals_in_a_loop,
    locals_in_a_loop,
    live_locals,
    parameters,
    arrays,
    choice_of_strings,
    mutual_calls,
    state_machine,
    call_chain,
    setters,
    nested_loops,
    loops_in_a_row,
    arithmetic,
    products,
    recursion_with_locals,
    cond_of_globals,
    long_cond,
    milan_cells,
]


def main() -> None:
    names, _, flags = " ".join(sys.argv[1:]).partition("-- ")
    size = int(os.environ.get("SIZE", "700"))
    with tempfile.TemporaryDirectory() as folder:
        for shape in SHAPES:
            if names and shape.__name__ not in names.split():
                continue
            source = Path(folder, "a.ms" if shape is milan_cells else "a.lsp")
            row = f"{shape.__name__:20}"
            for n in (size, GROWTH * size):
                source.write_text(shape(n))
                cost = measure([TLC, source, "-o", os.devnull, *flags.split()])
                row += f"{n:7}: {cost.seconds:5.2f} s {cost.megabytes:4.0f} MB"
            print(row, flush=True)


if __name__ == "__main__":
    main()
