//! `tlc debug`, scripted from standard input.

use crate::sandbox::{Sandbox, seeded};
use proptest::prelude::*;

const UPPER: &str = "\
count = 0x80
main:   INA
        JSR_LP upper
        OUT
        INC_LP count
        JMP_LP main
upper:  CMP_P 'a'
        JTC_LP done
        SUB_P 32
done:   PPP
alarm:  OUT
        RTI
        .org 255
        .byte alarm
";

const FACTORIAL: &str = "\
(defvar calls 0)
(defun factorial (n)
  (set! calls (u8 (+ calls 1)))
  (if (< n 2)
      1
      (u8 (* n
             (factorial (- n 1))))))
(define start (u8 (- (readchar) 48)))
(define result (factorial start))
(printchar result)
(printchar calls)
";

const TARGETS: [&str; 2] = ["--target bare", "--target banked"];

/// The answer to each command of a script, whose commands are parted by `;`.
fn answers(sandbox: &Sandbox, arguments: &str, script: &str) -> Vec<String> {
    let session = sandbox.feed(&format!("debug {arguments}"), script.replace("; ", "\n")).ok();
    session
        .split("(tlc) ")
        .skip(1)
        .map(|exchange| exchange.split_once('\n').unwrap().1.to_owned())
        .collect()
}

#[test]
fn a_session_in_assembly() {
    let script = "continue; input \"hi\"; break upper; watch count; break; c; calls; stack; registers; \
        list; code; finish; c; vars; memory 0 20; delete 1; c; output; rewind; backi 2; back; output; \
        interrupt 33; calls; next 2; delete; eof; c; restart; break 0x0A; c; goto 3; next";
    let sandbox = Sandbox::with("a.tls", UPPER);
    insta::assert_snapshot!(sandbox.feed("debug a.tls", script.replace("; ", "\n")).ok());
}

#[test]
fn variables_and_calls_go_by_their_lisp_names() {
    let sandbox = Sandbox::with("a.lsp", FACTORIAL);
    for target in TARGETS {
        let script = "break 4; continue 3; vars; calls; delete; break 10; continue; print result; print calls";
        let found = answers(&sandbox, &format!("a.lsp --input 5 {target}"), script);
        assert!(found[2].contains("n = 3\n") && found[2].contains("calls = 3\n"), "{found:#?}");
        let frames: Vec<_> =
            found[3].lines().map(|frame| frame.rsplit_once(':').unwrap().1).collect();
        assert_eq!(frames, ["4", "7", "7", "9"], "{found:#?}");
        assert_eq!(found[7..], ["result = 120\n", "calls = 5\n"]);
    }
}

#[test]
fn a_function_breakpoint_stops_at_every_call_in_both_directions() {
    let sandbox = Sandbox::with("a.lsp", FACTORIAL);
    for target in TARGETS {
        let script = "break factorial; c; p n; c; p n; c; p n; c; rewind 2; p n";
        let found = answers(&sandbox, &format!("a.lsp --input 3 {target}"), script);
        assert_eq!(
            [2, 4, 6, 9].map(|at| found[at].as_str()),
            ["n = 3\n", "n = 2\n", "n = 1\n", "n = 2\n"]
        );
        assert!(found[7].contains("halted"), "{found:#?}");
    }
}

#[test]
fn a_tail_call_counts_as_a_call() {
    let sandbox =
        Sandbox::with("a.lsp", "(defun down (n) (if (> n 0) (down (- n 1))))\n(down (readchar))");
    for (target, place) in TARGETS.into_iter().zip(["down", "1"]) {
        let found = answers(
            &sandbox,
            &format!("a.lsp --input d {target}"),
            &format!("break {place}; c 3; p n"),
        );
        assert_eq!(found[2], "n = 98\n");
    }
}

