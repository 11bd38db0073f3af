//! Snapshots of errors and warnings, each under the source that earns it.

use super::check;

fn messages(sources: &[&str]) -> String {
    let message = |source: &&str| {
        let rendered = check(source).rendered;
        assert!(!rendered.is_empty(), "{source} was accepted");
        format!("{source}\n\n{rendered}")
    };
    sources.iter().map(message).collect::<Vec<_>>().join("\n--------\n")
}

#[test]
fn reading() {
    let text = messages(&[
        "(defun f (n)\n  (if (< n 2\n      1\n      (* n 2)))\n(f 3)",
        "(defun f (n)\n  (printchar n))\n  (f n))\n(f 3)",
        "(printchar 1))",
        "(printchar (+ 1 2",
        "(printstring \"one)\n(printstring \"two\")",
        "(printstring “лимон”)",
        "(+ 2147483648 -2147483649 0x100000000)",
        "(+ #\\я #\\enter)",
        "(+ 1 ,)",
        "(let ([x 1)) x)",
        "#| never closed",
    ]);
    insta::assert_snapshot!(text);
}

#[test]
fn names() {
    let text = messages(&[
        "(define счёт 1)\n(printnumbr счет)\n(printnumber счет)",
        "(print limit)\n(define limit 9)",
        "(if 1 (define x 1) 0)\nx",
        "(DEFUN f (x) x)",
        "(+1 2)",
        "(define n 1)\n(+ -n 1.5 'a' −1)",
        "(define n 1)\n(printchar if)\n(setq n 2)",
        "(defun f () 1)\n(defun f () 2)\n(defun printstring (s) 0)",
        "(defconst k 1)\n(set! k 2)",
    ]);
    insta::assert_snapshot!(text);
}

#[test]
fn forms() {
    let text = messages(&[
        "(defun f (a b) a)\n(f 1)\n(strlen)\n(readchar 1)",
        "(if 1 2 3 4)",
        "(let (x 1) x)\n(cond 1)\n(cond (else 1) (2 3))",
        "(defun f 1 x)\n(defun g (a a 1) a)\n(define 2 x)",
        "(1 2 3)\n(+ 1, 2)",
        "(makestring (+ 1 (readchar)))\n(makestring -1)\n(defconst k (/ 1 0))",
        "(defun f () (defvar g 1))",
        "(defun f () 1)\n(on-interrupt f)",
        "(asm (in (P 1)) \"NOP\")\n(asm ICA)\n(asm (out A) \"NOP\" \"ADD_K\")",
    ]);
    insta::assert_snapshot!(text);
}

#[test]
fn macros() {
    let text = messages(&[
        "(defmacro m (x) `(+ ,x oops))\n(m 1)",
        "(defmacro a (x) `(printchar ,x 1))\n(defmacro b () `(a 2))\n(b)",
        "(defmacro m (x) `(let ((it 1)) ,x))\n(m it)",
        "(defmacro m (x) `,x)\n(m)\n(dotimes i 3)",
        "(defmacro m (value) `(+ ,valeu 1))",
        "(defmacro m (x) (+ x 1))\n(m y)",
        "(defmacro m (x) (unless (symbol? x) (error \"not a name:\" x)) x)\n(m (1 2))",
        "(defmacro m (x) (list 'car x x))\n(m 1)",
        "(defmacro m () (print 1))\n(m)",
        "(defmacro m (&body x) `1)",
        "(defmacro m () `(m))\n(m)",
    ]);
    insta::assert_snapshot!(text);
}

#[test]
fn strings_and_numbers_confused() {
    let text = messages(&[
        "(printchar \"a\")\n(= (readchar) \"q\")",
        "(printstring \"fine\")\n(printstring (readchar))",
        "(defvar s \"x\")\n(defun f (n) (getchar n s))\n(printchar (f 5))",
    ]);
    insta::assert_snapshot!(text);
}

#[test]
fn what_may_be_right_earns_no_warning() {
    for source in [
        "(defun id (x) x) (printstring (id \"a\")) (printchar (id 1))",
        "(defvar p 0) (defun f () (if (!= p 0) (printstring p))) (f) (set! p \"a\") (f)",
        "(define s \"abc\") (printnumber (- (+ s (strlen s)) s)) (printstring (- (+ s 2) 1))",
        "(printstring (cond ((readchar) \"a\") ((readchar) \"b\")))",
    ] {
        assert_eq!(check(source).rendered, "", "{source}");
    }
}

#[test]
fn a_standard_name_is_defined_or_explained_and_never_guessed_at() {
    let lines = include_str!("standard_names.txt").lines().filter(|line| !line.starts_with(';'));
    let is_unexplained = |name: &&str| {
        let message = check(&format!("({name})")).rendered;
        message.contains("did you mean") || message.contains("define it with `(defun")
    };
    let unexplained: Vec<_> =
        lines.flat_map(str::split_whitespace).filter(is_unexplained).collect();
    assert_eq!(unexplained, [""; 0]);
}

#[test]
fn a_slip_is_guessed_at_and_another_word_is_not() {
    for (name, is_slip) in [
        ("lenght", true),
        ("pritnchr", true),
        ("cound", true),
        ("coins2", false),
        ("string-trim", false),
    ] {
        assert_eq!(
            check(&format!("({name})")).rendered.contains("did you mean"),
            is_slip,
            "{name}"
        );
    }
}
