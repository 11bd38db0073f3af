//! The pipeline: every pass, in the order in which it runs.
//!
//! A pass either rewrites one form of the program, or translates it into the next. The rewrites run
//! from this table. The translations change the program's type, so `session.rs` and `stages.rs`
//! call them, and a test holds those calls to the order here. `forms.rs` says how the output of
//! each is printed, checked and run.

use crate::back::cells;
use crate::back::clean::{self, Settled};
use crate::back::lir::{Allocated, Selected, SlotSet};
use crate::back::{banked, tighten};
use crate::middle::optimise;
use crate::support::choice::{Choice, Choices, Subject};
use crate::support::stage::Stage;

pub struct Pass {
    pub name: &'static str,
    pub summary: &'static str,
    pub needs: Needs,
    pub work: Work,
}

/// What must be so for a pass to run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Needs {
    Nothing,
    /// Any level but `-O0`.
    Optimisation,
    /// That, and little enough code for a pass whose time grows faster than the program.
    SmallProgram,
    /// That, and all the code in RAM at once.
    ResidentCode,
}

#[derive(Clone, Copy)]
pub enum Work {
    Translate,
    /// The optimiser repeats its own passes in groups.
    Optimise(&'static [optimise::Pass]),
    Clean(fn(&mut Selected, &Context)),
    /// It is given settled code, and says whether it changed it.
    Tighten(fn(&mut Allocated, &Settled, &Context) -> bool),
    /// Each of these makes one small change. The first that finds one has it, round after round.
    Rounds(&'static [Pass]),
}

/// What a pass may know besides the code.
pub struct Context<'a> {
    pub choices: &'a Choices,
    /// The variables that must keep their own place, so that the debugger can show them.
    pub fixed: &'a SlotSet,
}

impl Context<'_> {
    /// Whether a pass that shares code, at the price of steps, should run.
    fn shares(&self, pass: &str) -> bool {
        !self.choices.spends(Choice::Unshare(Subject::of(pass)))
    }
}

use {Needs::*, Work::*};

const fn pass(name: &'static str, summary: &'static str, needs: Needs, work: Work) -> Pass {
    Pass { name, summary, needs, work }
}

const fn translate(name: &'static str, summary: &'static str) -> Pass {
    pass(name, summary, Nothing, Translate)
}

