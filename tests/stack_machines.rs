//! Random MyCpu programs, compiled. Their jumps make tangles of control flow that Lisp rarely does.

use crate::fuzz::compare::Build;
use tlc::{End, Fault};

const LABELS: usize = 5;

/// Each of these leaves the stack as it found it. `L` is a label and `N` a number.
const BALANCED: [&str; 14] = [
    "PUSH ax+N, POP bx",
    "PUSH bx, PUSH cx, ADD, POP ax",
    "PUSH cx, PUSH N, SUB, POP cx",
    "PUSH N, POP cx",
    "PUSH [3], PUSH ax, POP [3], POP ax",
    "PUSH ax, PUSH N, DEL, POP bx",
    "PUSH N, ADD",
    "DUPE, OUT",
    "PUSH ax, OUT",
    "PUSH ax, PUSH N, JL L",
    "PUSH bx, PUSH cx, JGE L",
    "DUPE, PUSH N, JNE L",
    "PUSH dx+1, DUPE, POP dx, PUSH N, JL L",
    "CALL twice",
];
const RARE: [&str; 6] = ["IN, POP ax", "PUSH cx", "POP cx", "JMP L", "CALL L", "RET"];

fn program(rng: &mut fastrand::Rng) -> String {
    let mut text = String::from("PUSH 1,");
    for label in 0..LABELS {
        text += &format!("l{label}:,");
        for _ in 0..rng.usize(1..4) {
            let pieces: &[&str] = if rng.u8(..8) == 0 { &RARE } else { &BALANCED };
            let number = rng.choice([0, 1, 2, 3, 7, -1, -5, 127, 255, 300, 70000]).unwrap();
            let piece =
                rng.choice(pieces).unwrap().replace(" L", &format!(" l{}", rng.usize(..LABELS)));
            text +=
                &piece.replace(" N", &format!(" {number}")).replace("+N", &format!("+{number}"));
            text += ",";
        }
    }
    (text + "OUT, PUSH bx, OUT, HLT, twice: DUPE, ADD, RET").replace(',', "\n")
}

#[test]
fn compiled_stack_code_agrees_with_the_evaluator() {
    let mut compared = 0;
    for seed in 0..60 {
        let source = program(&mut fastrand::Rng::with_seed(seed));
        let input = b"5 -3 300 0 70000 1";
        let meant = tlc::evaluate("a.mycpu", &source, input, 20_000).unwrap();
        if matches!(meant.end, End::StepLimit | End::Fault(Fault::StackOverflow)) {
            continue;
        }
        for build in Build::ALL {
            let Some(image) = tlc::compile("a.mycpu", &source, &build.options()).image else {
                assert_eq!(build.target, tlc::Target::Bare, "seed {seed}\n{source}");
                continue;
            };
            let run = tlc::run(&image, input, 100_000_000).unwrap();
            assert_eq!(
                (&run.output, run.end),
                (&meant.output, meant.end),
                "seed {seed}, {build}\n{source}"
            );
            compared += 1;
        }
    }
    assert!(compared > 80, "only {compared} builds ran");
}
