//! What the core and its additions mean.

use super::{assert_prints, assert_values, check};

#[test]
fn literals() {
    assert_values(&[
        ("-2147483648", i32::MIN),
        ("007", 7),
        ("0xFFFFFFFF", -1),
        ("-0x1f", -31),
        ("0b101", 5),
        (r"(+ #\a #\space #\newline #\tab)", 97 + 32 + 10 + 9),
        (r#"(+ #\( #\) #\; #\" #\\ #\,)"#, 40 + 41 + 59 + 34 + 92 + 44),
        (r#"(getchar "\xfF" 0)"#, 255),
        (r#"(strlen "лимон\0!")"#, 10),
    ]);
    assert_prints(&[
        (r#"(printstring "a\n\t\r\\\"\x41;")"#, "a\n\t\r\\\"A;"),
        (r#"(printstring "C:\dir\x4")"#, r"C:\dir\x4"),
        ("", ""),
    ]);
}

#[test]
fn arithmetic_wraps_and_floors() {
    assert_values(&[
        ("(+ 2147483647 1)", i32::MIN),
        ("(* 65536 65536)", 0),
        ("(/ -2147483648 -1)", i32::MIN),
        ("(% -2147483648 -1)", 0),
        ("(/ -7 2)", -4),
        ("(/ 7 -2)", -4),
        ("(/ -7 -2)", 3),
        ("(/ -8 2)", -4),
        ("(% -7 2)", 1),
        ("(% 7 -2)", -1),
        ("(+)", 0),
        ("(*)", 1),
        ("(- 5)", -5),
        ("(- 10 1 2)", 7),
        ("(bit-not 5)", -6),
        ("(bit-xor 6 (bit-or 1 2 8) (bit-and 12 6))", 9),
        ("(shl 1 33)", 2),
        ("(shr -8 -31)", -4),
        ("(u8 -1)", 255),
        ("(u16 -1)", 65535),
        ("(u24 -1)", 16777215),
        ("(i8 128)", -128),
        ("(i16 98304)", -32768),
        ("(+ (< -1 0) (<= 1 1) (> 1 1) (>= 1 2) (= 3 3) (!= 3 3))", 3),
    ]);
}

#[test]
fn control_forms_yield_their_values() {
    assert_values(&[
        ("(do)", 0),
        ("(if 0 5)", 0),
        ("(cond (0 1) (2 3 4) (else 5))", 4),
        ("(cond (0 1))", 0),
        ("(cond (0) (7) (else 1))", 7),
        ("(and)", 1),
        ("(and 1 2 3)", 3),
        ("(and 1 0 (/ 1 0))", 0),
        ("(or)", 0),
        ("(or 0 7 (/ 1 0))", 7),
        ("(or (< 2 1) (< 1 2) 9)", 1),
        ("(not 256)", 0),
        ("(not \"\")", 0),
        ("(when 1 2 3)", 3),
        ("(unless 1 2 3)", 0),
        ("(while 0)", 0),
        ("(dotimes (i 3) 9)", 0),
        ("(let ((x 1)))", 0),
    ]);
    assert_prints(&[
        ("(define n 3) (dotimes (i n) (set! n 9) (printnumber i))", "012"),
        ("(define i 2) (dotimes (i i) (define i 7) (printnumber i))", "77"),
        ("(dotimes (i -1) (printnumber i))", ""),
        ("(printnumber 1) (halt) (printnumber 2)", "1"),
    ]);
}

#[test]
fn scopes() {
    assert_values(&[
        ("(do (define x 1)) x", 1),
        ("(define x 1) (if (define x 2) x 0)", 1),
        ("(define x 1) (define x (+ x 1)) x", 2),
        ("(define x 1) (and (define x 2) x)", 1),
        ("(define x 1) (cond ((define x 2) x))", 1),
        ("(define x 1) (when 1 (define x 2)) x", 1),
        ("(define x 1) (let ((x 2) (y x)) (+ (* 10 x) y))", 21),
        ("(define x 5) (+ x (set! x 1) x)", 7),
        ("(defun f () (set! g (+ g k))) (defconst k 2) (defvar g (* k k)) (f) g", 6),
        ("(defvar x 1) (define x 2) (defun f () x) (+ (* 10 x) (f))", 21),
        ("(defconst n (max 3 (if (< 1 2) 4 5))) n", 4),
        ("(if 0 (defun f () 3)) (f)", 3),
        ("(defun двойка? (икс2) (* икс2 2)) (двойка? 4)", 8),
        ("(defun main () 4) (main)", 4),
    ]);
}

#[test]
fn a_programs_own_names_shadow_every_addition() {
    let additions = "cond when unless and or not while dotimes let set! defconst defvar bit-and shl u8 \
                     abs strlen readnumber defmacro include halt asm on-interrupt";
    for name in additions.split(' ') {
        let source = format!(
            "(defun f () ({name} 4 5)) (printnumber (f)) (printstring (readstring (makestring 3)))
             (defun {name} ({name} else) (+ {name} else))"
        );
        assert_eq!(check(&source).run("ab\n"), "9ab", "{name}");
    }
    assert_values(&[("(define else 0) (cond (else 1) (2 3))", 3)]);
}

#[test]
fn references() {
    assert_values(&[
        (r#"(setchar "ab" 0 #\x) (getchar "ab" 0)"#, 120),
        ("(defun f () (makestring 1)) (= (f) (f))", 1),
        ("(defun same (a b) (= a b)) (same \"a\" \"a\") (same (makestring 1) (makestring 1))", 0),
        (r#"(- (+ 2 "abc") "abc")"#, 2),
        (r#"(< "abc" (+ "abc" 1))"#, 1),
        (r#"(getchar (+ "abc" 2) -1)"#, 98),
        (r#"(= "abc" 0)"#, 0),
        (r#"(defvar s "ab") (set! s (+ s 1)) (getchar s 0)"#, 98),
        ("(setchar (makestring 0) 0 (+ 255 2))", 257),
    ]);
}

#[test]
fn input() {
    let lines =
        check(r"(define s (makestring 3)) (while 1 (printstring (readstring s)) (printchar #\|))");
    assert_eq!(lines.run("a\nbcdef\0gh"), "a|bcd|ef|gh|");
    let numbers = check(r"(while 1 (printnumber (readnumber)) (printchar #\|))");
    assert_eq!(numbers.run(" \n-12,4294967297 -x7"), "-12|1|0|7|");
    assert_eq!(check("(while 1 (printnumber (readchar)))").run("a"), "970");
    assert_eq!(check("(port-out 9 (+ (port-in 3) (mask-interrupts) 1))").run("a"), "b");
}

#[test]
fn tail_calls_take_no_room() {
    let source = "(defun a (n) (cond ((= n 0) 7) (else (b (- n 1)))))
                  (defun b (n) (and 1 (or 0 (when 1 (let ((m n)) 0 (a m))))))
                  (a 2100000)";
    assert_values(&[(source, 7)]);
    assert_values(&[("(defun f (n) (if n (+ 1 (f (- n 1))) 0)) (f 200000)", 200000)]);
}

#[test]
fn faults_keep_the_output_and_name_the_users_form() {
    assert_prints(&[
        ("(printnumber 1) (% 1 0) (printnumber 2)", "1[division by zero at (% 1 0)]"),
        (r#"(getchar "ab" 3)"#, r#"[index out of bounds at (getchar "ab" 3)]"#),
        (r#"(setchar "ab" -1 0)"#, r#"[index out of bounds at (setchar "ab" -1 0)]"#),
        (
            r#"(defun f (s) (printstring s)) (setchar "a" 1 98) (f "a")"#,
            "ab[index out of bounds at (printstring s)]",
        ),
        ("(defun f () (+ (f) 1)) (f)", "[stack overflow at (f)]"),
        ("(while 1)", "[StepLimit]"),
    ]);
}

#[test]
fn only_what_can_run_is_kept() {
    let source =
        r#""a comment" (defvar unused "x") (defun f () (printstring "y")) (printchar (abs 1))"#;
    let program = check(source).program.unwrap();
    let functions: Vec<_> = program.functions.iter().map(|function| &function.name).collect();
    assert_eq!(functions, ["main", "abs"]);
    assert_eq!((program.arrays.len(), program.globals.len()), (0, 0));
}
