//! Demanded bytes: a backward dataflow analysis of how many of each value's low bytes the program
//! needs. A value's width is the lesser of that and what its range takes.
//!
//! ```text
//! before              | after narrowing
//! function main       | function main
//!   b0:               |   b0:
//!     v0 = readnumber |     v0 = readnumber ; any, 2 bytes
//!     v1 = mul v0, v0 |     v1 = mul v0, v0 ; any, 2 bytes
//!     v2 = shr v1, 8  |     v2 = shr v1, 8  ; -8388608..8388607, 1 byte
//!     printchar v2    |     printchar v2
//!     halt            |     halt
//! ```
//!
//! It needs the ranges. It promises that the bytes above a width are unused or follow from the
//! range. See Stephenson, Babb and Amarasinghe, *Bitwidth Analysis with Application to Silicon
//! Compilation*.

use super::{Comparison, Facts};
use crate::front::tree::GlobalId;
use crate::middle::ssa::{
    Binary, BlockId, CallGraph, Definition, Definitions, Exit, FunctionId, Instr, Op, Operand,
    Program, Value, Variable,
};
use crate::middle::target::TargetInfo;
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

/// The bytes that are computed and kept. The bytes above are either unused or follow from the range.
#[derive(Clone, Debug)]
pub struct Widths {
    pub values: IndexVec<FunctionId, IndexVec<Value, u8>>,
    /// Indexed by the function that names a family of tail calls.
    pub results: IndexVec<FunctionId, u8>,
    pub globals: IndexVec<GlobalId, u8>,
    pub calls: CallGraph,
}

/// The low bytes of operand `index` that decide `width` bytes of an instruction's result.
/// Calls and globals are left to the caller.
pub fn operand_bytes(instr: &Instr, index: usize, width: u8, target: TargetInfo) -> u8 {
    let count = || match instr.args[1] {
        Operand::Int(count) => Some(count as u8 & 31),
        _ => None,
    };
    match (instr.op, index) {
        (op, _) if width == 0 && op.is_removable() => 0,
        (Op::Load | Op::Store, 0) => target.address_bytes,
        (Op::Binary(Binary::Shl | Binary::Shr), 1) => 1,
        (Op::Binary(Binary::Shl), _) => width.saturating_sub(count().unwrap_or(0) / 8),
        (Op::Binary(Binary::Shr), _) => {
            count().map_or(4, |count| (width + count.div_ceil(8)).min(4))
        }
        (Op::Binary(Binary::Div | Binary::Rem) | Op::PrintNumber, _) => 4,
        (Op::Binary(_) | Op::Copy, _) => width,
        (Op::SignExtend(bytes), _) => width.min(bytes),
        _ => 1,
    }
}

/// Something that has a width.
#[derive(Clone, Copy)]
enum Holder {
    Value(FunctionId, Value),
    /// The result of the family of tail calls that this function names.
    Result(FunctionId),
    Global(GlobalId),
}

/// An operand, and the block that uses it.
type Use = (FunctionId, BlockId, Operand);

/// A worklist: whenever something grows wider, what it is made from is looked at again.
struct Search<'a> {
    program: &'a Program,
    facts: &'a Facts,
    widths: Widths,
    grown: Vec<Holder>,
    /// For each function its calls, for each family its returns, and for each global its `set`s.
    calls: IndexVec<FunctionId, Vec<(FunctionId, BlockId, &'a [Operand])>>,
    returns: IndexVec<FunctionId, Vec<Use>>,
    sets: IndexVec<GlobalId, Vec<Use>>,
}

