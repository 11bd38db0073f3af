//! The conditions of the bolder optimisations, each tried on both sides, and the foreseen faults.

use crate::sandbox::Sandbox;
use tlc::{End, Fault, Options, Severity, Target};

const MOST_STEPS: u64 = 1_000_000;

fn compile_bare(source: &str, seed: Option<u64>) -> tlc::Compilation {
    let mut options = Options::default();
    options.target = Target::Bare;
    tlc::compile_audited(source, &options, seed, (&[], 0))
}

/// The search must fit it, and every build that fits must print the same.
#[track_caller]
fn prints(source: &str, input: &str, expected: &str) {
    let searched = compile_bare(source, None).image.expect("it fits");
    let random = (0..12).filter_map(|seed| compile_bare(source, Some(seed)).image);
    for image in random.chain([searched]) {
        let run = tlc::run(&image, input.as_bytes(), MOST_STEPS).unwrap();
        assert_eq!((&*String::from_utf8_lossy(&run.output), run.end), (expected, End::Halted));
    }
}

fn fits(source: &str) -> bool {
    compile_bare(source, None).image.is_some()
}

fn warnings(source: &str) -> Vec<String> {
    let compiled = compile_bare(source, None);
    assert!(compiled.image.is_some());
    let warnings =
        compiled.diagnostics.into_iter().filter(|message| message.severity == Severity::Warning);
    warnings.map(|message| message.title).collect()
}

#[test]
fn a_loop_of_one_block_ends() {
    prints("(dotimes (i 1)) (printchar 65)", "", "A");
    prints("(defun f (n) (if (= n 0) 0 (f 0))) (f 1) (printchar 65)", "", "A");
}

#[test]
fn loops_in_a_row_and_in_each_other_all_count_down() {
    let source = "(define n (readchar))
        (dotimes (i 2) (printchar 97))
        (dotimes (i (- n 50)) (dotimes (j 2) (printchar 98)))
        (dotimes (i (- 48 n)) (printchar 99))";
    prints(source, "4", "aabbbb");
    prints(source, "/", "aac");
    // The search may choose to count up, and the banked target has none.
    let code = Sandbox::with("a.lsp", source).tlc("a.lsp --target banked --emit optimise").ok();
    let steps = |by: &str| code.lines().filter(|l| l.contains("add") && l.ends_with(by)).count();
    assert_eq!((steps(", -1"), steps(", 1")), (4, 0), "{code}");
}

#[test]
fn an_array_that_cannot_fit_is_never_lost() {
    for length in [254, 255, 256, 511, 1_048_575] {
        let read = format!("(printstring (readstring (makestring {length})))");
        assert!(!fits(&read) && !fits(&read.repeat(2)), "{length}");
    }
}

/// Too large unless the array lies over the prompt.
fn greeting(ending: &str) -> String {
    format!(
        r#"(define prompt "Please tell me, if you would be so kind, your whole name: ")
        (printstring prompt)
        (define name (readstring (makestring 180)))
        {ending}"#
    )
}

