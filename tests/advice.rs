//! What a user is told of a program that does not fit.

use crate::sandbox::Sandbox;

/// Wrapping `3` would save nothing: the width must go on the variable.
const BOUNCE: &str = "(define x 3)
(define step 1)
(define score 0)
(defvar pad (makestring 120))
(while (readchar)
  (setchar pad (u8 (* x 3)) 1)
  (when (or (= x 0) (= x 15)) (set! step (- step)))
  (when (< x 9) (set! score (+ score x)))
  (set! x (+ x step)))
(printstring pad)
(printnumber score)
";

fn ram_needed(source: &str) -> u32 {
    let report = Sandbox::with("a.lsp", source).tlc("a.lsp --size").ok();
    report.strip_prefix("RAM:").unwrap().split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn each_piece_of_advice_saves_what_it_says() {
    let before = ram_needed(BOUNCE);
    let refused = Sandbox::with("a.lsp", BOUNCE).tlc("a.lsp --target bare");
    refused.fails(1, &format!("it needs {before} bytes"));
    let pieces: Vec<_> = refused.stderr.split("saves ").skip(1).collect();
    assert!(
        pieces[0].contains("fits in")
            && refused.stderr.contains("write (define x 3 u8), if it stays from 0 to 255")
    );
    assert!(!refused.stderr.contains("(define step 1 u"), "a step of -1 is not unsigned");
    for piece in pieces {
        let mut source = BOUNCE.to_owned();
        for line in piece.lines().filter_map(|line| line.split_once(": write ")) {
            let new = line.1.split_once(", if it stays").unwrap().0;
            let (head, rest) = new[..new.len() - 1].split_once(' ').unwrap();
            let old = match head {
                "(define" => format!("{head} {})", rest.rsplit_once(' ').unwrap().0),
                _ => rest.to_owned(),
            };
            source = source.replacen(&old, new, 1);
        }
        let saved: u32 = piece.split(' ').next().unwrap().parse().unwrap();
        assert_eq!(before - ram_needed(&source), saved, "{source}");
    }
}

#[test]
fn the_bare_attempt_is_shown_by_line_however_large_it_is() {
    let lines: String = (0..400)
        .map(|n| format!("(when (= (readchar) {}) (printchar {}))\n", n % 251, n / 2))
        .collect();
    let sandbox = Sandbox::with("a.lsp", lines);
    for flags in ["", "--target bare"] {
        let report = sandbox.tlc(&format!("a.lsp --size {flags}")).stdout;
        assert!(
            report.contains("too many for the bare machine") && report.contains("a.lsp:400"),
            "{report}"
        );
    }
    let listed = sandbox.tlc("a.lsp --emit listing --target bare");
    assert_eq!(listed.status, 1);
    let last_jump = listed
        .stdout
        .lines()
        .rfind(|line| line.contains("JFZ_LP") || line.contains("JTZ_LP"))
        .unwrap();
    let label = format!("{}:", last_jump.split_whitespace().nth(4).unwrap());
    let (before, after) = listed.stdout.rsplit_once(last_jump).unwrap();
    assert!(before.contains("; 300: (when") && after.contains(&label), "{last_jump} leads nowhere");
}

#[test]
fn a_short_program_in_a_long_file_is_headed_by_its_own_size() {
    let source = "(define c (readchar)) (while (digit? c) (printchar c) (set! c (readchar)))";
    let sandbox = Sandbox::with("a.lsp", source);
    assert!(sandbox.tlc("a.lsp --size").ok().starts_with("RAM:    11 bytes"));
    assert_eq!(sandbox.read("a.bin").len(), 256);
}

#[test]
fn a_global_is_named_by_its_own_line() {
    let source = "(defvar total 0)
        (defun add (n) (set! total (+ (* total n) (/ total n) (% n 7))) (when (> n 9) (add (- n 1))) (printnumber n))
        (add (readnumber)) (add (readnumber)) (printnumber total)";
    Sandbox::with("a.lsp", source)
        .tlc("a.lsp --target bare")
        .fails(1, "a.lsp:1: write (defvar total 0 u16)");
}