#[rustfmt::skip]
pub const PIPELINE: &[(Stage, &[Pass])] = &[
    (Stage::Read, &[
        translate("read", "Turns text into nested lists"),
    ]),
    (Stage::Expand, &[
        translate("expand", "Replaces each macro call and include by what it stands for"),
        translate("fix addresses", "Makes a stack machine's constant addresses into variables"),
    ]),
    (Stage::Resolve, &[
        translate("resolve", "Finds what each name means, and makes the core tree"),
        translate("lower", "Turns a stack machine's code into the core tree"),
    ]),
    (Stage::Represent, &[
        translate("represent", "Closure conversion and tagging: rewrites closures and data as numbers and arrays"),
    ]),
    (Stage::Ir, &[
        translate("lower", "Turns the tree into blocks of three-address code"),
        translate("promote", "mem2reg: turns local variables into SSA values"),
        translate("check indexes", "Under --checked, tests each index against its array"),
        translate("find last cells", "Tells readstring where the array that it is given ends"),
    ]),
    (Stage::Optimise, &[
        translate("as built", "The program as the optimiser gets it"),
        pass("optimise", "Simplifies the SSA", Optimisation, Optimise(optimise::PASSES)),
    ]),
    (Stage::Narrow, &[
        translate("narrow", "Proves a range for each value, and how many bytes of it are needed"),
    ]),
    (Stage::Select, &[
        translate("select", "Writes accumulator code for each byte of each value"),
        pass("inline routines", "Writes out each routine on wide values that has one caller", Optimisation,
            Clean(|program, _| cells::inline_single_calls(program))),
        pass("simplify jumps", "Removes empty blocks, and makes tail calls", Nothing,
            Clean(|program, _| _ = clean::simplify_jumps(program))),
        pass("share cells", "Lets wide values share their cells, and drops needless moves of them", Optimisation,
            Clean(|program, _| cells::share_cells(program))),
        pass("coalesce", "Merges variables that are copies of each other", Nothing,
            Clean(|program, context| clean::coalesce(program, context.fixed, context.choices))),
        pass("clean", "Propagates constants and copies, and applies the peephole rules", Optimisation,
            Clean(|program, context| clean::clean(program, context.choices))),
        pass("remove dead code", "Removes what nothing reads", Nothing,
            Clean(|program, _| clean::remove_dead_code(program))),
    ]),
    (Stage::Allocate, &[
        translate("allocate", "Gives registers to the variables that save most by them"),
    ]),
    (Stage::Tighten, &[
        translate("settle", "Cleans the code again, now that its registers are known"),
        pass("initial values", "Lets a variable start with the constant first stored in it", Optimisation,
            Tighten(|program, settled, _| tighten::start_with_constants(program, settled))),
        pass("hoist", "Moves what both arms of a branch do to before it", Optimisation,
            Tighten(|program, settled, _| tighten::hoist(program, &settled.liveness))),
        pass("merge tails", "Lets blocks that end alike share their end", SmallProgram,
            Tighten(|program, _, context| context.shares("tails") && tighten::merge_tails(program))),
        pass("small changes", "Each needs the analyses done again", SmallProgram, Rounds(&[
            pass("sink", "Moves what ends every way into a block to its start", SmallProgram,
                Tighten(|program, settled, _| tighten::sink(program, &settled.liveness))),
            pass("hoist again", "Hoists what sinking has uncovered", SmallProgram,
                Tighten(|program, settled, _| tighten::hoist(program, &settled.liveness))),
            pass("bias", "Lets a test subtract from A, where later constants can allow for it", SmallProgram,
                Tighten(|program, settled, _| tighten::bias_tests(program, &settled.liveness))),
            pass("fall through", "Lets one arm run on through the other", SmallProgram,
                Tighten(|program, settled, _| tighten::share_addition(program, settled))),
        ])),
        pass("skip carries", "Branches round the upper bytes of a sum that no carry reaches", Optimisation,
            Tighten(|program, settled, context| tighten::skip_carries(program, &settled.liveness, context.choices))),
        pass("keep addresses", "Sets a byte of the memory device's address only where it may have changed", Optimisation,
            Tighten(|program, _, context| context.choices.spends_freely() && banked::keep_addresses(program))),
        pass("copy tails", "Copies a short block to where it is jumped to from", Optimisation,
            Tighten(|program, _, context| tighten::copy_tails(program, context.choices))),
        pass("outline", "Makes a subroutine of each run of code that repeats enough", ResidentCode,
            Tighten(|program, _, context| context.shares("runs") && tighten::outline(program))),
        pass("call by BRK", "Calls one routine with a one-byte instruction", ResidentCode,
            Tighten(|program, _, context| context.shares("BRK") && tighten::call_by_break(program, context.choices))),
        translate("peephole", "Drops the accumulator CPU's loads of what it already holds"),
        translate("guard the stack", "Makes running out of the bare machine's stack a fault"),
        translate("cut into banks", "Groups the pieces of a banked program so that hot jumps stay near"),
    ]),
];

pub fn of_stage(stage: Stage) -> &'static [Pass] {
    PIPELINE.iter().find(|entry| entry.0 == stage).map_or(&[], |entry| entry.1)
}

/// The stage, name and summary of every pass that can be recorded, in order.
pub fn all() -> impl Iterator<Item = (Stage, &'static str, &'static str)> {
    let members = |pass: &'static Pass| -> Vec<_> {
        match pass.work {
            Optimise(passes) => passes.iter().map(|pass| (pass.name, pass.summary)).collect(),
            Rounds(passes) => passes.iter().map(|pass| (pass.name, pass.summary)).collect(),
            _ => vec![(pass.name, pass.summary)],
        }
    };
    PIPELINE.iter().flat_map(move |&(stage, passes)| {
        passes.iter().flat_map(members).map(move |(name, summary)| (stage, name, summary))
    })
}

/// What a recorded pass does, in a sentence.
pub fn summary(stage: Stage, name: &str) -> Option<&'static str> {
    all().find(|pass| (pass.0, pass.1) == (stage, name)).map(|pass| pass.2)
}
