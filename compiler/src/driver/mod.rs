//! The back end: from the core tree to an image for either target.

mod attempt;
pub mod audit;
mod depth;
pub mod options;
mod search;
pub mod session;
mod stages;

use crate::back::bare::Size;
use crate::back::tighten::Level;
use crate::back::{acc, banked};
use crate::driver::options::{Cpu, Options, Target};
use crate::front::tree;
use crate::middle::analysis::{self, Narrowed};
use crate::middle::ssa;
use crate::middle::target::TargetInfo;
use crate::object::map::{Build, Map, RAM_BYTES, Recursion, StackUse, report};
use crate::support::choice::Choices;
use crate::support::diagnostic::Diagnostic;
use crate::support::stage::Recorder;
use attempt::Attempt;
pub use depth::depth_warning;
use stages::Stages;

/// Yields nothing exactly when it has reported an error.
pub fn build(
    tree: &tree::Program,
    options: &Options,
    recorder: &mut Recorder,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Build> {
    try_build(tree, options, recorder, diagnostics).map_err(|error| diagnostics.push(error)).ok()
}

fn try_build(
    tree: &tree::Program,
    options: &Options,
    recorder: &mut Recorder,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Build, Diagnostic> {
    let program = ssa::build(tree, options.checked, recorder)?;
    let unchecked =
        options.checked.then(|| ssa::build(tree, false, &mut Recorder::off())).transpose()?;
    warnings.extend(analysis::foreseen_faults(tree, unchecked.as_ref().unwrap_or(&program)));
    let stages = |target| Stages { tree, program: &program, level: options.level, target };
    if options.cpu == Cpu::Accumulator {
        acc::refuse_machine_forms(&program)?;
        // Its arrays lie apart from the code, and from near address 0, as the banked target's do.
        let optimised =
            stages(TargetInfo::banked(&program)).optimise(&Choices::default(), recorder);
        return Ok(acc::build(tree, &optimised.narrowed, recorder));
    }
    let banked =
        |recorder: &mut Recorder| build_banked(&stages(TargetInfo::banked(&program)), recorder);
    if options.target == Target::Banked {
        return banked(recorder);
    }
    let mut bare_recorder = recorder.clone();
    let bare = build_bare(&stages(TargetInfo::BARE), options, &mut bare_recorder);
    let is_too_deep = |build: &Build| {
        !build.map.stack.recursions().is_empty() && depth::always_overflows(&build.image)
    };
    let replacement = match &bare {
        _ if options.target == Target::Bare => None,
        Ok(build) if is_too_deep(build) => banked(recorder).ok().map(|build| (build, too_deep())),
        Ok(_) => None,
        Err(map) => {
            let build = banked(recorder)?;
            let needed = report::bytes_needed(map);
            let warning =
                if needed as usize > RAM_BYTES { too_large(needed, &build) } else { too_deep() };
            Some((build, warning))
        }
    };
    let Some((build, warning)) = replacement else {
        *recorder = bare_recorder;
        return bare.map_err(|map| report::does_not_fit(&map));
    };
    warnings.push(warning);
    Ok(build)
}

/// Fails with the map of a program that does not fit.
fn build_bare(stages: &Stages, options: &Options, recorder: &mut Recorder) -> Result<Build, Map> {
    let mut best = match options.random_choices {
        Some(seed) => Attempt::new(stages, Choices::random(seed), &mut Recorder::off()),
        None => search::search(stages),
    };
    let fits = matches!(best.layout.size, Size::Fits(_));
    // The stages that are shown are those of the image, or of the failure.
    if recorder.is_on() && (fits || options.target == Target::Bare) {
        best = Attempt::new(stages, best.choices, recorder);
    }
    let values = best.selected.values(stages, &best.optimised);
    let stack = match &best.stack.levels[..] {
        [] => StackUse::Bounded(best.stack.deepest),
        levels => {
            let recursion = |level: &Level| Recursion {
                function: level.author.owner(stages.tree).name,
                bytes: level.bytes,
                most_levels: Some(level.room / level.bytes),
            };
            StackUse::Recursive(levels.iter().map(recursion).collect())
        }
    };
    let items = best.layout.items(stages.tree, &values);
    let (values, symbols) = values.locate(stages.tree, |byte| best.layout.home(byte));
    let map = Map { items, values, symbols, stack };
    if fits { Ok(Build { image: best.layout.image(), data: None, map }) } else { Err(map) }
}

fn build_banked(stages: &Stages, recorder: &mut Recorder) -> Result<Build, Diagnostic> {
    let choices = Choices::default();
    let optimised = stages.optimise(&choices, recorder);
    refuse_references_in_assembly(&optimised.narrowed)?;
    let selected = stages.select(&optimised, &choices, recorder);
    let values = selected.values(stages, &optimised);
    banked::build(stages.tree, selected.program, &values, stages.level, recorder)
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
