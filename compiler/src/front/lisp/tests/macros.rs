//! Templates and their hygiene.

use super::{assert_prints, assert_values, check};

const SWAP: &str = "(defmacro swap (a b) `(let ((t ,a)) (set! ,a ,b) (set! ,b t)))";

#[test]
fn templates_insert_and_splice() {
    assert_values(&[
        ("(defmacro sum (&rest r) `(+ ,@r 1)) (+ (sum) (sum 2 3))", 7),
        ("(defmacro with ((x e) &rest body) `(let ((,x ,e)) ,@body)) (with (y 4) (* y y))", 16),
        ("(defmacro all (list) `(+ ,@list)) (all (1 2 3))", 6),
        ("(defmacro twice (e) `(do ,e ,e)) (define n 0) (twice (twice (set! n (+ n 1))))", 4),
        ("(defmacro seven () `7) (defconst k (seven)) k", 7),
        ("(defmacro defadder (name n) `(defun ,name (x) (+ x ,n))) (defadder f 2) (f 1)", 3),
        ("(defmacro apply (f x) `(,f ,x)) (+ (apply not 0) (apply abs -2))", 3),
        ("(defmacro sign (x) `(cond ((< ,x 0) -1) (else 1))) (let ((else 0)) (sign 5))", 1),
        ("(defun f () (late 2)) (defmacro late (x) `(* ,x 3)) (f)", 6),
        ("(define x (when 1 2)) (defmacro when (a b) `(+ ,a ,b)) x", 3),
    ]);
}

#[test]
fn a_templates_names_do_not_capture_the_callers() {
    assert_values(&[
        (&format!("{SWAP} (define t 1) (define u 2) (swap t u) (+ (* 10 t) u)"), 21),
        ("(defmacro m (e) `(do (define t 9) ,e)) (define t 1) (+ (m t) t)", 2),
        ("(define limit 7) (define s 0) (dotimes (i 2) (set! s (+ s limit))) s", 14),
        (
            "(defmacro inner (e) `(let ((t 1)) (+ t ,e)))
             (defmacro outer (e) `(let ((t 10)) (inner (+ t ,e))))
             (let ((t 100)) (outer t))",
            111,
        ),
        (
            "(defmacro defcounter (f) `(do (defvar n 0) (defun step () (set! n (+ n 1))) (defun ,f () (step))))
             (defcounter a) (defcounter b) (defvar n 50) (defun step () 600)
             (a) (a) (+ (a) (b) n (step))",
            654,
        ),
    ]);
}

#[test]
fn the_callers_names_do_not_change_a_template() {
    assert_values(&[
        ("(defvar g 1) (defmacro m () `g) (defun f (g) (m)) (f 2)", 1),
        ("(define g 1) (defmacro m () `g) (let ((g 2)) (m))", 1),
        ("(define g 1) (defmacro m () `g) (define g 2) (m)", 1),
        ("(defmacro m () `g) (define g 1) (let ((g 2)) (m))", 1),
    ]);
    assert_prints(&[(
        "(defun while (a b) 0) (defun let (a) 0) (dotimes (i 2) (printnumber i))",
        "01",
    )]);
    assert_eq!(check("(defmacro m () `x) (defun f (x) (m))").titles(), ["unknown variable `x`"]);
}

#[test]
fn runaway_expansion_is_refused() {
    let too_deep = "macro expansion is too deep or does not end";
    let too_large = "macro expansion is too large or does not end";
    let doubling = format!("(defmacro d (x) `(+ ,x ,x)) {}1{}", "(d ".repeat(40), ")".repeat(40));
    let deepening =
        format!("(defmacro m (x) `(m {},x{})) (m 1)", "(do ".repeat(500), ")".repeat(500));
    let long_names =
        format!("(defmacro d (x) `(+ ,x ,x)) (d (d (d (d (define {} 1)))))", "a".repeat(900_000));
    for (source, title) in [
        ("(defmacro m () `(m)) (m)", too_deep),
        ("(defmacro a () `(+ 1 (b))) (defmacro b () `(a)) (a)", too_deep),
        ("(defmacro m (x) `(m (,x ,x))) (m 1)", too_large),
        ("(defmacro m (&rest r) `(m ,@r ,@r)) (m 1)", too_large),
        (&doubling, too_large),
        (&long_names, too_large),
        (&deepening, too_deep),
    ] {
        assert_eq!(check(source).titles(), [title]);
    }
}
