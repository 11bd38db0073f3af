//! How many of each value's low bytes the program needs.

use super::{Addressing, Comparison, Facts};
use crate::ir::{
    Binary, BlockId, CallGraph, Exit, FunctionId, Instr, Op, Operand, Program, Value, Variable,
};
use crate::tree::GlobalId;
use index_vec::{IndexVec, index_vec};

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
pub fn operand_bytes(instr: &Instr, index: usize, width: u8, addressing: Addressing) -> u8 {
    let count = || match instr.args[1] {
        Operand::Int(count) => Some(count as u8 & 31),
        _ => None,
    };
    match (instr.op, index) {
        (op, _) if width == 0 && op.is_removable() => 0,
        (Op::Load | Op::Store, 0) => addressing.width(),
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

struct Search<'a> {
    program: &'a Program,
    facts: &'a Facts,
    widths: Widths,
    grew: bool,
}

impl Widths {
    pub fn of(program: &Program, facts: &Facts) -> Self {
        let widths = Self {
            values: program.functions.iter().map(|f| index_vec![0; f.values.len()]).collect(),
            results: index_vec![0; program.functions.len()],
            globals: index_vec![0; program.globals.len()],
            calls: CallGraph::of(program),
        };
        let mut search = Search { program, facts, widths, grew: true };
        while std::mem::take(&mut search.grew) {
            for (id, function) in program.functions.iter_enumerated() {
                function.blocks.indices().rev().for_each(|block| search.visit(id, block));
            }
        }
        search.widths
    }

    pub fn result(&self, function: FunctionId) -> u8 {
        self.results[self.calls.family[function]]
    }
}

fn raise(width: &mut u8, to: u8, grew: &mut bool) {
    *grew |= *width < to;
    *width = to.max(*width);
}

impl Search<'_> {
    fn demand(&mut self, id: FunctionId, block: BlockId, operand: Operand, bytes: u8) {
        if let Some(value) = operand.value().filter(|&value| bytes > self.widths.values[id][value])
        {
            let held_in = self.facts.at(self.program, id, block, operand).numbers().width();
            raise(&mut self.widths.values[id][value], bytes.min(held_in), &mut self.grew);
        }
    }

    fn demand_arguments(
        &mut self,
        id: FunctionId,
        block: BlockId,
        callee: FunctionId,
        args: &[Operand],
    ) {
        for (&arg, &param) in args.iter().zip(self.program.functions[callee].params()) {
            self.demand(id, block, arg, self.widths.values[callee][param]);
        }
    }

    fn visit(&mut self, id: FunctionId, at: BlockId) {
        let function = &self.program.functions[id];
        let block = &function.blocks[at];
        match &block.exit {
            Exit::Branch(test, sides, _) => {
                let facts = sides.map(|side| self.facts.at(self.program, id, at, side));
                let bytes = Comparison::of(*test, facts).bytes();
                sides.iter().for_each(|&side| self.demand(id, at, side, bytes));
            }
            Exit::Jump(edge) => {
                for (&arg, &param) in edge.args.iter().zip(&function.blocks[edge.target].params) {
                    self.demand(id, at, arg, self.widths.values[id][param]);
                }
            }
            Exit::Return(operand) => self.demand(id, at, *operand, self.widths.result(id)),
            Exit::TailCall(callee, args) => self.demand_arguments(id, at, *callee, args),
            Exit::Halt | Exit::Fault(_) => {}
        }
        for instr in block.instrs.iter().rev() {
            let width = self.widths.values[id][instr.result];
            match instr.op {
                Op::Call(callee) => {
                    let family = self.widths.calls.family[callee];
                    raise(&mut self.widths.results[family], width, &mut self.grew);
                    self.demand_arguments(id, at, callee, &instr.args);
                }
                Op::Get(Variable::Global(global)) => {
                    raise(&mut self.widths.globals[global], width, &mut self.grew);
                }
                Op::Set(Variable::Global(global)) => {
                    self.demand(id, at, instr.args[0], self.widths.globals[global]);
                }
                _ => {
                    for (index, &arg) in instr.args.iter().enumerate() {
                        self.demand(
                            id,
                            at,
                            arg,
                            operand_bytes(instr, index, width, self.facts.addressing),
                        );
                    }
                }
            }
        }
    }
}
