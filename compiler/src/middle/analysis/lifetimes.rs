//! Array lifetimes: liveness for arrays, so that a buffer can lie over strings that are dead by the
//! time it is first used.
//!
//! Time is the main function's graph, and a call uses all that its callee may. An array is dead
//! before the buffer if no use of the buffer can lead to a use of it. So a line can be read over
//! its own prompt.
//!
//! But an empty array starts as zeros, so it is alive from the start in each cell that may be read
//! before it is written. Such cells are *exposed*. An access exposes all up to the highest that its
//! range allows, unless it keeps to the *text*: the cells that are exposed or have been written,
//! which run from the start and end in a 0. Two rules keep that so. A reference moves on only past
//! a cell that is not 0, or to store past a cell that it has stored to (`lead`). And after a store
//! of anything but 0, the next use is a store to that cell or the next (`is_continued`). So
//! `(printstring name)` exposes nothing after `readstring`, and `(printstring (+ name 1))` exposes
//! two cells.
//!
//! It needs ranges and points-to sets, and gives up on assembly and interrupts. Its time grows
//! faster than the program, so it is for those that may fit the bare machine. See Fabri, *Automatic
//! Storage Optimization*.

use super::Narrowed;
use crate::front::tree::ArrayId;
use crate::middle::ssa::{
    Binary, BlockId, Cfg, Definition, Definitions, Exit, Function, FunctionId,
};
use crate::middle::ssa::{Block, Instr, Op, Operand, Test};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

/// An array that is born late, with the arrays that it may lie over.
#[derive(Clone, Debug)]
pub struct Overlay {
    pub buffer: ArrayId,
    /// The cells at its start that may be read before they are written. Nothing may lie under them.
    pub exposed_cells: u32,
    pub dead_before: Vec<ArrayId>,
}

impl Overlay {
    /// For the longest array that starts empty.
    pub fn of(narrowed: &Narrowed) -> Option<Self> {
        let Narrowed { program, facts, .. } = narrowed;
        let empty = program.arrays.iter_enumerated().filter(|(_, array)| array.text.is_none());
        let (buffer, array) = empty.max_by_key(|(_, array)| array.length)?;
        let mut instrs = program.functions.iter().flat_map(Function::instrs);
        let is_opaque = program.handler.is_some() || instrs.any(|i| matches!(i.op, Op::Asm(_)));
        if is_opaque || facts.points_to.is_compared[buffer] {
            return None;
        }
        let (uses, main) = (Uses::of(narrowed, buffer), &program.functions[program.main]);
        let mut is_born = index_vec![false; main.blocks.len()];
        let mut pending: Vec<_> = uses.blocks_of_main().collect();
        while let Some(at) = pending.pop() {
            if !std::mem::replace(&mut is_born[at], true) {
                pending.extend(main.blocks[at].exit.edges().iter().map(|edge| edge.target));
            }
        }
        let is_dead =
            |&other: &ArrayId| Uses::of(narrowed, other).blocks_of_main().all(|at| !is_born[at]);
        let dead_before =
            program.arrays.indices().filter(|&id| id != buffer).filter(is_dead).collect();
        let exposed_cells = uses.exposed_cells().filter(|&cells| cells < array.length)?;
        Some(Self { buffer, exposed_cells, dead_before })
    }
}

/// The accesses of one array.
struct Uses<'a> {
    narrowed: &'a Narrowed,
    array: ArrayId,
    /// Whether a call of each function may access it.
    in_function: IndexVec<FunctionId, bool>,
    /// A callee may come by a reference to it other than as an argument.
    escapes: bool,
}

/// A reference as some other, plus a constant.
type Sum = (Operand, i32);

