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
    assert_eq!(check(include_str!("course/features.scm"), &commands), 22);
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
    assert_eq!(check(include_str!("course/textbook.scm"), &commands), 15);
}
