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
            let is_right = String::from_utf8_lossy(&ran.bytes).trim_end() == marked(source, ";> ").join("\n")
                && (ran.status == 0) == phrases.is_empty()
                && phrases.iter().all(|phrase| ran.stderr.contains(phrase))
                && (!phrases.is_empty() || ran.stderr.matches("Warning").count() == ran.stderr.matches("the banked target\n").count());
            if !is_right {
                wrong.push(format!("{name}, with {command}:\n{}\n{}", ran.bytes.escape_ascii(), ran.stderr));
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
    let commands = ["eval", "run", "run -O0 --checked --target banked --heap 2000", "run --target acc"];
    assert_eq!(check(include_str!("course/features.scm"), &commands), 24);
}

#[test]
fn textbook_programs_run_unchanged() {
    let commands = ["eval", "run", "run -O0 --target banked --heap 600000"];
    assert_eq!(check(include_str!("course/textbook.scm"), &commands), 15);
}
