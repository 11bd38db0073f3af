//! The back end of the banked target, from selected code to an image. docs/banked.md has the design.

mod bank;
mod flow;
mod gate;
mod link;
mod lower;
mod partition;
mod piece;
mod print;
mod stack;
mod store;
mod writer;

use crate::back::lir::{self, Slot};
use crate::back::select::Values;
use crate::driver::options::OptLevel;
use crate::front::tree;
use crate::object::map::{Build, Map, Owner, OwnerKind};
use crate::support::diagnostic::Diagnostic;
use crate::support::stage::{Recorder, Stage};
use bank::Plan;
use flow::Flow;
use partition::Partition;
use piece::{Code, Pieces, Variable};
use rustc_hash::FxHashMap;
use store::Store;
use tiny_lemon_vm::devices::image::MAX_BANKS;

/// Banks for each gate.
const GATE_REACH: usize = 256;
/// What is sure to fit a bank beside the resident code and its own way in and out.
const MAX_ASM_BYTES: usize = 128;

/// Builds a program that was selected with far arrays.
pub fn build(
    tree: &tree::Program,
    mut program: lir::Program,
    values: &Values,
    level: OptLevel,
    recorder: &mut Recorder,
) -> Result<Build, Diagnostic> {
    let pieces = lower::lower(&mut program);
    check_inline_asm(&pieces)?;
    let source = Source { tree, program: &program, names: values.names(&program) };
    let mut store = Store::lay_out(&program, &pieces);
    recorder.record(Stage::Allocate, "lay out the store", || print::store(&source, &store));
    let flow = Flow::of(&pieces);
    let (plan, partition) = place(&pieces, &flow, level)?;
    recorder.record(Stage::Tighten, "cut into banks", || print::pieces(&source, &plan, &partition));
    let (image, items) = link::link(&source, &plan, &partition, &mut store);
    store.check(&program)?;
    let (values, symbols) = values.locate(tree, |byte| store.home(&program, byte));
    let stack = stack::worst_case(&source, &plan, &partition);
    Ok(Build { image: image.encode(), data: None, map: Map { items, values, symbols, stack } })
}

/// What the earlier stages know, for the map and the printed forms.
struct Source<'a> {
    tree: &'a tree::Program,
    program: &'a lir::Program,
    names: FxHashMap<Slot, String>,
}

impl Source<'_> {
    fn owner(&self, variable: Variable) -> Owner {
        let name = match variable {
            Variable::Slot(slot) => self.names.get(&slot).map_or("temporary", String::as_str),
            Variable::Cell(array, _) => &self.program.arrays[array].name,
        };
        Owner { kind: OwnerKind::Variable, name: name.into() }
    }
}

/// More banks need more gates, which leave less room in each bank.
fn place<'a>(
    pieces: &'a Pieces,
    flow: &'a Flow,
    level: OptLevel,
) -> Result<(Plan<'a>, Partition), Diagnostic> {
    let lines = pieces.all.iter().flat_map(|piece| &piece.lines);
    let bytes: usize = lines.map(|line| line.code.size()).sum();
    // A bank seldom holds more than this of the pieces' own code.
    let mut banks = bytes.div_ceil(160).min(MAX_BANKS);
    while banks <= MAX_BANKS {
        let gates = banks.div_ceil(GATE_REACH);
        let plan = Plan::new(pieces, flow, level, gates as u8);
        let partition = partition::partition(&plan);
        banks = partition.banks.len();
        if banks <= gates * GATE_REACH {
            return Ok((plan, partition));
        }
    }
    let error = Diagnostic::error("the program is too large for the memory device");
    Err(error.note(format!("its code needs about {banks} banks, and the limit is {MAX_BANKS}")))
}

fn check_inline_asm(pieces: &Pieces) -> Result<(), Diagnostic> {
    for line in pieces.all.iter().flat_map(|piece| &piece.lines) {
        if let Code::Asm { size: size @ MAX_ASM_BYTES.., .. } = line.code {
            let mut error = Diagnostic::error("this assembly is too long for a bank");
            error.labels.extend(line.origin.span.map(|span| (span, format!("{size} bytes"))));
            return Err(
                error.help(format!("split it into forms of less than {MAX_ASM_BYTES} bytes"))
            );
        }
    }
    Ok(())
}
