//! The back end: from the core tree to an image for either target.

mod attempt;
mod search;
mod stages;

use crate::choice::Choices;
use crate::diagnostic::Diagnostic;
use crate::layout::Size;
use crate::map::{Build, Map, RAM_BYTES, StackUse, report};
use crate::narrow::{self, Addressing, Narrowed};
use crate::options::{Options, Target};
use crate::stage::Recorder;
use crate::{banked, ir, tree};
use attempt::Attempt;
use stages::Stages;

/// Yields nothing exactly when it has reported an error.
pub fn build(
    tree: &tree::Program,
    options: &Options,
    recorder: &mut Recorder,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Build> {
    let program = ir::build(tree, options.checked, recorder);
    let unchecked = options.checked.then(|| ir::build(tree, false, &mut Recorder::off()));
    diagnostics.extend(narrow::foreseen_faults(unchecked.as_ref().unwrap_or(&program)));
    let stages = |addressing| Stages { tree, program: &program, level: options.level, addressing };
    let mut too_large = None;
    if options.target != Target::Banked {
        match build_bare(&stages(Addressing::Near), options, recorder) {
            Ok(build) => return Some(build),
            Err(map) if options.target == Target::Auto => {
                too_large = Some(report::bytes_needed(&map))
            }
            Err(map) => {
                diagnostics.push(report::does_not_fit(&map));
                return None;
            }
        }
    }
    match build_banked(&stages(Addressing::far(&program)), recorder) {
        Ok(build) => {
            diagnostics.extend(too_large.map(|needed| fell_back(needed, &build)));
            Some(build)
        }
        Err(error) => {
            diagnostics.push(error);
            None
        }
    }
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
            let named =
                levels.iter().map(|&(author, bytes)| (author.owner(stages.tree).name, bytes));
            StackUse::Recursive(named.collect())
        }
    };
    let items = best.layout.items(stages.tree, &values);
    let (values, symbols) = values.locate(stages.tree, |byte| best.layout.home(byte));
    let map = Map { items, values, symbols, stack };
    if fits { Ok(Build { image: best.layout.image(), map }) } else { Err(map) }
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
        for instr in function.instrs().filter(|instr| matches!(instr.op, ir::Op::Asm(_))) {
            if instr.args.iter().any(|arg| !facts.targets.of_operand(id, arg).is_empty()) {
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

fn fell_back(needed: u32, banked: &Build) -> Diagnostic {
    Diagnostic::warning(
        "the program does not fit the bare machine, so it is built for the banked target",
    )
    .note(format!(
        "bare, it needs {needed} bytes and RAM has {RAM_BYTES}; the banked image has {} bytes",
        banked.image.len()
    ))
    .help("`--target bare` shows where the bytes go, and `--target banked` silences this")
}
