//! Running out of stack is a fault, however the frames lie against its end.

use crate::fuzz::compare::Build;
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
