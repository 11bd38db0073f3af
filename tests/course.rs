//! Programs that a student of Scheme would type. Each runs, or is told what to change.
//!
//! In `course/`, `;;; name` starts a program, `;>` is a line of its output, and `;!` is a phrase of its
//! messages. Outside `features.scm`, GNU Guile 3.0 printed the output of each that has no `;!`.

use crate::sandbox::Sandbox;

fn marked<'a>(program: &'a str, mark: &str) -> Vec<&'a str> {
    program.lines().filter_map(|line| line.strip_prefix(mark)).collect()
}

/// Tries each program with each command, and gives their count.
fn check(programs: &str, commands: &[&str]) -> usize {
    let (programs, mut wrong): (Vec<_>, _) = (programs.split(";;; ").skip(1).collect(), vec![]);
    for program in &programs {
        let (name, source) = program.split_once('\n').expect("a name is a line");
        let (sandbox, phrases) = (Sandbox::with("program.scm", source), marked(source, ";! "));
        for command in commands {
            let ran = sandbox.tlc(&format!("{command} program.scm"));
            let is_right = String::from_utf8_lossy(&ran.bytes).trim_end()
                == marked(source, ";> ").join("\n")
                && (ran.status == 0) == phrases.is_empty()
                && phrases.iter().all(|phrase| ran.stderr.contains(phrase))
                && (!phrases.is_empty()
                    || ran.stderr.matches("Warning").count()
                        == ran.stderr.matches("the banked target\n").count());
            if !is_right {
                wrong.push(format!(
                    "{name}, with {command}:\n{}\n{}",
                    ran.bytes.escape_ascii(),
                    ran.stderr
                ));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    programs.len()
}

#[test]
fn the_first_programs_of_a_course_run_or_are_explained() {
    assert_eq!(check(include_str!("course/first.scm"), &["run", "run -O0 --checked"]), 30);
}

#[test]
fn each_feature_means_the_same_everywhere() {
    let commands =
        ["eval", "run", "run -O0 --checked --target banked --heap 2000", "run --target acc"];
    assert_eq!(check(include_str!("course/features.scm"), &commands), 25);
}

#[test]
fn a_local_function_of_a_recursive_one_needs_no_heap() {
    let source = "(define (ruler n)
                    (define marks 0)
                    (define (mark) (set! marks (+ marks 1)) (printchar (+ #\\0 n marks)))
                    (when n (mark) (ruler (- n 1)) (mark)))
                  (ruler (% (readchar) 4))";
    let sandbox = Sandbox::with("a.scm", source);
    let report = sandbox.tlc("a.scm --size --target bare").ok();
    assert!(!report.contains("heap"), "{report}");
    assert_eq!(sandbox.feed("run a.bin", "3").ok(), "432345");
}

#[test]
fn a_handler_that_allocates_is_refused() {
    let source = ";;; handler\n(defvar seen ()) (defun tick (c) (set! seen (append seen (list c))))
                  (on-interrupt tick) (print seen)\n;! an interrupt handler may not allocate";
    check(source, &["run"]);
}

#[test]
fn code_grows_in_step_with_a_list_of_calls_and_with_a_table_of_closures() {
    let size = |count: usize| {
        let each =
            |form: &str| (0..count).map(|i| form.replace('$', &i.to_string())).collect::<String>();
        let (calls, lambdas) = (each("(iota $)"), each("(lambda (x) (cons x $))"));
        let uses = each("(set! n (cdr ((vector-ref table (% n 50)) 0)))");
        let source = format!(
            "(define n (length (list-ref (list {calls}) 49))) (define table (vector {lambdas})) {uses} (display n)"
        );
        let sandbox = Sandbox::with("a.scm", source);
        sandbox.tlc("a.scm -O0 --target banked --heap 120000").ok();
        assert_eq!(sandbox.tlc("run a.bin").ok(), "49");
        sandbox.read("a.bin").len()
    };
    assert!(size(100) < size(50) * 9 / 4);
}

#[test]
fn mistakes_in_definitions_and_in_the_heap_are_named() {
    check(";;; no body\n(define (f x))\n;! a function needs a body", &["run"]);
    check(
        ";;; early\n(print (f)) (define f (lambda () 1))\n;! move the definition before",
        &["run"],
    );
    check(
        ";;; optional\n(defun f (x &optional y) x) (print (f 1))\n;! write `(x… . more)`",
        &["run"],
    );
    check(";;; heap\n(print (iota 3))\n;! `--heap` can be at most", &["run --heap 15000000"]);
}

#[test]
fn work_while_compiling_has_a_limit() {
    check(
        ";;; for ever\n(defconst n (let again () (again))) (print n)\n;! takes too long",
        &["eval"],
    );
}

#[test]
fn a_full_heap_is_a_fault() {
    let grow = ";;; grow\n(display 1) (let grow ((xs '())) (grow (cons (null? xs) xs)))\n;> 1\n;! out of memory";
    check(grow, &["run --target bare", "run --heap 0", "run --heap 5000", "run --target acc"]);
}

#[test]
fn the_default_heap_holds_half_a_million_pairs_and_takes_no_room_in_the_image() {
    let source = "(define xs (iota 500000)) (dotimes (i 30) (iota 1000)) (display (list-ref xs 9))";
    let sandbox = Sandbox::with("a.scm", source);
    sandbox.tlc("a.scm --target banked").ok();
    assert!(sandbox.read("a.bin").len() < 20_000);
    assert_eq!(sandbox.tlc("run a.bin").ok(), "9");
}

#[test]
fn textbook_programs_run_unchanged() {
    let commands = ["eval", "run", "run -O0 --target banked --heap 600000"];
    assert_eq!(check(include_str!("course/textbook.scm"), &commands), 16);
}
