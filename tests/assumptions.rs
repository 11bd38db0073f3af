//! Each fact that narrowing uses holds only at some points, or on some targets. These programs
//! stand just outside them.

use crate::fuzz::compare::Build;
use tlc::End;

/// Every build that fits must print it.
#[track_caller]
fn prints(source: &str, input: &[u8], expected: &str) {
    let random = (0..4).map(|seed| Build { choices: Some(seed), ..Build::ALL[0] });
    for build in Build::ALL.into_iter().chain(random) {
        let Some(image) = build.try_image(source) else { continue };
        let run = tlc::run(&image, input, 10_000_000).unwrap();
        assert!(matches!(run.end, End::Halted | End::InputEnded), "{build}: {:?}", run.end);
        assert_eq!(String::from_utf8_lossy(&run.output), expected, "{build}: {source}");
    }
}

#[test]
fn the_last_round_may_end_before_its_access() {
    for (stop, input) in [("(readchar)", "xy"), ("(check)", "xyz")] {
        let source = format!(
            r#"(defun check () (unless (readchar) (readchar) (halt)))
               (define i 0) (define total 0)
               (while 1
                 (printnumber total) {stop} (printchar (getchar "ab" i))
                 (set! i (+ i 1)) (set! total (+ total 100)))"#
        );
        prints(&source, input.as_bytes(), "0a100b200\x00300");
    }
}

#[test]
fn an_index_need_not_fit_ram_if_its_array_vanishes() {
    let source = r#"(define table (if (readchar) (makestring 1000) (makestring 999)))
        (define i (* 2 (readchar)))
        (printnumber (getchar table i))
        (printstring (if (< i 300) " low" " high"))"#;
    prints(source, b"x\xFA", "0 high");
    prints(source, b"x\x10", "0 low");
}

#[test]
fn a_difference_of_references_is_a_number() {
    let source = "(define a (makestring 3)) (define c (readchar))
        (define p (+ (if c a (makestring 4)) (- (readchar) 48)))
        (when c (define d (- (+ a 2) p)) (printchar (if d 78 89)) (printnumber d))";
    prints(source, b"x2", "Y0");
    prints(source, b"x1", "N1");
}

#[test]
fn an_array_that_vanishes_has_no_place_among_the_others() {
    let source = "(defvar debug 0)
        (defun never () debug)
        (when (never) (readstring (makestring 1000)))
        (printstring (readstring (+ (makestring 8) 5)))
        (printchar 46)
        (define unlikely 0)
        (when unlikely (readstring (makestring 900)))";
    prints(source, b"abcdefg\n", "abc.");
}

#[test]
fn a_shared_global_counts_toward_the_width_of_far_addresses() {
    let source = "(defvar a 1) (defvar b 2) (defvar c 3)
        (defun tick (n) (set! a (* a a n)) (set! b (* b a)) (set! c (* c b)))
        (on-interrupt tick)
        (define big (makestring 65530))
        (setchar big (+ 65482 (readchar)) 65)
        (printnumber (+ a b c)) (printchar (getchar big (+ 65482 (readchar))))
        (printnumber (+ a b c))";
    prints(source, b"00", "6A6");
}

#[test]
fn a_function_that_runs_out_of_fuel_is_still_right() {
    let count = 400;
    let defines: String = (0..count).map(|n| format!("(defvar v{n} 0)")).collect();
    let shifts: String = (1..count).map(|n| format!("(set! v{} (+ v{n} 1))", n - 1)).collect();
    let source = format!("{defines} (while (readchar) {shifts}) (printnumber v0)");
    prints(&source, &[1; 300], "300");
}

#[test]
fn a_reference_may_point_into_any_number_of_arrays() {
    let choices: String = (0..100).map(|n| format!(r#"(when (= n {n}) (set! s "{n}"))"#)).collect();
    let source = format!(
        r#"(define n (readchar)) (define s "") {choices}
           (setchar s 0 120) (printstring s) (printstring "98") (printstring "99")"#
    );
    prints(&source, &[99], "x998x9");
}
