//! Milan and MyCpu programs, compiled. Random jumps make tangles that Lisp rarely does.

use crate::fuzz::compare::Build;
use crate::sandbox::Sandbox;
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

#[track_caller]
fn ends(name: &str, source: impl AsRef<[u8]>, input: &str, expected: Result<&str, &str>) {
    let sandbox = Sandbox::with(name, source);
    for level in ["-Os", "-O0"] {
        let ran = sandbox.feed(&format!("run {name} {level}"), input);
        match expected {
            Ok(output) => assert_eq!(ran.ok(), output, "{level}"),
            Err(fault) => ran.fails(3, fault),
        }
    }
}

#[test]
fn milan_has_65536_words_of_memory() {
    let source = "SET 65535 9 0: PUSH 7 1: STORE 5000 2: INPUT 3: BLOAD 0 4: PRINT";
    for (address, expected) in [
        ("5000", Ok("7\n")),
        ("21384", Ok("0\n")),
        ("65535", Ok("9\n")),
        ("65536", Err("bad address")),
    ] {
        ends("a.ms", source, address, expected);
    }
}

#[test]
fn milan_has_8192_words_of_stack() {
    let count_down = "0: INPUT 1: STORE 0 2: LOAD 0 3: LOAD 0 4: PUSH 1 5: SUB 6: DUP 7: STORE 0
                      8: JUMP_YES 2 9: PRINT";
    ends("a.ms", count_down, "8190", Ok("1\n"));
    ends("a.ms", count_down, "8193", Err("stack overflow"));
}

#[test]
fn both_stacks_of_mycpu_go_deep() {
    let sum = "IN CALL f OUT HLT f: DUPE PUSH 0 JE done DUPE PUSH 1 SUB CALL f ADD done: RET";
    ends("a.mycpu", sum, "65000", Ok("2112532500\n"));
}

#[test]
fn a_label_may_be_in_a_legacy_encoding() {
    ends("a.mycpu", b"JMP \xE4\xE0\r\n\xED\xE5: HLT\r\n\xE4\xE0: PUSH 1 OUT", "", Ok("1\n"));
}
