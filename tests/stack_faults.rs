//! Running out of stack is a fault, however the frames lie against its end.

use crate::fuzz::compare::Build;
use crate::sandbox::Sandbox;
use tlc::{End, Fault, OptLevel, Target};

const OVERFLOW: End = End::Fault(Fault::StackOverflow);

/// `descend` keeps `kept` bytes at each level, and does `work` there, which may call a routine.
/// `shift` first moves the stack by a number of its own small frames.
fn program(kept: usize, work: &str) -> String {
    let reads: String = (0..kept).map(|at| format!("(define b{at} (readchar))")).collect();
    let prints: String = (0..kept).map(|at| format!("(printchar b{at})")).collect();
    format!(
        "(defun descend () (define c (readchar)) (when c {reads} {work} (descend) {prints} (printchar 46)))
         (defun shift () (if (readchar) (shift) (descend)) (printchar 33))
         (shift)"
    )
}

#[test]
fn every_depth_gives_the_right_output_or_a_fault() {
    let works = ["(printchar c)", "(printnumber c) (printnumber (u8 (+ c 1)))"];
    for (kept, work) in (0..5).flat_map(|kept| works.map(|work| (kept, work))) {
        let source = program(kept, work);
        for level in [OptLevel::Size, OptLevel::Plain] {
            let Some(image) = Build::new(level, Target::Bare).try_image(&source) else {
                assert_eq!(level, OptLevel::Plain, "{source} does not fit");
                continue;
            };
            for shift in 0..8 {
                let input = |depth: usize| {
                    let levels = (0..depth * (kept + 1)).map(|at| 100 + (at % 100) as u8);
                    [vec![1; shift], vec![0], levels.collect(), vec![0]].concat()
                };
                let overflows =
                    |depth| tlc::run(&image, &input(depth), 5_000_000).unwrap().end != End::Halted;
                let first =
                    (0..300).collect::<Vec<_>>().partition_point(|&depth| !overflows(depth));
                assert!((10..256).contains(&first), "{source} overflows at {first}");
                for depth in (first - 3..first + 3).chain([300]) {
                    let run = tlc::run(&image, &input(depth), 5_000_000).unwrap();
                    let meant =
                        tlc::evaluate("a.lsp", &source, &input(depth), 1_000_000).unwrap().output;
                    let is_right = match depth < first {
                        true => run.end == End::Halted && run.output == meant,
                        false => {
                            run.end == OVERFLOW
                                && run.output.len() >= first - 1
                                && meant.starts_with(&run.output)
                        }
                    };
                    assert!(
                        is_right,
                        "{level:?}, shift {shift}, depth {depth}: {:?}\n{source}",
                        run.end
                    );
                }
            }
        }
    }
}

#[test]
fn endless_recursion_faults_in_every_build() {
    let sources = [
        "(defun f () (f) (printchar 1)) (printchar 65) (f)",
        "(defun f (n) (+ (g (+ n 1)) n)) (defun g (n) (- (f n) 1)) (printchar 65) (printchar (f (readchar)))",
    ];
    for (source, build) in
        sources.into_iter().flat_map(|source| Build::ALL.map(|build| (source, build)))
    {
        let run = tlc::run(&build.image(source), b"x", 200_000_000).unwrap();
        assert_eq!((run.output, run.end), (b"A".to_vec(), OVERFLOW), "{build}: {source}");
    }
}

#[test]
fn a_long_chain_of_plain_calls_is_safe() {
    let link = |at: usize| {
        format!("(defun f{at} () (when (readchar) (f{0}) (f{0}) (printchar {at})))", at + 1)
    };
    let source = (0..300).map(link).collect::<String>() + "(defun f300 () (printchar 0)) (f0)";
    let input = [vec![1; 300], vec![0; 300]].concat();
    let run =
        tlc::run(&Build::new(OptLevel::Size, Target::Auto).image(&source), &input, 10_000_000)
            .unwrap();
    let meant = tlc::evaluate("a.lsp", &source, &input, 100_000).unwrap();
    assert_eq!((run.output, run.end), (meant.output, End::Halted));
}

#[test]
fn pushes_in_assembly_count_toward_the_depth() {
    for code in [
        r#""PSR" "PPR""#,
        r#""PSA" "PSA" "PSA" "PPA" "PPA" "PPA""#,
        r#""JSR_LP sub" "JMP_LP end" "sub: PSR" "PPR" "PPP" "end:""#,
        r#""LDA_P 9" "up: PSA" "LUP_LP up" "LDA_P 9" "down: PPD" "LUP_LP down""#,
    ] {
        let function =
            format!("(defun f (n) (if (> n 0) (do (f (- n 1)) (printchar 46)) (asm {code})))");
        for depth in 244..=254 {
            let source = format!("{function} (printchar 83) (f {depth}) (printchar 69)");
            let image = Build::new(OptLevel::Size, Target::Bare).image(&source);
            let run = tlc::run(&image, &[], 100_000).unwrap();
            let (whole, cut) = (format!("S{}E", ".".repeat(depth)), "S".to_owned());
            let found = (String::from_utf8(run.output).unwrap(), run.end);
            assert!(
                found == (whole, End::Halted) || found == (cut, OVERFLOW),
                "{source}: {found:?}"
            );
        }
    }
}

const SUM: &str = "(defun sum (n) (if (= n 0) 0 (+ n (sum (- n 1)))))";

#[test]
fn auto_builds_banked_when_the_bare_stack_cannot_do() {
    for call in ["(printnumber (sum 200))", "(printchar (readchar)) (printnumber (sum 200))"] {
        let sandbox = Sandbox::with("a.lsp", format!("{SUM} {call}"));
        sandbox.tlc("a.lsp").fails(0, "overflows the bare machine's stack");
        assert!(sandbox.feed("run a.bin", "=").ok().ends_with("20100"));
    }
}

#[test]
fn a_build_says_how_deep_a_recursion_can_go() {
    let sandbox = Sandbox::with("a.lsp", format!("{SUM} (printnumber (sum (readnumber)))"));
    sandbox.tlc("a.lsp").fails(0, "`sum` can go about 50 calls deep");
    assert_eq!(sandbox.feed("run a.bin", "50").ok(), "1275");
    sandbox.feed("run a.bin", "51").fails(3, "stack overflow");
    for target in ["bare", "banked"] {
        assert_eq!(sandbox.tlc(&format!("a.lsp --target {target}")).stderr, "");
    }
}

#[test]
fn a_run_goes_on_in_the_banked_build() {
    let source = format!("{SUM} (while 1 (printnumber (sum (readnumber))) (printchar (readchar)))");
    let sandbox = Sandbox::with("a.lsp", source);
    let input = "3 a51 b1000 c4 d";
    let ran = sandbox.feed("run a.lsp", input);
    ran.fails(0, "goes on in the banked build");
    assert_eq!(ran.stdout, "6a1326b500500c10d0");
    for flags in ["--target bare", "--device random"] {
        let ran = sandbox.feed(&format!("run a.lsp {flags}"), input);
        ran.fails(3, "stack overflow");
        assert_eq!(ran.stdout, "6a");
    }
}
