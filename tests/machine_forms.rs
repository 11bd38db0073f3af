//! Inline assembly, ports and interrupt handlers, which the evaluator cannot judge.

use crate::fuzz::compare::Build;
use crate::sandbox::Sandbox;
use tlc::{End, OptLevel};

/// The image in each build that it fits, which must include every optimised one.
fn images(source: &str) -> impl Iterator<Item = (Build, Vec<u8>)> {
    Build::ALL.into_iter().filter_map(move |build| match build.level {
        OptLevel::Size | OptLevel::Speed => Some((build, build.image(source))),
        OptLevel::Plain => Some((build, build.try_image(source)?)),
    })
}

#[track_caller]
fn assert_prints(source: &str, input: &[u8], expected: &[u8]) {
    for (build, image) in images(source) {
        let run = tlc::run(&image, input, 1_000_000).unwrap();
        assert_eq!((&run.output[..], run.end), (expected, End::Halted), "{build}: {source}");
    }
}

#[test]
fn asm_takes_and_gives_values_in_any_register() {
    let registers = ["A", "D", "K", "I", "O"];
    for (from, to) in registers.into_iter().flat_map(|from| registers.map(|to| (from, to))) {
        let load = if from == "A" { "NOP".into() } else { format!("MV{from}") };
        let source = format!(
            r#"(define x (readchar))
               (printchar (asm (in ({from} (+ x 256))) (out {to}) "{load}" "ICA" "LD{to}"))
               (printchar (+ x (readchar)))"#
        );
        assert_prints(&source, &[10, 20], &[11, 30]);
    }
}

#[test]
fn values_survive_the_registers_that_asm_changes() {
    let source = r#"(define a (readchar)) (define b (readchar))
        (dotimes (i 2)
          (printchar (asm (changes D K I O) "LDA_P 0xE0" "LDD" "LDK" "LDI" "LDO" "FTC"))
          (printchar (+ a i)) (printchar b) (printchar (readchar)))"#;
    assert_prints(source, &[1, 2, 3, 4], &[0, 1, 2, 3, 0, 2, 2, 4]);
}

#[test]
fn asm_with_labels_works_wherever_it_is_copied() {
    let source = r#"(defmacro stars (n) `(asm (in (A ,n)) (changes D O)
                       "ZRO" "again: LDD" "LDA_LP star" "OUT" "MVD" "LUP_LP again" "JMP_LP end"
                       "star: .byte '*'" "end:"))
        (defun three () (stars 3) (printchar #\|))
        (stars (readchar)) (printchar #\|) (three) (three)"#;
    assert_prints(source, &[2], b"**|***|***|");
}

#[test]
fn other_ports_leave_the_terminal_on_port_zero() {
    let source = "(define port (readchar))
        (port-out 3 17) (port-out port 65) (printchar (readchar))
        (printchar (port-in 3)) (printchar (readchar)) (printchar (port-in port)) (halt) (printchar 1)";
    for (build, image) in images(source) {
        let ran = Sandbox::with("a.bin", image).feed("run a.bin --device screen", [4, 120, 121]);
        assert_eq!(ran.bytes, [120, 17, 121, 65], "{build}");
    }
}

/// Runs under a timer of many periods, so that interrupts fall on many different instructions.
#[track_caller]
fn assert_prints_under_timer(source: &str, input: &[u8], expected: &[u8]) {
    for (build, image) in images(source) {
        let sandbox = Sandbox::with("a.bin", image);
        for period in [1, 7, 97, 401, 1009, 1013, 2003] {
            let ran = sandbox
                .feed(&format!("run a.bin --device timer={period} --max-steps 200000000"), input);
            assert_eq!(
                (&ran.bytes[..], ran.status),
                (expected, 0),
                "{build}, period {period}: {}",
                ran.stderr
            );
        }
    }
}

#[test]
fn a_handler_shares_functions_and_routines_with_the_code_that_it_interrupts() {
    let source = "(defvar last 0) (defvar seen 0)
        (defun mix (x) (u8 (+ (* x x) 3)))
        (defun tick (count) (set! seen count) (set! last (mix count)))
        (on-interrupt tick)
        (define x (readchar))
        (dotimes (i 30) (set! x (mix (bit-xor x i))))
        (printchar x)
        (while (= seen 0))
        (mask-interrupts)
        (printchar (= last (mix seen)))";
    let mixed = (0..30).fold(5_u8, |x, i| (x ^ i).wrapping_mul(x ^ i).wrapping_add(3));
    assert_prints_under_timer(source, &[5], &[mixed, 1]);
}

#[test]
fn masking_makes_a_wide_update_whole() {
    let source = "(defvar total 0) (defvar ticks 0)
        (defun tick (count) (set! total (u16 (+ total 255))) (set! ticks (u16 (+ ticks 255))))
        (on-interrupt tick)
        (dotimes (i 200) (mask-interrupts) (set! total (u16 (+ total 129))) (unmask-interrupts))
        (mask-interrupts)
        (define own (u16 (- total ticks)))
        (printchar own) (printchar (shr own 8)) (printchar (!= ticks 0))";
    let [low, high] = (200_u16 * 129).to_le_bytes();
    assert_prints_under_timer(source, &[], &[low, high, 1]);
}

#[test]
fn asm_has_one_state_for_the_program_and_its_handler() {
    let source = r#"(defun next () (asm (out A) "here: LDA_P 0" "ICA" "STA_LP here+1"))
        (defvar done 0)
        (defun h (c) (unless done (next) (next) (set! done 1)))
        (on-interrupt h)
        (while (= done 0))
        (printnumber (next))"#;
    assert_prints_under_timer(source, &[], b"3");
}

#[test]
fn asm_takes_a_difference_of_references_on_any_target() {
    let source = r#"(defvar s 0) (set! s (readstring (makestring 9)))
        (printchar (asm (in (A (strlen s))) (out A) "ICA"))"#;
    assert_prints(source, b"abc\n", &[4]);
    let source = r#"(define s (makestring 9)) (define p (+ s (readchar))) (define q (+ s (readchar)))
        (printchar (asm (in (A (- p q))) (out A) "ICA"))"#;
    assert_prints(source, &[7, 2], &[6]);
}