#[test]
fn next_passes_over_calls_and_step_enters_them() {
    let sandbox = Sandbox::with("a.lsp", FACTORIAL);
    for target in TARGETS {
        let found = answers(
            &sandbox,
            &format!("a.lsp --input 3 {target}"),
            "break 9; c; delete; step; back; next",
        );
        let lines = found[3..].iter().map(|answer| answer.split_whitespace().next().unwrap());
        assert_eq!(lines.collect::<Vec<_>>(), ["a.lsp:3", "a.lsp:9", "a.lsp:10"]);
    }
}

#[test]
fn a_watch_follows_a_global_and_a_local() {
    let sandbox = Sandbox::with("a.lsp", FACTORIAL);
    for target in TARGETS {
        let found = answers(
            &sandbox,
            &format!("a.lsp --input 3 {target}"),
            "watch calls; c 2; delete; watch n; c",
        );
        assert!(found[1].starts_with("watch 1: calls changed from 1 to 2\n"), "{found:#?}");
        assert!(found[4].starts_with("watch 2: n changed from 2 to 1\n"), "{found:#?}");
    }
}

#[test]
fn an_array_goes_by_the_name_that_it_was_given() {
    let source = "(defconst line (makestring 8))\n(define copy (makestring 3))\n(readstring line)\n(setchar copy (readchar) (getchar line 1))\n(printstring copy)";
    for target in TARGETS {
        let found = answers(
            &Sandbox::with("a.lsp", source),
            &format!("a.lsp --input hi\\n {target}"),
            "watch copy; c; vars",
        );
        assert!(found[1].starts_with("watch 1: copy is now \"i\" (4 bytes"), "{found:#?}");
        assert!(found[2].contains("line = \"hi\" (9 bytes"), "{found:#?}");
    }
}

#[test]
fn stack_code_is_stepped_by_line() {
    let sandbox = Sandbox::with("a.ms", "0: INPUT\n1: PRINT\n2: INPUT\n3: PRINT\n4: STOP\n");
    let found = answers(&sandbox, "a.ms --input 7\\n8", "next 2; break 3; c");
    assert!(!found[0].contains("halted") && found[2].contains("a.ms:3  2: INPUT"), "{found:#?}");
}

#[test]
fn going_back_over_a_long_run_restores_everything() {
    let sandbox = Sandbox::with("a.tls", UPPER);
    sandbox.write("input", "abc".repeat(10_000));
    let look = "registers; memory; stack; calls; output";
    let script =
        format!("goto 50; interrupt 7; goto 70001; {look}; c; backi 100000; goto 70001; {look}");
    let found = answers(&sandbox, "a.tls --input-file input", &script);
    assert!(found[7].contains("\\x07") && found[8].contains("input ended"));
    assert_eq!(found[3..8], found[11..]);
}

#[test]
fn a_runaway_gives_control_back_and_a_fault_can_be_rewound() {
    let sandbox = Sandbox::with("a.tls", "ZRP");
    assert!(
        answers(&sandbox, "a.tls --max-steps 99", "c")[0]
            .starts_with("still running after 99 steps")
    );
    sandbox.write("a.lsp", "(define d (readchar))\n(printchar (/ 9 d))");
    let found = answers(&sandbox, "a.lsp --input \\0", "c; back; print d");
    assert!(found[0].starts_with("fault: division by zero\na.lsp:2"), "{found:#?}");
    assert_eq!(found[2], "d = 0\n");
}

#[test]
fn a_refused_command_names_its_cause_and_fails_the_script() {
    let sandbox = Sandbox::with("a.tls", UPPER);
    for (script, cause) in [
        ("stpe", "did you mean `step`?"),
        ("step x", "`x` is not a number"),
        ("watch", "usage: watch CELL"),
        ("watch cuont", "did you mean `count`?"),
        ("break uper", "did you mean `upper`?"),
        ("break 99", "no code at line 99"),
        ("break b.tls:1", "no file `b.tls`"),
        ("break 0x100", "not an address"),
        ("memory @10", "outside the store"),
        ("delete 1", "no breakpoint or watch 1"),
        ("finish", "no call is in progress"),
        ("interrupt 256", "from 0 to 255"),
        ("eof\nc\ninput a", "has seen the end of its input"),
    ] {
        sandbox.feed("debug a.tls", script).fails(1, cause);
    }
    Sandbox::with("a.tls", "FTI\nHLT")
        .feed("debug a.tls", "si\ninterrupt")
        .fails(1, "flag I is set");
}

