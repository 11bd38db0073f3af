//! The back end of the banked target, from allocated code to an image. docs/banked.md has the design.

mod addresses;
mod bank;
mod flow;
mod frames;
mod gate;
mod link;
mod lower;
mod order;
mod partition;
mod piece;
mod ports;
mod print;
mod settings;
mod store;

pub use addresses::keep_addresses;

use crate::back::lir::{Allocated, Names};
use crate::back::machine::{Code, Variable, size_of_lines};
use crate::back::select::Values;
use crate::back::stack::{Bound, INTERRUPT_BYTES};
use crate::front::tree;
use crate::middle::target::Goal;
use crate::object::map::{Build, Map, Owner, OwnerKind, StackUse};
use crate::support::diagnostic::Diagnostic;
use crate::support::stage::{Recorder, Stage};
use bank::Plan;
use flow::{Flow, MAX_NESTING};
use gate::{FAR_FRAME, NEAR_FRAME};
use partition::Partition;
use piece::Pieces;
use store::Store;
use tiny_lemon_vm::devices::image::MAX_BANKS;

/// Banks for each gate.
const GATE_REACH: usize = 256;
/// What is sure to fit a bank beside the resident code and its own way in and out.
const MAX_ASM_BYTES: u16 = 128;

/// Builds a program that was selected with far arrays.
pub fn build(
    tree: &tree::Program,
    mut program: Allocated,
    values: &Values,
    goal: Goal,
    recorder: &mut Recorder,
) -> Result<Build, Diagnostic> {
    let mut pieces = lower::lower(&mut program, goal);
    if goal == Goal::Speed {
        ports::keep_ports(&mut pieces);
        order::order_by_heat(&mut pieces);
    }
    check_inline_asm(&pieces)?;
    let source = Source { tree, program: &program, names: program.names(tree) };
    let mut store = Store::lay_out(&program, &pieces);
    let flow = Flow::of(&pieces);
    let (plan, partition) = place(&pieces, &flow, goal)?;
    recorder.record(Stage::Tighten, "cut into banks", || print::pieces(&source, &plan, &partition));
    let (image, items) = link::link(&source, &plan, &partition, &mut store);
    store.check(&program)?;
    let (values, symbols) = values.locate(tree, |byte| store.home(&program, byte));
    let stack = stack_use(&source, &partition);
    Ok(Build {
        image: image.encode(),
        data: None,
        map: Map { items, values, symbols, stack, ..Map::default() },
    })
}

/// What the earlier stages know, for the map and the printed forms.
struct Source<'a> {
    tree: &'a tree::Program,
    program: &'a Allocated,
    names: Names<'a>,
}

impl Source<'_> {
    fn owner(&self, variable: Variable) -> Owner {
        let name = match variable {
            Variable::Slot(slot) => self.names.get(&slot).map_or("temporary", |name| name.0),
            Variable::Cell(array, _) => &self.program.arrays[array].name,
        };
        Owner { kind: OwnerKind::Variable, name: name.into() }
    }
}

/// More banks need more gates, which leave less room in each bank.
fn place<'a>(
    pieces: &'a Pieces,
    flow: &'a Flow,
    goal: Goal,
) -> Result<(Plan<'a>, Partition), Diagnostic> {
    let bytes: usize = pieces.all.iter().map(|piece| size_of_lines(&piece.lines) as usize).sum();
    // A bank seldom holds more than this of the pieces' own code.
    let mut banks = bytes.div_ceil(160).min(MAX_BANKS);
    while banks <= MAX_BANKS {
        let gates = banks.div_ceil(GATE_REACH);
        let mut plan = Plan::new(pieces, flow, goal, gates as u8);
        let partition = partition::partition(&plan);
        banks = partition.banks.len();
        if banks <= gates * GATE_REACH {
            if goal == Goal::Speed {
                plan.is_uncopied = partition.uncopied();
            }
            return Ok((plan, partition));
        }
    }
    let error = Diagnostic::error("the program is too large for the memory device");
    Err(error.note(format!("its code needs about {banks} banks, and the limit is {MAX_BANKS}")))
}

/// The deep stack's bytes for each level of recursion, or else a bound on the CPU's stack.
fn stack_use(Source { tree, program, .. }: &Source, partition: &Partition) -> StackUse {
    /// The three bytes that the program starts with, and the four that a far jump may need.
    const FIXED_BYTES: u32 = 7;
    /// A handler is called from a stub, and saves the device's address, and I and O.
    const HANDLER_BYTES: u32 = INTERRUPT_BYTES + FAR_FRAME + 3 + 2;
    let bound = Bound::of(program, if partition.banks.len() == 1 { NEAR_FRAME } else { FAR_FRAME });
    if !bound.recursive_calls.is_empty() {
        return StackUse::Recursive(bound.recursions(tree, |_| None));
    }
    let most = MAX_NESTING * FAR_FRAME + bound.largest_frame;
    let from = |root| FIXED_BYTES + most.min(bound.heights[root]);
    StackUse::Bounded(
        from(program.entry) + program.handler.map_or(0, |root| HANDLER_BYTES + from(root)),
    )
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
