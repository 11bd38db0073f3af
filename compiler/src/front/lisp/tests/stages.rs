//! The printed forms of the first three stages.

use super::check;

#[test]
fn each_stage_prints() {
    let checked = check(
        r#"; Counts the letters of a line.
(defconst size (* 2 0x08))
(defvar total 0)
(defmacro bump (place &rest by) `(let ((t ,place)) (set! ,place (+ t ,@by))))
(defun count (t)
  (dotimes (i size)
    (when (or (getchar t i) (= i 0)) (bump total 1))))
(count (makestring size))
(printstring "total:\t\xFF")
"#,
    );
    let stages =
        checked.recorder.snapshots().iter().map(|s| format!("== {:?}\n{}", s.stage, s.dump));
    // The library's own text changes as it is tuned.
    let text: String = stages.collect();
    insta::assert_snapshot!(text.split("(function printstring").next().unwrap());
}

#[test]
fn expanded_lines_belong_to_the_call() {
    let checked =
        check("(define n 0)\n(dotimes (index 10) (set! n (+ n index index index index index)))");
    let expanded = &checked.recorder.snapshots()[1].dump.lines;
    let places: Vec<_> =
        expanded.iter().map(|(_, span)| checked.sources.position(span.unwrap())).collect();
    assert!(
        places.len() > 3 && places[1..].iter().all(|place| place == "test.lsp:2"),
        "{places:?}"
    );
}