impl Widths {
    pub fn of(program: &Program, facts: &Facts) -> Self {
        let widths = Self {
            values: program.functions.iter().map(|f| index_vec![0; f.values.len()]).collect(),
            results: index_vec![0; program.functions.len()],
            globals: index_vec![0; program.globals.len()],
            calls: CallGraph::of(program),
        };
        let mut search = Search {
            program,
            facts,
            widths,
            grown: vec![],
            calls: index_vec![vec![]; program.functions.len()],
            returns: index_vec![vec![]; program.functions.len()],
            sets: index_vec![vec![]; program.globals.len()],
        };
        for (id, function) in program.functions.iter_enumerated() {
            function
                .calls()
                .for_each(|call| search.calls[call.callee].push((id, call.block, call.args)));
            function.blocks.indices().for_each(|at| search.start_from(id, at));
        }
        let definitions: IndexVec<FunctionId, _> =
            program.functions.iter().map(Definitions::of).collect();
        while let Some(holder) = search.grown.pop() {
            search.pass_back(holder, &definitions);
        }
        search.widths
    }

    fn of_holder(&mut self, holder: Holder) -> &mut u8 {
        match holder {
            Holder::Value(function, value) => &mut self.values[function][value],
            Holder::Result(family) => &mut self.results[family],
            Holder::Global(global) => &mut self.globals[global],
        }
    }
}

impl Search<'_> {
    fn raise(&mut self, holder: Holder, bytes: u8) {
        let width = self.widths.of_holder(holder);
        if *width < bytes {
            *width = bytes;
            self.grown.push(holder);
        }
    }

    fn demand(&mut self, (id, block, operand): Use, bytes: u8) {
        if let Some(value) = operand.value().filter(|&value| bytes > self.widths.values[id][value])
        {
            let held_in = self.facts.at(self.program, id, block, operand).numbers().width();
            self.raise(Holder::Value(id, value), bytes.min(held_in));
        }
    }

    fn demand_operands(&mut self, id: FunctionId, at: BlockId, instr: &Instr, width: u8) {
        for (index, &arg) in instr.args.iter().enumerate() {
            self.demand((id, at, arg), operand_bytes(instr, index, width, self.facts.target));
        }
    }

    /// Demands what a block's tests and effects need, and notes what it passes to other functions.
    fn start_from(&mut self, id: FunctionId, at: BlockId) {
        let block = &self.program.functions[id].blocks[at];
        for instr in &block.instrs {
            match instr.op {
                Op::Call(_) => {}
                Op::Set(Variable::Global(global)) => {
                    self.sets[global].push((id, at, instr.args[0]))
                }
                _ => self.demand_operands(id, at, instr, 0),
            }
        }
        match &block.exit {
            Exit::Branch(test, sides, _) => {
                let facts = sides.map(|side| self.facts.at(self.program, id, at, side));
                let bytes = Comparison::of(*test, facts).bytes();
                sides.iter().for_each(|&side| self.demand((id, at, side), bytes));
            }
            Exit::Return(result) => {
                self.returns[self.widths.calls.family[id]].push((id, at, *result))
            }
            Exit::TailCall(..) | Exit::Jump(_) | Exit::Halt | Exit::Fault(_) => {}
        }
    }

    fn pass_back(&mut self, holder: Holder, definitions: &IndexVec<FunctionId, Definitions>) {
        let width = *self.widths.of_holder(holder);
        let sources: SmallVec<[Use; 4]> = match holder {
            Holder::Result(family) => SmallVec::from_slice(&self.returns[family]),
            Holder::Global(global) => SmallVec::from_slice(&self.sets[global]),
            Holder::Value(id, value) => match definitions[id].get(value) {
                Definition::Argument(index) => self.calls[id]
                    .iter()
                    .map(|&(caller, at, args)| (caller, at, args[index]))
                    .collect(),
                Definition::Phi => {
                    definitions[id].incoming(value).map(|(from, arg)| (id, from, arg)).collect()
                }
                Definition::Instr(instr) => {
                    return match instr.op {
                        Op::Call(callee) => {
                            self.raise(Holder::Result(self.widths.calls.family[callee]), width)
                        }
                        Op::Get(Variable::Global(global)) => {
                            self.raise(Holder::Global(global), width)
                        }
                        _ => self.demand_operands(id, definitions[id].block(value), instr, width),
                    };
                }
            },
        };
        sources.into_iter().for_each(|source| self.demand(source, width));
    }
}
