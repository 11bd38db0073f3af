//! Wide values in cells: each routine on the edges of its range, and what may share its cells.

use crate::arithmetic::reference;
use tlc::{End, Fault, Options, Target};

const EDGES: [i32; 16] = [
    0,
    1,
    -1,
    2,
    -2,
    7,
    -10,
    128,
    255,
    -256,
    65_536,
    1_000_003,
    -(1 << 30),
    i32::MAX,
    -i32::MAX,
    i32::MIN,
];

fn bare() -> Options {
    let mut options = Options::default();
    (options.target, options.verify) = (Target::Bare, true);
    options
}

/// Such an image has zeros where others start.
fn is_in_cells(image: &[u8]) -> bool {
    image.starts_with(&[0; 3])
}

/// Builds with random choices, which also reach the forms that the search would throw away.
fn builds_in_cells(source: &str) -> Vec<Vec<u8>> {
    let build = |seed| tlc::compile_audited(source, &bare(), Some(seed), (&[], 0)).image;
    let images: Vec<_> =
        (0..200).filter_map(build).filter(|image| is_in_cells(image)).take(3).collect();
    assert!(!images.is_empty(), "no build of {source} has cells");
    images
}

fn agrees(source: &str, inputs: impl IntoIterator<Item = String> + Clone) {
    for image in builds_in_cells(source) {
        for input in inputs.clone() {
            let expected = tlc::evaluate("a.lsp", source, input.as_bytes(), 1_000_000).unwrap();
            let run = tlc::run(&image, input.as_bytes(), 10_000_000).unwrap();
            assert_eq!(
                (run.output, run.end),
                (expected.output, expected.end),
                "{source} on {input}"
            );
        }
    }
}

#[test]
fn every_operator_is_right_at_the_edges() {
    for operator in ["+", "-", "*", "/", "%", "shl", "shr", "bit-and", "bit-xor", "=", "<", ">="] {
        for image in
            builds_in_cells(&format!("(printnumber ({operator} (readnumber) (readnumber)))"))
        {
            for (a, b) in EDGES.into_iter().flat_map(|a| EDGES.map(|b| (a, b))) {
                let run = tlc::run(&image, format!("{a} {b}").as_bytes(), 100_000).unwrap();
                let expected = match reference(operator, a, b) {
                    Some(result) => (result.to_string().into_bytes(), End::Halted),
                    None => (vec![], End::Fault(Fault::DivisionByZero)),
                };
                assert_eq!((run.output, run.end), expected, "{a} {operator} {b}");
            }
        }
    }
}

#[test]
fn constants_and_narrow_operands_are_widened() {
    for body in [
        "(/ n 10)",
        "(% n 127)",
        "(% n 100)",
        "(/ n 1000)",
        "(% n -7)",
        "(/ 100000 n)",
        "(* n 3)",
        "(* n 90)",
        "(* n (% (readchar) 8))",
        "(- n 1)",
        "(+ n (readchar))",
        "(- n (i8 (readchar)))",
        "(shl n 3)",
        "(shr n 5)",
        "(< n -3)",
        "(< 70000 n)",
        "(= n 65536)",
        "(/ (u24 n) (+ (readchar) 1))",
        "(u24 (* (u24 n) 77))",
    ] {
        agrees(
            &format!("(define n (readnumber)) (printnumber {body})"),
            EDGES.map(|n| format!("{n} \u{7F}")),
        );
    }
}

#[test]
fn values_that_live_at_once_keep_their_own_cells() {
    let inputs = || ["5 70000 -3 9 0", "3 -1 2000000000 0", "1 1 1 0"].map(String::from);
    for source in [
        // A swap, a global that starts as a constant, and a constant that a loop needs again.
        "(define a (readnumber)) (define b (readnumber))
         (dotimes (i 3) (let ((t a)) (set! a b) (set! b t))) (printnumber (- a b))",
        "(defvar total 100000) (defun add (n) (set! total (+ total n)))
         (add (readnumber)) (add (readnumber)) (printnumber total)",
        "(define n (readnumber)) (while n (printnumber (- 100000 n)) (set! n (readnumber)))",
        // A quotient that nothing wants, between the store of a remainder and its load.
        "(define s (readnumber)) (printnumber (% (/ s 600) 600))",
        "(defun sum () (let ((n (readnumber))) (if n (- n (sum)) 0))) (printnumber (sum))",
    ] {
        agrees(source, inputs());
    }
}

#[test]
fn a_recursion_in_cells_still_stops_when_the_stack_runs_out() {
    let source =
        "(defun sum (n) (if (= n 0) 0 (+ n (sum (- n 1))))) (printnumber (sum (readnumber)))";
    for image in builds_in_cells(source) {
        assert_eq!(tlc::run(&image, b"20", 1_000_000).unwrap().output, b"210");
        assert_eq!(
            tlc::run(&image, b"-1", 1_000_000).unwrap().end,
            End::Fault(Fault::StackOverflow)
        );
    }
}