const FIBONACCI: &str = "\
(defun fib (n unused)
  (if (< n 2)
      n
      (let ((first (fib (- n 1) 0)))
        (+ first (fib (- n 2) 0)))))
(printnumber (u16 (fib (readchar) 0)))
";

#[test]
fn each_call_of_a_recursion_has_its_own_arguments_and_variables() {
    let sandbox = Sandbox::with("a.lsp", FIBONACCI);
    for target in TARGETS {
        let script = "break 5 if n = 14; c; delete; break 3; c; calls; up 6; vars; print n; list; \
            up; print first; down 2; print n; frame 0; print n";
        let found = answers(
            &sandbox,
            &format!("a.lsp --input \\x0F {target}"),
            &script.replace("; print first", ""),
        );
        let calls: Vec<_> =
            found[5].lines().map(|line| line.split(" at ").next().unwrap()).collect();
        assert_eq!(calls[0], "#0 fib(n=1, unused=?)", "{found:#?}");
        assert_eq!(
            calls[11..],
            [
                "#11 fib(n=12, unused=?)",
                "#12 fib(n=14, unused=?)",
                "#13 fib(n=15, unused=?)",
                "#14 main"
            ]
        );
        assert_eq!(
            [&found[7], &found[8], &found[12], &found[14]],
            ["n = 7\n", "n = 7\n", "n = 6\n", "n = 1\n"]
        );
        assert!(found[9].contains(">   4"), "{found:#?}");

        let script = "break 5 if (= n 14); c; break 3; c; frame 12; vars; delete; finish; finish";
        let found = answers(&sandbox, &format!("a.lsp --input \\x0F {target}"), script);
        assert!(found[5].starts_with("n = 14\nfirst = 233"), "{found:#?}");
        assert!(
            found[7].contains("\nreturned 377") && found[8].contains("\nreturned 610"),
            "{found:#?}"
        );
    }
}

#[test]
fn finish_shows_a_result_of_one_byte_or_says_that_it_is_unused() {
    let source =
        "(defun f (n)\n(if n (u8 (+ 9 (f (- n 1)))) 5))\n(f 0)\n(printchar (f (readchar)))";
    for target in TARGETS {
        let script = "break f; c; finish; c 2; delete; finish; finish";
        let found = answers(
            &Sandbox::with("a.lsp", source),
            &format!("a.lsp --input \\x02 {target}"),
            script,
        );
        let results = [2, 5, 6].map(|at| found[at].lines().last().unwrap());
        assert_eq!(results, ["returned a result that is never used", "returned 14", "returned 23"]);
    }
}

const DATA: &str = "\
(defun adder (n) (lambda (x) (+ x n)))
(defun tail (items)
  (cdr items))
