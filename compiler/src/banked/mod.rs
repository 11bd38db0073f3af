//! The back end of the banked target, from selected code to an image. docs/banked.md has the design.

mod bank;
mod flow;
mod gate;
mod link;
mod lower;
mod partition;
mod piece;
mod store;
mod writer;

use crate::diagnostic::Diagnostic;
use crate::map::{Build, Map};
use crate::options::OptLevel;
use crate::{lir, tree};
use bank::Plan;
use flow::Flow;
use partition::Partition;
use piece::{Code, Pieces};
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
    level: OptLevel,
) -> Result<Build, Diagnostic> {
    let pieces = lower::lower(&mut program);
    check_inline_asm(&pieces)?;
    let mut store = Store::lay_out(&program, &pieces);
    let flow = Flow::of(&pieces);
    let (plan, partition) = place(&pieces, &flow, level)?;
    let (image, items) = link::link(tree, &program, &plan, &partition, &mut store);
    store.check(&program)?;
    Ok(Build { image: image.encode(), map: Map { items, ..Map::default() } })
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
    let mut banks = bytes.div_ceil(160);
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
