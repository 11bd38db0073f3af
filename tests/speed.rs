//! What `-O2` promises beyond right answers: that it fits, and what its optimisations save.

use crate::fuzz::compare::Build;
use crate::sandbox::repository;
use tlc::{End, Fault, OptLevel, Target};

const LEVELS: [OptLevel; 2] = [OptLevel::Size, OptLevel::Speed];

/// The steps at `-Os` and at `-O2`, after a check of both against the evaluator.
fn steps(source: &str, target: Target, input: &str) -> [u64; 2] {
    let expected = tlc::evaluate("test.lsp", source, input.as_bytes(), u64::MAX).unwrap();
    LEVELS.map(|level| {
        let image = Build::new(level, target).image(source);
        let run = tlc::run(&image, input.as_bytes(), 100_000_000).unwrap();
        assert_eq!((&run.output, run.end), (&expected.output, End::Halted), "{level:?}: {source}");
        run.steps
    })
}

#[track_caller]
fn assert_saves(source: &str, target: Target, input: &str, most_percent: u64) {
    let [small, fast] = steps(source, target, input);
    assert!(100 * fast <= most_percent * small, "{fast} steps, and {small} at -Os");
}

#[test]
fn every_example_that_fits_still_does() {
    let mut count = 0;
    for entry in repository().join("examples").read_dir().unwrap().map(Result::unwrap) {
        if entry.path().extension().is_some_and(|extension| extension == "lsp") {
            let source = std::fs::read_to_string(entry.path()).unwrap();
            let [small, fast] = LEVELS.map(|level| Build::new(level, Target::Bare).options());
            let image =
                |options| tlc::compile(entry.path().to_str().unwrap(), &source, options).image;
            // The tightest are the ones at risk, and the search takes long.
            if image(&small).is_some_and(|image| image.len() > 170) {
                assert!(image(&fast).is_some(), "{:?}", entry.path());
                count += 1;
            }
        }
    }
    assert!(count > 0);
}

#[test]
fn arithmetic_stops_early_on_small_operands() {
    let source = "(printnumber (/ (* (readnumber) (readnumber)) (readnumber)))";
    assert_saves(source, Target::Banked, "12 34 5", 25);
}

#[test]
fn a_remainder_of_a_counter_needs_no_division() {
    let source = "(dotimes (i (u16 (readnumber))) (when (= (% i 7) 0) (printchar 33)))";
    assert_saves(source, Target::Bare, "5000", 20);
}

#[test]
fn a_loop_over_a_short_array_sets_only_the_low_byte_of_its_address() {
    let source = "(define s (makestring 200)) (define sum 0) (setchar s (readchar) 3)
        (dotimes (j (u8 (readnumber))) (dotimes (i 200) (set! sum (u8 (+ sum (getchar s i))))))
        (printchar sum)";
    let [_, fast] = steps(source, Target::Banked, "a50");
    assert!(fast < 13 * 50 * 200, "{fast}");
}

#[test]
fn a_shallow_recursion_keeps_its_frames_on_the_stack() {
    let source = "(defun tak (x y z)
          (if (< y x) (tak (tak (- x 1) y z) (tak (- y 1) z x) (tak (- z 1) x y)) z))
        (printnumber (tak (readnumber) (readnumber) (readnumber)))";
    assert_saves(source, Target::Banked, "12 8 4", 55);
}

#[test]
fn frames_of_any_size_move_to_the_deep_stack_and_overflow_there() {
    for count in [1, 3, 8, 12] {
        let names: String =
            (0..count).map(|n| format!("(define a{n} (+ x {n} (shr x {n})))")).collect();
        let sum: String = (0..count).map(|n| format!(" a{n}")).collect();
        let source = format!(
            "(defun f (n x) (if (= n 0) x (do {names} (bit-xor (f (- n 1) (- 7 a0)) (+ n{sum})))))
             (printnumber (f (readnumber) (readnumber)))"
        );
        for depth in [0, 2, 5, 17, 40, 700] {
            steps(&source, Target::Banked, &format!("{depth} 123456"));
        }
        let image = Build::new(OptLevel::Speed, Target::Banked).image(&source);
        let run = tlc::run(&image, b"-1 5", 100_000_000).unwrap();
        assert_eq!(run.end, End::Fault(Fault::StackOverflow));
    }
}

#[test]
fn a_program_with_little_room_still_reads_numbers_quickly() {
    let source = "(defun sum (total) (define n (readnumber)) (if (= n 0) total (sum (+ total n))))
        (printnumber (sum 0))";
    assert_saves(source, Target::Bare, "7 -81 2147483647 -2147483648 4294967301 -0", 50);
}

#[test]
fn a_test_is_not_repeated_where_the_way_in_settles_it() {
    let source = "(define n 0) (define c 0)
        (while (set! c (readchar))
          (when (< c 64) (printchar 45))
          (printchar c)
          (when (< c 64) (set! n (u8 (+ n 1)))))
        (printchar n)";
    let [_, fast] = steps(source, Target::Bare, &"a".repeat(1000));
    assert!(fast < 7 * 1000, "{fast}");
}

#[test]
fn hot_code_is_not_outlined_while_there_is_room() {
    let source = "(define x 1)
        (while (readchar)
          (dotimes (i 8) (set! x (u16 (if (bit-and x 0x8000) (bit-xor (shl x 1) 0x8005) (shl x 1))))))
        (printchar x) (printchar (shr x 8))";
    assert_saves(source, Target::Bare, &"a".repeat(100), 70);
}
