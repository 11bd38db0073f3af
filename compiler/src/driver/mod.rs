//! The driver: runs the passes from the core tree to an image, for the target that suits.

mod attempt;
pub mod audit;
mod depth;
mod forms;
mod heap;
pub mod options;
pub mod passes;
mod search;
pub mod session;
mod spend;
mod stages;
#[cfg(test)]
mod tests;

use crate::back::bare::Size;
use crate::back::stack::stack_use;
use crate::back::{acc, banked};
use crate::driver::options::{Cpu, Options, Target};
use crate::front::tree;
use crate::middle::analysis::{self, Narrowed};
use crate::middle::ssa;
use crate::middle::target::{Goal, TargetInfo};
use crate::object::map::{Build, Map, RAM_BYTES, StackUse, report};
use crate::support::choice::{Choices, Spending};
use crate::support::diagnostic::Diagnostic;
use crate::support::stage::{Recorder, Stage};
use attempt::Attempt;
pub use depth::depth_warning;
use forms::Image;
use stages::{Stages, Watch, may_fit};

/// With a `seed`, the back end's choices are random, in place of its search for the best.
fn build(
    tree: &tree::Program,
    (options, seed): (&Options, Option<u64>),
    watch: &mut Watch,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Build, Diagnostic> {
    watch.keep("resolve", || tree.clone());
    let build = if tree.is_first_order() {
        choose_target(tree, (options, seed), watch, warnings)?
    } else {
        let (start, mut later) = (watch.clone(), vec![]);
        let build = heap::with_heap(tree, (options, seed.is_some()), warnings, |tree, options| {
            (*watch, later) = (start.clone(), vec![]);
            watch.recorder.record(Stage::Represent, "represent", || tree.dump());
            watch.keep("represent", || tree.clone());
            choose_target(tree, (options, seed), watch, &mut later)
        });
        warnings.extend(later);
        build?
    };
    if options.cpu == Cpu::TinyLemon {
        watch.keep("link", || Image(build.image.clone()));
    }
    Ok(build)
}

fn choose_target(
    tree: &tree::Program,
    (options, seed): (&Options, Option<u64>),
    watch: &mut Watch,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Build, Diagnostic> {
    let program = ssa::build(tree, options.checked, &mut watch.recorder)?;
    let unchecked =
        options.checked.then(|| ssa::build(tree, false, &mut Recorder::off())).transpose()?;
    warnings.extend(analysis::foreseen_faults(tree, unchecked.as_ref().unwrap_or(&program)));
    let stages = |target| Stages { tree, program: &program, goal: options.goal(), target };
    let choices = || seed.map(Choices::random).unwrap_or_default();
    if options.cpu == Cpu::Accumulator {
        acc::refuse_machine_forms(&program)?;
        // Its arrays lie apart from the code, and from near address 0, as the banked target's do.
        let optimised = stages(TargetInfo::banked(&program)).optimise(&choices(), watch);
        return Ok(acc::build(tree, &optimised.narrowed, &mut watch.recorder));
    }
    let banked = |watch: &mut Watch| {
        let spending =
            if options.goal() == Goal::Speed { Spending::Freely } else { Spending::Never };
        build_banked(&stages(TargetInfo::banked(&program)), &choices().spending(spending), watch)
    };
    if options.target == Target::Banked {
        return banked(watch);
    }
    let mut bare_watch = watch.clone();
    let bare = build_bare(&stages(TargetInfo::BARE), (options, seed), &mut bare_watch);
    let is_too_deep = |build: &Build| {
        !build.map.stack.recursions().is_empty() && depth::always_overflows(&build.image)
    };
    let replacement = match &bare {
        _ if options.target == Target::Bare => None,
        Ok(build) if is_too_deep(build) => banked(watch).ok().map(|build| (build, too_deep())),
        Ok(_) => None,
        Err(map) => {
            let build = banked(watch)?;
            let needed = report::bytes_needed(map);
            let warning =
                if needed as usize > RAM_BYTES { too_large(needed, &build) } else { too_deep() };
            Some((build, warning))
        }
    };
    let Some((build, warning)) = replacement else {
        *watch = bare_watch;
        return bare.map_err(|map| report::does_not_fit(&map));
    };
    warnings.push(warning);
    Ok(build)
}

/// Fails with the map of a program that does not fit.
fn build_bare(
    stages: &Stages,
    (options, seed): (&Options, Option<u64>),
    watch: &mut Watch,
) -> Result<Build, Box<Map>> {
    let mut best = match seed {
        _ if stages.goal == Goal::Speed => spend::fewest_steps(stages, seed),
        Some(seed) => Attempt::new(stages, Choices::random(seed), &mut Watch::default()),
        None => search::search(stages),
    };
    let fits = matches!(best.layout.size, Size::Fits(_));
    // The stages that are shown are those of the image, or of the failure.
    if watch.is_on() && (fits || options.target == Target::Bare) {
        best = Attempt::new(stages, best.choices, watch);
    }
    let Attempt { selected, optimised, allocated, layout, .. } = best;
    let values = selected.values(stages, &optimised);
    let (values, symbols) = values.locate(stages.tree, |byte| layout.home(byte));
    let stack = if may_fit(&allocated) {
        stack_use(&layout.program, stages.tree)
    } else {
        StackUse::Unknown
    };
    let map = Map { items: layout.items(stages.tree), values, symbols, stack };
    if fits { Ok(Build { image: layout.image(), data: None, map }) } else { Err(map.into()) }
}

fn build_banked(
    stages: &Stages,
    choices: &Choices,
    watch: &mut Watch,
) -> Result<Build, Diagnostic> {
    let optimised = stages.optimise(choices, watch);
    refuse_references_in_assembly(&optimised.narrowed)?;
    let selected = stages.select(&optimised, choices, watch);
    let values = selected.values(stages, &optimised);
    let mut program = stages.allocate(&selected, choices, watch);
    stages.tighten(&mut program, choices, watch);
    banked::build(stages.tree, program, &values, stages.goal, &mut watch.recorder)
}

/// An array in the memory device has no address that assembly could use.
fn refuse_references_in_assembly(
    Narrowed { program, facts, .. }: &Narrowed,
) -> Result<(), Diagnostic> {
    for (id, function) in program.functions.iter_enumerated() {
        for instr in function.instrs().filter(|instr| matches!(instr.op, ssa::Op::Asm(_))) {
            if instr.args.iter().any(|arg| !facts.points_to.of_operand(id, arg).is_empty()) {
                let mut error =
                    Diagnostic::error("assembly cannot take a string on the banked target");
                error
                    .labels
                    .extend(instr.origin.span.map(|span| (span, "this is given a string".into())));
                return Err(error.help(
                    "pass its cells with `getchar`, or make the program fit `--target bare`",
                ));
            }
        }
    }
    Ok(())
}

fn too_deep() -> Diagnostic {
    Diagnostic::warning(
        "the program overflows the bare machine's stack, so it is built for the banked target",
    )
    .help("`--target banked` silences this")
}

fn too_large(needed: u32, banked: &Build) -> Diagnostic {
    Diagnostic::warning(
        "the program does not fit the bare machine, so it is built for the banked target",
    )
    .note(format!(
        "bare, it needs {needed} bytes and RAM has {RAM_BYTES}; the banked image has {} bytes",
        banked.image.len()
    ))
    .help("`--target bare` shows where the bytes go, and `--target banked` silences this")
}
