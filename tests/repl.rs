//! `tlc repl` on piped input, and `tlc eval -e`. `terminal.rs` has the line editor.

use crate::sandbox::{Ran, Sandbox, seeded};
use proptest::prelude::*;

fn repl(input: &str) -> Ran {
    Sandbox::new().feed("repl", input)
}

/// The lines of standard output, joined by ` | `.
fn shown(ran: &Ran) -> String {
    ran.stdout.lines().collect::<Vec<_>>().join(" | ")
}

#[track_caller]
fn shows(input: &str, expected: &str) {
    let ran = repl(input);
    assert_eq!((ran.status, &*shown(&ran)), (0, expected), "{}", ran.stderr);
}

fn eval(text: &str, input: &str) -> Ran {
    Ran::of(Sandbox::new().command("eval -e").arg(text), input.as_bytes())
}

#[test]
fn each_value_has_a_line_and_a_form_may_have_several() {
    shows("(+ 1\n   2) ; )\n\n4 \"a\n(\" #\\( #| (\n|# [list 'x]", r#"3 | 4 | "a\n(" | 40 | (x)"#);
    shows("(printstring \"é\") (print 1 2)\r\n", "é | 2 | 12 | 0");
    shows("'(1 (2 \"s\") . #(a () #()))", r#"(1 (2 "s") . #(a () #()))"#);
    shows(
        "(defun adder (n) (lambda (x) (+ x n))) adder (adder '(5))",
        "#<function adder> | #<function adder/lambda n=(5)>",
    );
}

#[test]
fn variables_arrays_and_closures_outlive_their_entry() {
    shows(
        "(define n 1) (set! n (+ n 1)) (define n (* n 10)) n (define b 300 u8) (set! b -1)",
        "2 | 20 | 255",
    );
    shows(
        "(defconst s (makestring 4)) (defvar t (makestring 4)) (setchar s 0 65) (setchar t 0 66) (defun f () (list s t)) (f)",
        r#"65 | 66 | ("A" "B")"#,
    );
    shows(
        "(define c (let ((n 0)) (lambda () (set! n (+ n 1))))) (c) (defun f () (c)) (f) (c)",
        "1 | 2 | 3",
    );
    shows("(define x 'a) (defconst p '(1)) (set-car! p x) (eq? (car p) 'a)", "a | 1");
    shows("(define xs (iota 5)) (dotimes (i 50000) (list i i)) xs", "0 | (0 1 2 3 4)");
}

#[test]
fn a_redefinition_reaches_older_functions_and_closures() {
    shows(
        "(defun f () 1) (defun g () (f)) (define h (lambda () (f))) (define old f) (defun f () 2) (g) (h) (old)",
        "2 | 2 | 1",
    );
    shows("(defconst k 1) (defconst j (* k 2)) (defun f () j) (f) (defconst k 5) (f)", "2 | 10");
    shows("(defun f () (abs -1)) (f) (defun abs (x) 7) (f)", "1 | 7");
    shows("(defvar v 1) (set! v 2) (defvar v 3) v", "2 | 3");
    shows("(define f (lambda () 1)) (define (f) 2) (f) (define f (lambda () 3)) (f)", "2 | 3");
    shows("(defmacro m () `1) (defun f () (m)) (defmacro m () `2) (m) (f)", "2 | 1");
}

#[test]
fn macros_may_compute_and_may_define() {
    shows("(defun twice (x) (list '+ x x)) (defmacro m (x) (twice x)) (m 4)", "8");
    shows(
        "(defmacro counter (f) `(do (define n 0) (defun ,f () (set! n (+ n 1))))) (counter a) (counter b) (a) (a) (b)",
        "1 | 2 | 1",
    );
}

#[test]
fn a_function_waits_for_what_it_needs() {
    let ran = repl(
        "(defun ev (n) (if n (od (- n 1)) 1))\n(defun od (n) (if n (ev (- n 1)) 0))\n(ev 1000000)",
    );
    assert_eq!((ran.status, &*shown(&ran)), (0, "1"));
    assert!(ran.stderr.starts_with("Warning") && ran.stderr.contains("`ev` waits"), "{ran:#?}");
    shows("(defun f () (* rate 2)) (define rate 4) (f)", "8");
    shows(
        "(defun f (x) x) (defun g () (f 1)) (defun f (x y) (+ x y)) (g) (defun g () (f 1 2)) (g)",
        "1 | 3",
    );
    let chain: String = (0..20).map(|n| format!("(defun f{n} () (+ 1 (f{})))\n", n + 1)).collect();
    shows(&(chain + "(defun f20 () 0) (f0)"), "20");
}

#[test]
fn an_error_loses_no_definition_and_fails_the_script() {
    for (mistake, cause) in [
        ("(/ 1 0)", "division by zero"),
        ("(define x (car 5))", "wrong type"),
        ("(define x nothing)", "`nothing`"),
        ("(defun f (a) (oops a))", "never took effect"),
        ("(defun f)", "never took effect"),
        ("(defmacro f)", "malformed"),
        ("(defun if () 1)", "cannot be redefined"),
        (")", "unmatched"),
        ("(include \"none.lsp\")", "cannot include"),
        ("(asm \"NOP\")", "machine"),
        ("(defun deep () (+ 1 (deep))) (deep)", "stack overflow"),
        ("(define y (/ 1 0))\ny", "`y`"),
        (":asn f", "did you mean `:asm`?"),
        (":asm", "usage: :asm WHAT"),
        (":asm g", "`g`"),
        (":emit read f", "no stage `read`"),
    ] {
        let ran = repl(&format!("(define x 6)\n(defun f (a) (* a x))\n{mistake}\n(f 7)"));
        assert_eq!(shown(&ran), "42", "{mistake}");
        ran.fails(1, cause);
    }
    repl("1\n(+ 1\n2").fails(1, "<line 2>:1:1");
    Sandbox::new().feed("repl", "(".repeat(2 << 20)).fails(2, "too large");
}

#[test]
fn a_program_reads_the_lines_after_its_form() {
    shows("(define a (readnumber))\n12 34\n(readnumber)\n(+ a 1)\n(halt) a", "34 | 13 | 12");
}

#[test]
fn circular_and_deep_data_is_cut_short() {
    let ran = repl(
        "(define c (list 1)) (set-cdr! c c) (fold-left (lambda (x i) (list x)) 0 (iota 100000))",
    );
    let lines: Vec<_> = ran.stdout.lines().collect();
    assert!(
        lines[0].starts_with("(1 1 1")
            && lines[1].starts_with("((((")
            && lines.iter().all(|line| line.ends_with('…'))
    );
}

#[test]
fn a_file_can_be_loaded_and_included_again() {
    let sandbox = Sandbox::with("a.lsp", "(define n (f)) (defun f () 1) (print \"ready\")");
    sandbox.write("b.lsp", "(defun f () 2) (defmacro m () `(f))");
    let ran = sandbox
        .feed("repl a.lsp", "n (include \"b.lsp\") (include \"b.lsp\") (m)\n:list\n:quit\n3");
    assert_eq!(
        shown(&ran),
        "ready | 1 | 2 | (define n (f)) | (defun f () 2) | (defmacro m () `(f))",
        "{ran:#?}"
    );
}

#[test]
fn asm_shows_a_functions_code_and_the_size_that_a_build_has() {
    let definitions = "(define k (+ 1 2)) (defun f (x) (u8 (+ x x k)))";
    let sandbox = Sandbox::with("a.lsp", format!("{definitions} (printnumber (f (readchar)))"));
    let size = sandbox.tlc("a.lsp -o -").bytes.len();
    let code = repl(&format!("{definitions}\n:asm f")).ok();
    assert!(
        code.contains("ADD_P 3")
            && code.contains("; printnumber: ")
            && code.contains("; f: 3 bytes"),
        "{code}"
    );
    assert!(code.ends_with(&format!("bare: {size} bytes\n")), "{size} {code}");
    assert!(
        sandbox
            .feed("repl -O0 --target banked", format!("{definitions}\n:asm f"))
            .ok()
            .contains("program, banked")
    );
    assert!(repl("(defun f (x) (list x))\n:asm f").ok().starts_with("; (display (f (readchar)))"));
    assert!(repl("(define g (lambda (x) (u8 (+ x 9))))\n:asm g").ok().contains("; g: 2 bytes"));
    assert!(repl(":emit narrow (% (readchar) 10)").ok().contains("0..9"));
    assert!(repl(":expand (unless a b)").ok().starts_with("(if a"));
}

#[test]
fn eval_displays_the_last_value_of_a_text() {
    for (text, expected) in [
        ("(+ 1 2)", "3\n"),
        ("-5", "-5\n"),
        (
            "(defun f (x) (list x \"s\" 'y f (vector 1))) (f (readnumber))",
            "(7 s y #<function> #(1))\n",
        ),
        ("(display \"a\")", "a0\n"),
        ("(halt) 1", ""),
    ] {
        let ran = eval(text, "7");
        assert_eq!((&*ran.stdout, &*ran.stderr, ran.status), (expected, "", 0));
    }
    eval("(car 1)", "").fails(3, "wrong type");
    eval("(+ 1", "").fails(1, "<text>:1:1");
    Sandbox::new().tlc("eval").fails(2, "<FILE>");
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn any_order_of_definitions_is_taken_or_refused(entries in prop::collection::vec(
        (prop::sample::select(&[
            "(define A (B))", "(define A B)", "(define (A) (B))", "(defun A (x . y) (B x))", "(defun A () B)",
            "(define A (lambda () (cons (B) A)))", "(defconst A '(B))", "(defconst A (makestring 2))", "(defvar A 1 u8)",
            "(defconst A (let ((n B)) (lambda () n)))", "(defmacro A () `(B))", "(defmacro A () (B))", "(set! A B)",
            "(A)", "(A B)", "A", "(when 1 (defun A () 1))", ":list", ":expand (A)",
        ][..]), 0..4_usize, 0..4_usize), 25)
    ) {
        let name = |index: usize| ["f", "g", "h", "abs"][index];
        // A name never leads to an earlier one, so nothing recurses for ever.
        let line = |&(form, a, b): &(&str, usize, usize)| form.replace('A', name(a)).replace('B', if b > a { name(b) } else { "+" }) + "\n";
        let ran = repl(&(entries.iter().map(line).collect::<String>() + "(* 6 7)"));
        prop_assert!(ran.status <= 1 && ran.stdout.ends_with("42\n"), "{:?}", ran);
    }
}
