//! Valid programs that cannot be what their authors meant, and right ones that look like them.

use crate::sandbox::{Sandbox, repository};
use tlc::{OptLevel, Options, Target};

fn titles(name: &str, source: &str) -> Vec<String> {
    let mut options = Options::default();
    (options.level, options.target) = (OptLevel::Plain, Target::Banked);
    let compiled = tlc::compile(name, source, &options);
    assert!(compiled.image.is_some(), "{source}: {}", compiled.diagnostics[0]);
    compiled.diagnostics.into_iter().map(|message| message.title).collect()
}

#[track_caller]
fn warns(title: &str, wrong: &[&str], right: &[&str]) {
    wrong.iter().for_each(|source| assert_eq!(titles("a.lsp", source), [title], "{source}"));
    right.iter().for_each(|source| assert_eq!(titles("a.lsp", source), [""; 0], "{source}"));
}

#[test]
fn comparing_two_arrays() {
    warns(
        "this compares where two strings are, not their text",
        &[
            r#"(define s (makestring 9)) (readstring s) (printchar (= s "yes"))"#,
            r#"(defun yes? (s) (!= "yes" s)) (printchar (yes? (readstring (makestring 9))))"#,
            r#"(printchar (< "a" "b"))"#,
        ],
        &[
            r#"(define s (if (readchar) "yes" "no")) (printchar (= s "yes"))"#,
            "(define s (makestring 9)) (printchar (< s (+ s (readchar))))",
            r#"(printchar (= (if (readchar) "a" 0) 0))"#,
        ],
    );
}

#[test]
fn displaying_a_character() {
    warns(
        "a character is displayed as a number",
        &[r"(display #\newline)", r"(print 1 #\space 2)", r"(define (f) (display #\*)) (f)"],
        &[r"(write-char #\a)", r"(display (char->integer #\a))", r"(defconst a #\a) (display a)"],
    );
}

#[test]
fn saving_a_library_function_that_the_program_defines_again() {
    warns(
        "this `cons` is the program's own, and not the library's",
        &["(define old cons) (define (cons a b) a) (display (old 1 2))"],
        &[
            "(define (cons a b) a) (define old cons) (display (old 1 2))",
            "(define (old) cons) (define (cons a b) a) (display ((old) 1 2))",
            "(define old pair) (define (pair a b) a) (display (old 1 2))",
        ],
    );
    let saved = "(define old apply) (define (apply f) f) (display (old 1))";
    warns("this `apply` is the program's own, and not the library's", &[saved], &[]);
}

#[test]
fn a_new_variable_in_place_of_the_loops_own() {
    warns(
        "the loop makes a new `i`, and never changes the old one",
        &[
            "(define i 0) (while (< i 3) (printnumber i) (define i (+ i 1)))",
            "(defvar i 0) (while (< i 3) (let ((i (+ i 1))) (printnumber i)))",
            "(define i 0) (while (readchar) (define i (+ i 1))) (printnumber i)",
        ],
        &[
            "(define i 0) (while (< i 3) (let ((i (* i 2))) (printnumber i)) (set! i (+ i 1)))",
            "(define i 1) (while (readchar) (define i (+ i 1)) (printnumber i))",
            "(dotimes (i 3) (dotimes (i 2) (printnumber i)))",
        ],
    );
}

#[test]
fn a_program_that_cannot_print() {
    warns(
        "the program prints nothing",
        &["(+ 1 2)", "(defun greet () (printchar 65))"],
        &["(port-out 4 1)", r#"(asm "OUT")"#, "(defun greet () (printchar 65)) (greet)"],
    );
    warns(
        "`main` is never called",
        &["(defun main () (printchar 65))", "(defun main () 1) (printchar 65)"],
        &["(defun main () (printchar 65)) (main)"],
    );
}

#[test]
fn the_projects_own_programs_earn_none() {
    for folder in ["examples", "tests/sizes/yardstick", "tests/sizes/further"] {
        let paths =
            repository().join(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
        for path in paths.filter(|path| path.extension().is_some_and(|end| end == "lsp")) {
            let source = std::fs::read_to_string(&path).unwrap();
            assert_eq!(titles(path.to_str().unwrap(), &source), [""; 0], "{}", path.display());
        }
    }
}

#[test]
fn a_port_with_no_device_gets_one_hint() {
    for (body, device) in [
        ("(dotimes (i 3) (port-out 4 i) (port-out 5 0))", "screen"),
        ("(printchar (port-in 2))", "screen"),
        ("(printchar (port-in 1)) (printchar (port-in 1))", "random"),
    ] {
        let sandbox = Sandbox::with("a.lsp", body);
        for flags in ["-Os", "-O0", "--target banked"] {
            let hints =
                |more: &str| sandbox.feed(&format!("run a.lsp {flags} {more}"), "ab").stderr;
            let advice = format!("add `--device {device}`");
            assert_eq!(hints("").matches(&advice).count(), 1, "{body} {flags}");
            assert_eq!(hints(&format!("--device {device}")), "", "{body} {flags}");
        }
    }
}

#[test]
fn assembly_that_keeps_a_variable_in_a_port_register_gets_no_hint() {
    let source = "LDA_P 4\nXCO\nLDA_P 'a'\nOUT\nMVO\nHLT";
    let ran = Sandbox::with("a.tls", source).tlc("run a.tls");
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("a", ""));
}