(define xs (list (readchar) 'two \"three\"))
(define fs (map adder (list 5 (car xs))))
(set-car! xs (vector 1 2))
(define rest (tail xs))
(print xs rest (map (lambda (f) (f 1)) fs))
";

#[test]
fn lists_and_closures_are_shown_as_data() {
    let sandbox = Sandbox::with("a.lsp", DATA);
    for flags in ["", "--heap 4000"] {
        let script = "break 5; c; delete; watch xs; c; delete; break 3; c; calls; up; print fs; down; finish";
        let found = answers(&sandbox, &format!("a.lsp --input A --target banked {flags}"), script);
        assert!(found[4].starts_with("watch 2: xs is now (#(1 2) two \"three\")\n"), "{found:#?}");
        assert!(found[8].starts_with("#0 tail(items=(#(1 2) two \"three\")) at"), "{found:#?}");
        assert_eq!(
            found[10],
            "fs = (#<function adder/lambda n=5> #<function adder/lambda n=65>)\n"
        );
        assert!(found[12].ends_with("returned (two \"three\")\n"), "{found:#?}");
    }
    let listed = &answers(&sandbox, "a.lsp --input A", "break 6; c; vars")[2];
    let names: Vec<_> = listed.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(names, ["xs", "fs"], "the collector's own variables are left out");
    sandbox.feed("debug a.lsp --input A", "break 5\nc\nset xs 1").fails(1, "more than numbers");
    let sandbox = Sandbox::with(
        "a.lsp",
        "(define xs (list (readchar) 2))\n(printchar (+ (car xs) (cadr xs)))",
    );
    assert_eq!(
        answers(&sandbox, "a.lsp --input A --target bare", "break 2; c; p xs")[2],
        "xs = (65 2)\n"
    );
}

#[test]
fn variables_can_be_listed_at_every_line_of_a_program_with_a_collector() {
    let script = "step; vars; calls; ".repeat(40) + "c";
    let found = answers(&Sandbox::with("a.lsp", DATA), "a.lsp --input A", &script);
    assert!(found.iter().any(|answer| answer.starts_with("#0 adder/lambda(x=1)")), "{found:#?}");
}

#[test]
fn a_condition_holds_in_both_directions_and_on_a_watch() {
    let sandbox = Sandbox::with("a.lsp", FACTORIAL);
    for target in TARGETS {
        let script = "break factorial if n <= 2; c; p n; c; c; rewind 2; p n; delete; restart; \
            watch calls if calls > 3; c; delete; break 11 if start = 1; c";
        let found = answers(&sandbox, &format!("a.lsp --input 5 {target}"), script);
        assert_eq!([&found[2], &found[6]], ["n = 2\n"; 2]);
        assert!(found[10].starts_with("watch 2: calls changed from 3 to 4\n"), "{found:#?}");
        assert!(found[13].contains("`start` has no number here"), "{found:#?}");
    }
    let script =
        "break upper if A = 'c'; c; print count; delete; break upper if [0x80] = 3; c; p $a";
    let found = answers(&Sandbox::with("a.tls", UPPER), "a.tls --input abcd", script);
    assert_eq!([&found[2], &found[6]], ["count = 2 (0x02)\n", "$a = 100 (0x64)\n"]);
}

#[test]
fn a_value_that_is_set_changes_the_run_until_it_is_gone_back_over() {
    let sandbox = Sandbox::with("a.lsp", FACTORIAL);
    for target in TARGETS {
        let script = "break factorial; c; delete; set n 4; set calls = 61; break 11; c; p calls; \
            back; c; p calls; output; restart; c; output";
        let found = answers(&sandbox, &format!("a.lsp --input 5 {target}"), script);
        assert_eq!(
            [3, 7, 10, 11, 14].map(|at| &found[at]),
            ["n = 4\n", "calls = 65\n", "calls = 65\n", "\\x18\n", "x\n"]
        );
    }
    let script =
        "break upper; c; set A #\\z; set count 0x10; set 0x0D 1; delete; c; output; p count";
    let found = answers(&Sandbox::with("a.tls", UPPER), "a.tls --input a", script);
    assert_eq!(found[7..], ["y\\x00\n", "count = 18 (0x12)\n"]);
}

#[test]
fn a_value_that_the_code_cannot_take_is_refused() {
    let sandbox = Sandbox::with("a.lsp", FACTORIAL);
    for (command, cause) in [
        ("set n 256", "from 0 to 255 here"),
        ("set result 1", "not live"),
        ("set A 256", "from -128 to 255"),
        ("set n x", "not a 32-bit number"),
        ("up\nset n 1", "`finish` first"),
        ("up 3", "from #0 to #2"),
        ("down", "no such call"),
        ("break 4 if m = 1", "no variable or label is named `m`"),
        ("break 4 if n", "a test is such as"),
        ("delete\nc\nset A 1", "has ended"),
    ] {
        sandbox
            .feed("debug a.lsp --input 5", format!("break factorial\nc 2\n{command}"))
            .fails(1, cause);
    }
}

fn command() -> impl Strategy<Value = String> {
    let one_of = |words: &'static str| prop::sample::select(words.split(' ').collect::<Vec<_>>());
    let name = one_of(
        "s n si f c rs rsi rc goto restart b w d r m stack bt v p o l code i eof interrupt h up down frame set set",
    );
    let argument = one_of(
        r#"0 1 3 255 256 18446744073709551615 -1 0x 0xFF 0:FF 1:00 9999:1 @0 @FFFFFFFF : a.lsp:4 n A P S calls factorial é " "\x" """#,
    );
    prop_oneof![
        9 => (name, prop::collection::vec(argument, 0..3)).prop_map(|(name, rest)| format!("{name} {}", rest.join(" "))),
        3 => one_of("s n c f rs rsi rc eof interrupt v bt up").prop_map(str::to_owned),
        1 => any::<String>(),
    ]
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn any_script_is_carried_out_or_refused(
        script in prop::collection::vec(command(), 80),
        target in prop::sample::select(&TARGETS[..]),
    ) {
        let arguments = format!("debug a.lsp --input 4 --max-steps 2000 {target}");
        let ran = Sandbox::with("a.lsp", FACTORIAL).feed(&arguments, script.join("\n"));
        prop_assert!(ran.status <= 1 && ran.stdout.contains("(tlc) "), "{:?}", ran);
    }
}

#[test]
fn a_watch_sees_a_variables_first_value() {
    let sandbox = Sandbox::with("a.lsp", "(printchar 65)\n(define y (readchar))\n(printchar y)");
    let found = answers(&sandbox, "a.lsp", "input \"b\"; watch y; c");
    assert!(found[2].contains("watch 1: y is now 98\n"), "{found:#?}");
}

/// In each, the name means a variable that holds 65 on line 3, and another of that name does not.
const NAMESAKES: [(&str, &str); 5] = [
    (
        "limit",
        "(define limit (readchar))\n(dotimes (i 3)\n(printchar (+ limit i)))\n(printchar limit)",
    ),
    (
        "t",
        "(defmacro twice (e) `(let ((t 2)) (while t ,e (set! t (- t 1)))))\n(define t (readchar)) (twice\n(printchar t))\n(printchar t)",
    ),
    (
        "x",
        "(defvar x 7) (set! x (+ x 1))\n(let ((x (readchar)))\n(printchar x)\n(printchar x))\n(printchar x)",
    ),
    (
        "x",
        "(defvar x 0) (set! x (readchar))\n(let ((x (+ x 1))) (printchar x))\n(printchar x)\n(printchar x)",
    ),
    (
        "x",
        "(defun f (x)\n(printchar 1)\n(printchar x))\n(define x (+ 1 (readchar))) (f (- x 1)) (printchar x)",
    ),
];

#[test]
fn a_name_never_shows_another_variables_value() {
    for (name, source) in NAMESAKES {
        let sandbox = Sandbox::with("a.lsp", source);
        for (level, target) in ["-O0", "-Os"].into_iter().flat_map(|l| TARGETS.map(|t| (l, t))) {
            let script = format!("break 3\ncontinue\nprint {name}\nvars");
            let ran = sandbox.feed(&format!("debug a.lsp --input A {level} {target}"), script);
            let shown =
                ran.stdout.lines().filter_map(|line| line.strip_prefix(&format!("{name} = ")));
            let shown: Vec<_> = shown.collect();
            // Optimised code may have no value to show.
            let is_unknown = level == "-Os" && shown.is_empty() && ran.stderr.contains("not live");
            assert!(shown == ["65", "65"] || is_unknown, "{source} {level} {target}: {ran:#?}");
        }
    }
}