#[test]
fn a_line_buffer_lies_over_a_dead_string() {
    let prompt = "Please tell me, if you would be so kind, your whole name: ";
    prints(&greeting("(printstring name)"), "Al\n", &format!("{prompt}Al"));
    prints(&greeting("(printstring name)"), "", prompt);
    for (ending, input, printed) in [
        (r#"(printstring "?") (printstring name) (printstring "!")"#, "Al\n", "?Al!"),
        ("(printstring (+ name 1))", "Al\n", "l"),
        ("(printstring (+ name 1))", "\n", ""),
        ("(printstring (+ name 3))", "A\n", ""),
        ("(printchar (+ 48 (getchar name 20)))", "Al\n", "0"),
    ] {
        prints(&greeting(ending), input, &format!("{prompt}{printed}"));
    }
}

#[test]
fn a_buffer_keeps_its_own_zeros_if_the_program_could_tell() {
    for ending in [
        "(printstring name) (printstring prompt)",
        "(printchar (getchar name (readchar)))",
        "(printchar (getchar name (+ (strlen name) 1)))",
        "(setchar name (strlen name) 33) (printstring name)",
        "(define p (if (readchar) prompt name)) (readchar) (printchar (= p name))",
    ] {
        assert!(!fits(&greeting(ending)), "{ending}");
    }
}

#[test]
fn strings_share_a_suffix_only_if_the_program_cannot_tell() {
    let pick = r#"(define s (if (= (readchar) 49) "lemon" "mon"))"#;
    prints(&format!(r#"{pick} (printchar (+ 48 (= (+ s 2) "mon")))"#), "1", "0");
    prints(
        &format!(r#"{pick} (setchar s 2 33) (printstring "lemon") (printstring "mon")"#),
        "2",
        "lemonmo!",
    );
    prints(&format!(r#"{pick} (printstring (+ s (bit-and (readchar) 1)))"#), "21", "on");
}

#[test]
fn texts_keep_every_byte() {
    let source =
        r#"(printstring "один, ") (printchar 0) (printchar 0) (printstring "два, один, ")"#;
    prints(source, "", "один, \0\0два, один, ");
    let source =
        r#"(printstring "one for all, ") (printchar (readchar)) (printstring "all for all")"#;
    prints(source, "&", "one for all, &all for all");
}

#[test]
fn the_users_loops_are_not_run_by_the_compiler() {
    let source = "(define sum 0) (dotimes (i 100) (set! sum (+ sum i))) (printnumber sum)";
    let run = tlc::run(&compile_bare(source, None).image.unwrap(), &[], MOST_STEPS).unwrap();
    assert!(run.output == b"4950" && run.steps > 500, "{run:?}");
}

#[test]
fn recursion_with_a_proven_bound_needs_no_guard() {
    let stack_line = |source: &str| {
        let report = Sandbox::with("a.lsp", source).tlc("a.lsp --size").ok();
        let line = report.lines().find(|line| line.starts_with("stack:")).unwrap().to_owned();
        (line.contains("at most"), report.contains("interrupt vector"))
    };
    let down = "(defun f (n) (when (> n 0) (f (- n 1)) (printchar n)))";
    let halves = "(defun f (n) (when (> n 1) (f (/ n 2))) (printchar (+ 48 (% n 2))))";
    let stalls = "(defun f (n) (when (readchar) (f (/ n 2))) (printchar n))";
    assert_eq!(stack_line(&format!("{down} (f (bit-and (readchar) 63))")), (true, false));
    assert!(stack_line(&format!("{halves} (f (readchar))")).0);
    assert_eq!(stack_line(&format!("{down} (f (readchar))")), (false, true));
    assert_eq!(stack_line(&format!("{stalls} (f (readchar))")), (false, true));
    for depth in 120..135 {
        let image = compile_bare(&format!("{down} (f {depth})"), None).image.unwrap();
        let run = tlc::run(&image, &[], MOST_STEPS).unwrap();
        let overflows = run.end == End::Fault(Fault::StackOverflow) && run.output.is_empty();
        assert!(
            if depth < 128 { run.output.iter().copied().eq(1..=depth) } else { overflows },
            "{depth}: {run:?}"
        );
    }
}

#[test]
fn a_certain_fault_earns_a_warning_and_a_possible_one_does_not() {
    assert_eq!(warnings("(define zero 0) (printchar (/ 7 zero))"), ["division by zero"]);
    assert_eq!(
        warnings(r#"(printchar (getchar "abc" (+ 4 (readchar))))"#),
        ["index out of bounds"]
    );
    assert_eq!(
        warnings("(printchar (setchar (makestring 1) 0 (+ 256 (readchar))))"),
        ["`setchar` loses bits of this value"]
    );
    let possible = r#"(printchar (/ 7 (readchar))) (printchar (getchar "abc" (+ 3 (readchar))))
        (setchar (makestring 1) 0 (+ 255 (readchar))) (when 0 (/ 1 0))"#;
    assert_eq!(warnings(possible), [""; 0]);
}

#[test]
fn a_loop_that_must_run_off_its_array_earns_a_warning() {
    for (body, overruns) in [
        ("(dotimes (i 40) (setchar a i 65))", true),
        ("(dotimes (i 9) (setchar a i (readchar)))", true),
        ("(define i 7) (while (> i -2) (setchar a i (readchar)) (set! i (- i 1)))", true),
        ("(dotimes (i 5) (set16 a i 0))", true),
        ("(dotimes (y 3) (dotimes (x 3) (setchar a (+ (* 3 y) x) 1)))", true),
        ("(dotimes (i 8) (setchar a i (readchar)))", false),
        ("(dotimes (i (readchar)) (setchar a i 65))", false),
        ("(dotimes (i 40) (when (readchar) (setchar a i 65)))", false),
        ("(dotimes (i 40) (unless (setchar a i (readchar)) (halt)))", false),
        ("(define i 0) (while 1 (setchar a i (readchar)) (set! i (+ i 1)))", false),
    ] {
        let found = warnings(&format!("(define a (makestring 7)) {body} (printstring a)"));
        assert_eq!(found == ["index out of bounds"], overruns, "{body}: {found:?}");
    }
}

#[test]
fn a_total_is_bounded_by_the_rounds_of_its_loop() {
    let is_narrow = |source: &str| {
        !Sandbox::with("a.lsp", source).tlc("a.lsp --emit narrow").ok().contains("4 bytes")
    };
    for (body, narrow, input, total) in [
        ("(dotimes (i (readchar)) (set! s (+ s i)))", true, "z", "7381"),
        ("(dotimes (i 30) (dotimes (j 20) (set! s (- s (if (< j i) 1 -2)))))", true, "", "30"),
        (
            "(define n (readchar)) (while (> n 0) (set! s (+ s 40 (% n 2))) (set! n (/ n 2)))",
            true,
            "w",
            "286",
        ),
        (
            "(define i 0) (while (< i 2) (set! s (+ s 200)) (when (= (readchar) 49) (set! i (+ i 1))))",
            false,
            "0101",
            "800",
        ),
        ("(dotimes (i 20) (set! s (+ s s 1)))", false, "", "1048575"),
    ] {
        let source = format!("(define s 0) {body} (printnumber s)");
        prints(&source, input, total);
        assert_eq!(is_narrow(&source), narrow, "{body}");
    }
}

#[test]
fn a_reference_just_outside_its_array_is_not_one_into_the_next() {
    let arrays = "(define a (makestring 1)) (define b (makestring 1))";
    prints(&format!("{arrays} (printchar (+ 48 (= (+ a (- (readchar) 48)) b)))"), "2", "0");
    prints(r#"(printchar (if (- "ab" (readchar)) 89 78))"#, "\x05", "Y");
    let either = "(define p (if (= (readchar) 49) a b)) (define q (if (= (readchar) 49) a b))";
    let tests = "(printchar (+ 48 (= (+ p 2) q) (= (+ p 2) (- q 1)) (= (- p 1) (+ q 2))))";
    for input in ["12", "21"] {
        prints(&format!("{arrays} {either} {tests}"), input, "0");
    }
}

#[test]
fn assembly_keeps_its_state_and_spares_the_variables() {
    let delay = r#"(defun delay (x) (asm (in (A x)) (out A) "XCB_P 65"))"#;
    prints(&format!("{delay} (printchar (delay (readchar))) (printchar (delay 0))"), "b", "Ab");
    let undeclared =
        r#"(define x (readchar)) (asm "ZRD" "ZRK") (printchar (readchar)) (printchar x)"#;
    prints(undeclared, "xy", "yx");
    let takes_string = Sandbox::with("a.lsp", r#"(asm (in (D "abc")) "LDA_D" "OUT")"#);
    assert_eq!(takes_string.tlc("run a.lsp").ok(), "a");
    takes_string.tlc("run a.lsp --target banked").fails(1, "cannot take a string");
}

#[test]
fn a_difference_has_the_sign_that_a_test_has_shown_unless_it_overflows() {
    let distance = "(printnumber (if (>= a b) (- a b) (- b a)))";
    let bytes = format!("(define a (readchar)) (define b (readchar)) {distance}");
    prints(&bytes, "az", "25");
    prints(&bytes, "za", "25");
    assert!(compile_bare(&bytes, None).image.unwrap().len() < 40);
    prints(
        "(define a (readnumber)) (define b (i8 (readchar))) (when (< b a) (printchar (if (< (- a b) 0) 45 43)))",
        "2147483647 é",
        "-",
    );
}

#[test]
fn every_byte_divides_and_scales_a_word() {
    for (operation, lowest, expected) in [
        ("(/ n by)", 1, (|n, by| n / by) as fn(i32, i32) -> i32),
        ("(% (i16 n) by)", 1, |n, by| i32::from(n as i16).rem_euclid(by)),
        ("(% n (max by 70))", 0, |n, by| n % by.max(70)),
        ("(* n (+ by 1))", 0, |n, by| n * (by + 1)),
    ] {
        let source = format!(
            "(define n (u16 (readnumber))) (define by (readchar)) (define r {operation}) (printchar r) (printchar (shr r 8))"
        );
        let image = compile_bare(&source, None).image.unwrap();
        for (n, by) in [0, 255, 256, 32_767, 32_768, 51_234, 65_535]
            .into_iter()
            .flat_map(|n| (lowest..=255).map(move |by| (n, by)))
        {
            let run =
                tlc::run(&image, &[format!("{n} ").as_bytes(), &[by]].concat(), 6000).unwrap();
            assert_eq!(
                run.output,
                expected(n, by.into()).to_le_bytes()[..2],
                "{operation}, {n}, {by}"
            );
        }
    }
}
