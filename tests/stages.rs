//! Snapshots of one program at every stage, and the reports made from a build.

use crate::sandbox::{Ran, Sandbox, repository};

const DIGITS: &str = r#"(defun digits (n)
  (if (< n 10) 1 (+ 1 (digits (/ n 10)))))
(printstring "digits: ")
(printchar (+ #\0 (digits (readchar))))
"#;

const WIDE: &str = r#"(define name (makestring 20))
(define total (readnumber))
(readstring name)
(printstring name)
(printstring " owes ")
(printchar (< total 100000))
"#;

const BUILDS: [&str; 4] = ["-Os", "-O0", "--target banked", "-O0 --target banked"];

#[test]
fn a_function_with_too_many_paths_is_refused() {
    let defines: String = (0..1500).map(|n| format!("(define v{n} 0)")).collect();
    let clauses: String =
        (0..1500).map(|n| format!("((readchar) (set! v{n} (+ v{n} 1)))")).collect();
    let source = format!("{defines} (while 1 (cond {clauses}) (printchar v0))");
    Sandbox::with("a.lsp", source).tlc("a.lsp").fails(1, "too many variables on too many paths");
}

#[test]
fn every_stage_of_the_back_end() {
    let sandbox = Sandbox::with("a.lsp", DIGITS);
    for stage in ["ir", "optimise", "narrow", "select", "allocate", "tighten", "listing"] {
        insta::assert_snapshot!(stage, sandbox.tlc(&format!("a.lsp --emit {stage}")).ok(), DIGITS);
    }
    insta::assert_snapshot!("plain", sandbox.tlc("a.lsp -O0 --emit asm").ok(), DIGITS);
    insta::assert_snapshot!("banked", sandbox.tlc("a.lsp --target banked --emit asm").ok(), DIGITS);
}

#[test]
fn every_stage_prints_for_every_build() {
    let sandbox = Sandbox::with("a.lsp", DIGITS);
    let stages = "read expand resolve ir optimise narrow select allocate tighten asm listing";
    for flags in BUILDS {
        for stage in stages.split(' ') {
            assert_ne!(
                sandbox.tlc(&format!("a.lsp {flags} --emit {stage}")).ok(),
                "",
                "{flags} {stage}"
            );
        }
    }
}

#[test]
fn the_legend_has_every_operation_that_the_examples_use() {
    let legend = std::fs::read_to_string(repository().join("docs/stages.md")).unwrap();
    let sandbox = Sandbox::with("wide.lsp", WIDE);
    let examples =
        ["countdown.lsp", "calculator.lsp"].map(|name| repository().join("examples").join(name));
    for path in examples.into_iter().chain([sandbox.path("wide.lsp")]) {
        for (heading, stage) in
            [("SSA", "ir"), ("SSA", "optimise"), ("Low", "select"), ("Low", "tighten")]
        {
            let section =
                legend.split("\n## ").find(|section| section.starts_with(heading)).unwrap();
            let text =
                Ran::of(sandbox.command(&format!("--target bare --emit {stage}")).arg(&path), b"")
                    .ok();
            for line in text.lines().filter_map(|line| line.strip_prefix("    ")) {
                let words: Vec<_> = line.split(' ').collect();
                let word = if words.get(1) == Some(&"=") { words[2] } else { words[0] };
                assert!(section.contains(&format!("\n| `{word}` |")), "{stage}: {line}");
            }
        }
    }
}

#[test]
fn low_level_code_is_grouped_by_function_with_the_library_last() {
    let sandbox = Sandbox::with("a.lsp", format!("(printnumber (readchar)) {DIGITS}"));
    for target in ["bare", "banked"] {
        for stage in ["select", "allocate", "tighten"] {
            let text = sandbox.tlc(&format!("a.lsp -O0 --target {target} --emit {stage}")).ok();
            let (users, library) = text.split_once("\n; library routine ").unwrap();
            assert!(
                users.contains("; function digits\n") && !library.contains("; function"),
                "{text}"
            );
        }
    }
}

#[test]
fn emitted_and_disassembled_text_assembles_to_the_same_image() {
    for source in
        [DIGITS, WIDE, "(defun ф-1? (c) (printchar c) (printchar c)) (ф-1? 1) (ф-1? (readchar))"]
    {
        let sandbox = Sandbox::with("a.lsp", source);
        for flags in BUILDS {
            let emitted = sandbox.tlc(&format!("a.lsp {flags} --emit asm -o a.bin")).ok();
            for text in [emitted, sandbox.tlc("disasm a.bin").ok()] {
                sandbox.write("b.tls", &text);
                sandbox.tlc("b.tls").ok();
                assert!(sandbox.read("b.bin") == sandbox.read("a.bin"), "{flags}\n{text}");
            }
        }
    }
}

#[test]
fn the_disassembler_finds_the_code_of_every_bank() {
    let sandbox = Sandbox::with("a.lsp", WIDE.repeat(4));
    let emitted = sandbox.tlc("a.lsp --target banked --emit asm -o a.bin").ok();
    let recovered = sandbox.tlc("disasm a.bin").ok();
    assert!(recovered.contains(".bank 1"));
    assert_eq!(recovered.matches(" INA").count(), emitted.matches(" INA").count());
}

#[test]
fn the_size_report() {
    let report =
        |source, flags| Sandbox::with("a.lsp", source).tlc(&format!("a.lsp --size {flags}")).ok();
    insta::assert_snapshot!("size_of_recursion", report(DIGITS, ""), DIGITS);
    let endless = "(defun back () (let ((c (readchar))) (when c (back) (printchar c))))\n(back)";
    insta::assert_snapshot!("size_of_unbounded_recursion", report(endless, ""), endless);
    insta::assert_snapshot!("size_of_wide_values", report(WIDE, ""), WIDE);
    insta::assert_snapshot!("size_when_banked", report(WIDE, "--target banked"), WIDE);
}

#[test]
fn each_table_of_the_size_report_adds_up_to_the_summary() {
    let first_number =
        |line: &str| line.split_whitespace().find_map(|word| word.parse::<u32>().ok());
    for flags in BUILDS {
        let report = Sandbox::with("a.lsp", WIDE).tlc(&format!("a.lsp --size {flags}")).ok();
        let is_total =
            |line: &&str| ["RAM:", "banks:", "store:"].iter().any(|name| line.starts_with(name));
        let total: u32 = report.lines().filter(is_total).filter_map(first_number).sum();
        let tables = report.split("\n\n").filter(|table| table.starts_with("bytes"));
        let sums: Vec<u32> =
            tables.map(|table| table.lines().filter_map(first_number).sum()).collect();
        assert_eq!(sums, [total, total], "{report}");
    }
}

#[test]
fn a_program_that_does_not_fit_is_told_where_its_bytes_went() {
    let sandbox = Sandbox::with("a.lsp", WIDE.replace("20", "250"));
    let refused = sandbox.tlc("a.lsp --target bare");
    refused.fails(1, "does not fit");
    assert!(!sandbox.path("a.bin").exists());
    insta::assert_snapshot!(refused.stderr);
    assert_ne!(sandbox.tlc("a.lsp --target bare --emit narrow").stdout, "");
}

#[test]
fn expanded_text_compiles_to_the_same_meaning() {
    for (source, output) in [
        ("(defvar k 10) (defmacro add (n) `(+ ,n k)) (printnumber (let ((k 1)) (add k)))", "11"),
        (
            "(defmacro swap (a b) `(let ((t ,a)) (set! ,a ,b) (set! ,b t)))
             (define t 1) (define t#0 2) (swap t t#0) (printnumber t) (printnumber t#0)",
            "21",
        ),
        (
            "(defmacro counter (name) `(do (defun next (n) (+ n 1)) (defun ,name (n) (next n))))
             (counter a) (counter b) (defun next (n) 0) (printnumber (a (b (next 5))))",
            "2",
        ),
        ("(define limit 7) (dotimes (i 2) (printnumber (+ limit i)))", "78"),
        ("(defun not (x) 5) (unless 0 (printnumber (not 1)))", "5"),
        (r#"(printstring "a\"\\\x01\n") (printchar #\space)"#, "a\"\\\x01\n "),
    ] {
        let sandbox = Sandbox::with("a.lsp", source);
        sandbox.write("b.lsp", sandbox.tlc("a.lsp --emit expand").ok());
        for file in ["a.lsp", "b.lsp"] {
            assert_eq!(sandbox.tlc(&format!("eval {file}")).ok(), output, "{}", sandbox.text(file));
        }
    }
}