impl<'a> Uses<'a> {
    fn of(narrowed: &'a Narrowed, array: ArrayId) -> Self {
        let functions = &narrowed.program.functions;
        let in_function = index_vec![false; functions.len()];
        let mut uses = Self { narrowed, array, in_function, escapes: false };
        let mut callees =
            functions.iter_enumerated().filter(|(id, _)| *id != narrowed.program.main);
        uses.escapes = callees.any(|(id, function)| {
            let operands = function.blocks.iter().flat_map(Block::operands);
            let globals = function.instrs().filter(|instr| matches!(instr.op, Op::Get(_)));
            let mut sources =
                operands.filter(|o| o.is_constant()).chain(globals.map(|get| get.result.into()));
            sources.any(|source| uses.points_into(id, source))
        });
        while let Some(id) = functions.indices().find(|&id| {
            !uses.in_function[id]
                && (functions[id].instrs().any(|instr| uses.is_use(id, instr))
                    || functions[id].calls().any(|call| uses.in_function[call.callee]))
        }) {
            uses.in_function[id] = true;
        }
        uses
    }

    fn points_into(&self, id: FunctionId, reference: Operand) -> bool {
        self.narrowed.facts.points_to.of_operand(id, &reference).contains(&self.array)
    }

    fn is_use(&self, id: FunctionId, instr: &Instr) -> bool {
        match instr.op {
            Op::Load | Op::Store => self.points_into(id, instr.args[0]),
            Op::Call(callee) => {
                self.in_function[callee]
                    && (self.escapes || instr.args.iter().any(|&arg| self.points_into(id, arg)))
            }
            _ => false,
        }
    }

    fn blocks_of_main(&self) -> impl Iterator<Item = BlockId> {
        let program = &self.narrowed.program;
        let blocks = program.functions[program.main].blocks.iter_enumerated();
        blocks.filter_map(|(at, block)| {
            let leaves = matches!(block.exit, Exit::TailCall(..));
            (leaves || block.instrs.iter().any(|i| self.is_use(program.main, i))).then_some(at)
        })
    }

    /// `None` if there is no bound.
    fn exposed_cells(&self) -> Option<u32> {
        let program = &self.narrowed.program;
        let before_start = (Operand::Address(self.array, 0), -1);
        let mut cells =
            u32::from(!self.is_continued(program.main, (Function::ENTRY, 0), before_start));
        for (id, function) in program.functions.iter_enumerated() {
            for (at, block) in function.blocks.iter_enumerated() {
                for (index, instr) in block.instrs.iter().enumerate() {
                    if matches!(instr.op, Op::Call(_)) || !self.is_use(id, instr) {
                        continue;
                    }
                    let address = instr.args[0];
                    let is_open = instr.args.get(1).is_some_and(|&byte| byte != 0.into())
                        && !self.is_continued(id, (at, index + 1), as_sum(function, address));
                    cells = cells.max(match is_open {
                        // The next cell must then be one of the zeros.
                        true => self.highest_offset(id, at, address)? + 2,
                        false => {
                            self.lead(instr.op, (id, at, address), &mut FxHashSet::default())?
                        }
                    });
                }
            }
        }
        Some(cells)
    }

    fn highest_offset(&self, id: FunctionId, at: BlockId, reference: Operand) -> Option<u32> {
        let fact = self.narrowed.facts.at(&self.narrowed.program, id, at, reference);
        fact.base.map(|_| fact.range.high.max(0).cast_unsigned())
    }

