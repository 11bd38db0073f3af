//! Each check must refuse code that is wrong in its way.

use super::{check_allocation, run, verify};
use crate::back::lir::parse::parse;
use crate::back::lir::{Allocated, Physical, Selected, Slot, Virtual};
use crate::middle::check::End;

fn lines(text: &str) -> String {
    format!("L0:\n{}", text.replace("; ", "\n"))
}

#[test]
fn the_verifier_names_each_flaw() {
    let selected = |text| verify(&parse::<Virtual>(&lines(text))).unwrap_err();
    let allocated = |text| verify(&parse::<Physical>(&lines(text))).unwrap_err();
    assert!(selected("up-if-carry s0; halt").contains("only after allocation"));
    assert!(selected("read-char; test A; store s0; if Z then L0 else L1").contains("spoils flags"));
    assert!(allocated("add D; halt").contains("no machine code"));
    assert!(allocated("load [s0]; store [s0]; halt").contains("second instruction"));
    assert!(allocated("pop A; halt").contains("did not push"));
    assert!(allocated("push A; jump L0").contains("grows"));
    assert!(allocated("call L1; halt; L1:; push A; return").contains("still pushed"));
    let sound = "read-char; test A; store s0; if Z then L0 else L1";
    assert_eq!(verify(&parse::<Physical>(&lines(sound))), Ok(()));
}

fn with_both_in_d(text: &str) -> Result<(), String> {
    let before: Selected = parse(&lines(text));
    let mut after: Allocated = before.clone().into_phase();
    after.variables[Slot::FIRST_VARIABLE.index()..]
        .iter_mut()
        .for_each(|v| v.became = Some(Slot::D));
    check_allocation(&before, &after)
}

#[test]
fn the_allocation_checker_follows_copies_branches_and_calls() {
    assert_eq!(with_both_in_d("read-char; store s0; store s1; load s0; load s1; halt"), Ok(()));
    for wrong in [
        "read-char; store s0; store s1; up s1; load s0; halt",
        "read-char; store s0; if C then L1 else L2; L1:; zero s1; jump L2; L2:; load s0; halt",
        "read-char; store s0; call L1; load s0; halt; L1:; zero s1; return",
        "s0 starts as 5; zero A; jump L1; L1:; load s0; store s1; halt",
    ] {
        assert!(with_both_in_d(wrong).unwrap_err().contains("reads s0 from D"), "{wrong}");
    }
}

#[test]
fn the_interpreter_runs_code_and_refuses_luck() {
    let echo = "read-char; test A; if Z then L2 else L1; L1:; inc A; print-char; jump L0";
    let echoed = run(&parse::<Virtual>(&lines(echo)), b"HAL", 100);
    assert_eq!((&echoed.output[..], echoed.end), (&b"IBM"[..], End::Halted));

    // Counting in memory changes the carry, and counting in a register does not.
    let lucky = run(&parse::<Virtual>(&lines("set C; up s0; if C then L1 else L1")), b"", 100);
    assert!(matches!(lucky.end, End::BrokenClaim(flaw) if flaw.contains("undefined")));
    let misdirected =
        run(&parse::<Physical>(&lines("load 3; store O; print-char; halt")), b"", 100);
    assert!(matches!(misdirected.end, End::BrokenClaim(flaw) if flaw.contains("O not 0")));
}
