//! Keeps true the example that opens each pass of the back end, and the order of the table.
//!
//! An example is a `text` block of a file's first comment. Its first line names the phase and the
//! pass, and the rest has the code before and after the pass, side by side.

use super::options::{Options, Target};
use super::passes::{self, Context, PIPELINE, Pass, Work};
use super::session::Session;
use crate::back::allocate::allocate;
use crate::back::check::{check_allocation, run, verify};
use crate::back::clean::{Knowledge, Settled, settle};
use crate::back::lir::parse::parse;
use crate::back::lir::{Allocated, Liveness, Phase, Program, Selected, SlotSet};
use crate::middle::target::Goal;
use crate::support::choice::{Choices, Spending};
use crate::support::source::NoFiles;
use crate::support::stage::{Recorder, Stage};

macro_rules! sources {
    ($($path:literal)*) => { [$(($path, include_str!(concat!("../back/", $path, ".rs")))),*] };
}

fn find(name: &str, passes: &'static [Pass]) -> Option<Work> {
    passes.iter().find_map(|pass| match pass.work {
        Work::Rounds(inner) => find(name, inner),
        work => (pass.name == name).then_some(work),
    })
}

/// Its text, after a check that it is sound and that it does what `before` did.
fn checked<P: Phase, Q: Phase>(before: &Program<P>, after: &Program<Q>) -> String {
    assert_eq!(verify(after), Ok(()));
    for input in [&b"\x03a\x10z\x05"[..], b"q\x02\x00~"] {
        let [before, after] = [run(before, input, 300), run(after, input, 300)];
        assert_eq!(after.flaw(&before), None);
    }
    after.plain_text()
}

fn apply(heading: &str, before: &str) -> String {
    let (phase, name) = heading.split_once(", ").expect("a phase and a pass");
    let spending = if phase == "for speed" { Spending::Freely } else { Spending::Never };
    let context =
        Context { choices: &Choices::default().spending(spending), fixed: &SlotSet::default() };
    let (mut selected, mut allocated): (Selected, Allocated) = (parse(before), parse(before));
    if spending == Spending::Freely {
        // Each block runs ten times as often as the one before it.
        let blocks = allocated.blocks.iter_mut().zip(0..);
        blocks.for_each(|(block, index)| block.runs = 10_f32.powi(index));
    }
    match (phase, PIPELINE.iter().find_map(|(_, passes)| find(name, passes))) {
        ("selected", Some(Work::Clean(pass))) => {
            pass(&mut selected, &context);
            return checked(&parse::<crate::back::lir::Virtual>(before), &selected);
        }
        ("selected", _) if name == "allocate" => {
            let after = allocate(selected.clone(), Goal::Size, context.choices);
            assert_eq!(check_allocation(&selected, &after), Ok(()));
            return checked(&selected, &after);
        }
        ("allocated" | "for speed", Some(Work::Tighten(pass))) => {
            let liveness = Liveness::of(&allocated);
            let settled = Settled { knowledge: Knowledge::of(&allocated, &liveness), liveness };
            assert!(pass(&mut allocated, &settled, &context), "{name} finds nothing");
        }
        ("allocated", _) if name == "clean" => drop(settle(&mut allocated)),
        _ => panic!("there is no pass `{heading}`"),
    }
    checked(&parse::<crate::back::lir::Physical>(before), &allocated)
}

#[test]
fn every_pass_does_what_its_example_shows() {
    let sources = sources!(
        "clean/jumps" "clean/coalesce" "clean/propagate" "clean/peephole" "clean/thread"
        "cells/mod" "cells/inline" "allocate/mod" "tighten/initial" "tighten/hoist" "tighten/tails" "tighten/sink"
        "tighten/bias" "tighten/fall_through" "tighten/outline" "tighten/breaks"
        "tighten/copy_tails" "tighten/skip_carries" "banked/addresses"
    );
    let mut wrong = vec![];
    for (path, source) in sources {
        let lines = source.lines().map_while(|line| line.strip_prefix("//!")).map(str::trim);
        let mut lines =
            lines.skip_while(|&line| line != "```text").skip(1).take_while(|&line| line != "```");
        let heading = lines.next().unwrap_or_else(|| panic!("{path} has no example"));
        let (mut before, mut after) = (String::new(), String::new());
        for (left, right) in lines.map(|line| line.split_once('|').expect("two columns")) {
            before += &format!("{left}\n");
            after.extend((!right.is_empty()).then(|| format!("{}\n", right.trim())));
        }
        let found = apply(heading, &before);
        if found != after {
            wrong.push(format!("{path} gives\n{found}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn the_passes_run_in_the_order_of_the_table() {
    let lisp = "(define a (makestring 9)) (readstring a) (printnumber (getchar a (readchar)))";
    for (name, source) in [("a.lsp", lisp), ("a.ms", "0: INPUT\n1: PRINT\n2: STOP")] {
        for target in [Target::Bare, Target::Banked] {
            let mut session = Session::new(NoFiles, Recorder::on());
            session.build(
                name,
                source.as_bytes(),
                &Options { target, checked: true, ..Options::default() },
            );
            let ran =
                session.recorder.snapshots().iter().map(|snapshot| (snapshot.stage, snapshot.pass));
            let place = |ran| {
                passes::all()
                    .position(|pass| (pass.0, pass.1) == ran)
                    .unwrap_or_else(|| panic!("{ran:?}"))
            };
            // The optimiser goes round its own passes.
            let places: Vec<_> =
                ran.map(|ran| (ran.0, place(ran))).filter(|ran| ran.0 != Stage::Optimise).collect();
            assert!(places.len() > 10 && places.is_sorted(), "{name}: {places:?}");
        }
    }
}