    /// Whether, on every path from a position, the next use is a store to `cell` or the one after it.
    fn is_continued(&self, id: FunctionId, position: (BlockId, usize), cell: Sum) -> bool {
        let function = &self.narrowed.program.functions[id];
        let (mut pending, mut seen) = (vec![(position, cell)], FxHashSet::default());
        while let Some(((at, start), cell)) = pending.pop() {
            let distance = |reference| {
                let (root, offset) = as_sum(function, reference);
                Some(offset.wrapping_sub(cell.1)).filter(|d| root == cell.0 && (0..=1).contains(d))
            };
            let block = &function.blocks[at];
            match block.instrs[start..].iter().find(|instr| self.is_use(id, instr)) {
                Some(next) if next.op == Op::Store && distance(next.args[0]).is_some() => continue,
                None if !matches!(block.exit, Exit::Return(_) | Exit::TailCall(..)) => {}
                _ => return false,
            }
            for edge in block.exit.edges() {
                let target = &function.blocks[edge.target];
                let mut passed = target.params.iter().zip(&edge.args);
                let renamed =
                    passed.find_map(|(&param, &arg)| Some((param.into(), -distance(arg)?)));
                if renamed.is_none() && target.defined_values().any(|v| cell.0 == v.into()) {
                    return false;
                }
                let next = ((edge.target, 0), renamed.unwrap_or(cell));
                pending.extend(seen.insert(next).then_some(next));
            }
        }
        true
    }

    /// How many cells must be exposed for an access to lie in the text, or for a store, just after
    /// it. A loop is proved by induction: a reference in `assumed` is already being looked at.
    fn lead(
        &self,
        access: Op,
        (id, at, reference): (FunctionId, BlockId, Operand),
        assumed: &mut FxHashSet<(FunctionId, BlockId, Operand)>,
    ) -> Option<u32> {
        if !self.points_into(id, reference) || !assumed.insert((id, at, reference)) {
            return Some(0);
        }
        let (program, function) = (&self.narrowed.program, &self.narrowed.program.functions[id]);
        let definitions = Definitions::of(function);
        let sources: Vec<_> =
            match (reference.value().map(|v| (v, definitions.get(v))), as_sum(function, reference))
            {
                (Some((phi, Definition::Phi)), _) => {
                    definitions.incoming(phi).map(|(from, arg)| (id, from, arg)).collect()
                }
                (Some((_, Definition::Argument(index))), _) => {
                    let all = program.functions.iter_enumerated();
                    let calls =
                        all.flat_map(|(caller, code)| code.calls().map(move |call| (caller, call)));
                    let ours = calls.filter(|(_, call)| call.callee == id);
                    ours.map(|(caller, call)| (caller, call.block, call.args[index])).collect()
                }
                (Some(_), (before, 1)) if may_pass(function, at, before, access) => {
                    vec![(id, at, before)]
                }
                // Cell 0 is written before any other use, or else is exposed already.
                _ => return self.highest_offset(id, at, reference).map(|last| last + last.min(1)),
            };
        sources
            .into_iter()
            .try_fold(0, |most, from| Some(self.lead(access, from, assumed)?.max(most)))
    }
}

fn as_sum(function: &Function, reference: Operand) -> Sum {
    let definition = function.instrs().find(|instr| reference == instr.result.into());
    match (reference, definition.map(|instr| (instr.op, &instr.args[..]))) {
        (Operand::Address(array, offset), _) => (Operand::Address(array, 0), offset),
        (_, Some((Op::Binary(Binary::Add), &[root, Operand::Int(offset)]))) => (root, offset),
        _ => (reference, 0),
    }
}

/// Whether an access in a block may go on past `cell`: that was found not to be 0, or it was
/// written and the access is a store too.
fn may_pass(function: &Function, at: BlockId, cell: Operand, access: Op) -> bool {
    let cfg = Cfg::of(function);
    let touches = |instr: &Instr, op| instr.op == op && instr.args[0] == cell;
    function.blocks.iter_enumerated().any(|(id, block)| {
        let is_written = block.instrs.iter().any(|instr| touches(instr, Op::Store));
        let is_tested = matches!(&block.exit, Exit::Branch(Test::Equal, [byte, Operand::Int(0)], [_, no])
            if function.instrs().any(|i| *byte == i.result.into() && touches(i, Op::Load))
                && cfg.predecessors[no.target].len() == 1
                && cfg.dominates(no.target, at));
        is_tested || access == Op::Store && is_written && cfg.dominates(id, at)
    })
}
