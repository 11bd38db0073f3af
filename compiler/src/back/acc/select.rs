//! Instruction selection by templates: load the first operand, apply the second, store the result.
//!
//! ```text
//! v3 = add v1, 1      =>      LD [f.v1];  ADD 1;  ST [f.v3]
//! ```
//!
//! A word holds any value, so there are no widths and no registers to allocate. A caller stores
//! its arguments in the callee's parameters, and the result comes back in ACC.

use super::code::Argument::{self, Address, Indirect, Nothing, Number, Stack};
use super::code::{Code, Label, Line};
use super::frame::frame;
use super::runtime::{self, Routine};
use crate::front::tree::{self, ArrayId, GlobalId};
use crate::middle::analysis::Narrowed;
use crate::middle::ssa::{
    Binary, BlockId, CallGraph, Edge, Exit, FunctionId, Instr, Op, Operand, Test, Value, Variable,
};
use crate::support::fault::Fault;
use crate::support::origin::Origin;
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};
use tiny_lemon_vm::acc::Operation::{self, *};
use tiny_lemon_vm::acc::{INPUT, OUTPUT};

/// The words of stack that recursive calls may take. SP cannot be read, so a variable counts them.
const RECURSION_WORDS: i32 = 1 << 18;
/// Only a word of the stack can be followed as a pointer. Nothing interrupts, so the one just
/// beyond its top is free.
const POINTER: i32 = -1;

pub struct Selected {
    pub code: Code,
    /// The address of each array that the code names.
    pub arrays: IndexMap<ArrayId, i32>,
    /// The address after the last array.
    pub arrays_end: i32,
    /// The most that the stack can hold.
    pub stack_words: usize,
}

pub fn select(tree: &tree::Program, narrowed: &Narrowed) -> Selected {
    let program = &narrowed.program;
    let mut code = Code::default();
    let labels = program.functions.iter().map(|function| {
        let name = function.author.owner(tree).name;
        let entry = code.labels.push(name.clone());
        let others = (1..function.blocks.len()).map(|n| code.labels.push(format!("{name}.b{n}")));
        [entry].into_iter().chain(others).collect()
    });
    let mut selector = Selector {
        narrowed,
        graph: CallGraph::of(program),
        labels: labels.collect(),
        globals: tree.globals.iter().map(|global| code.variable(&global.name)).collect(),
        second: code.variable("operand"),
        depth: code.variable("depth"),
        overflow: None,
        words: FxHashMap::default(),
        routines: IndexMap::new(),
        function: program.main,
        block: BlockId::new(0),
        frame: IndexSet::new(),
        origin: Origin::routine("start"),
        // A cell lies between the ports and the first array, as between any two arrays.
        selected: Selected {
            code,
            arrays: IndexMap::new(),
            arrays_end: OUTPUT + 2,
            stack_words: 0,
        },
    };
    selector.set_globals();
    let reachable = program.reachable([program.main]);
    let others = program.functions.indices().filter(|&id| id != program.main && reachable[id]);
    [program.main].into_iter().chain(others).for_each(|id| selector.function(id));
    selector.finish()
}

struct Selector<'a> {
    narrowed: &'a Narrowed,
    graph: CallGraph,
    selected: Selected,
    labels: IndexVec<FunctionId, IndexVec<BlockId, Label>>,
    globals: IndexVec<GlobalId, Argument>,
    words: FxHashMap<(FunctionId, Value), Argument>,
    routines: IndexMap<Routine, Label>,
    /// A routine's second operand.
    second: Argument,
    /// The words that recursive calls have taken.
    depth: Argument,
    overflow: Option<Label>,
    function: FunctionId,
    block: BlockId,
    frame: IndexSet<Value>,
    origin: Origin,
}

impl Selector<'_> {
    fn emit<const N: usize>(&mut self, instructions: [(Operation, Argument); N]) {
        let lines = instructions.map(|(operation, argument)| Line::Do(operation, argument));
        self.selected.code.lines.extend(lines.map(|line| (line, self.origin)));
    }

    fn place(&mut self, label: Label) {
        self.selected.code.lines.push((Line::Label(label), self.origin));
    }

    /// The data file holds only bytes, so code sets any other first value.
    fn set_globals(&mut self) {
        for (id, global) in self.narrowed.program.globals.iter_enumerated() {
            match (self.globals[id], self.operand(global.initial)) {
                (Argument::Variable(word), Number(byte @ 0..=255)) => {
                    self.selected.code.variables[word].1 = byte as u8;
                }
                (word, value) => self.emit([(Ld, value), (St, word)]),
            }
        }
    }

    fn finish(mut self) -> Selected {
        if let Some(overflow) = self.overflow {
            self.origin = Origin::routine("stack overflow");
            self.place(overflow);
            self.exit(&Exit::Fault(Fault::StackOverflow));
            self.selected.stack_words += RECURSION_WORDS as usize;
        }
        for (routine, entry) in self.routines {
            routine.write(&mut self.selected.code, entry, self.second);
        }
        self.selected.stack_words += runtime::STACK_WORDS;
        self.selected
    }

    fn function(&mut self, id: FunctionId) {
        let function = &self.narrowed.program.functions[id];
        self.function = id;
        self.frame = frame(function, |op| self.may_come_back(op));
        self.selected.stack_words += self.frame.len() + 1;
        for (block_id, block) in function.blocks.iter_enumerated() {
            self.block = block_id;
            self.origin = block.instrs.first().map_or(block.origin, |first| first.origin);
            self.place(self.labels[id][block_id]);
            if block_id == BlockId::new(0) {
                self.push_frame(function.params());
            }
            block.instrs.iter().for_each(|instr| self.instruction(instr));
            self.origin = block.origin;
            self.exit(&block.exit);
        }
    }

    fn may_come_back(&self, op: Op) -> bool {
        let component = &self.graph.component;
        matches!(op, Op::Call(callee) if component[callee] == component[self.function])
    }

    fn push_frame(&mut self, parameters: &[Value]) {
        for value in self.frame.clone().into_iter().rev() {
            if parameters.contains(&value) {
                let passed = self.word(self.function, value);
                self.emit([(Ld, passed)]);
            }
            self.emit([(Push, Nothing)]);
        }
    }

    fn pop_frame(&mut self) {
        (0..self.frame.len()).for_each(|_| self.emit([(Pop, Nothing)]));
    }

    fn word(&mut self, function: FunctionId, value: Value) -> Argument {
        let code = &mut self.selected.code;
        *self.words.entry((function, value)).or_insert_with(|| {
            code.variable(format!("{}.v{}", code.labels[self.labels[function][0]], value.index()))
        })
    }

    fn operand(&mut self, operand: Operand) -> Argument {
        match operand {
            Operand::Int(number) => Number(number),
            Operand::Value(value) => match self.frame.get_index_of(&value) {
                Some(slot) => Stack(slot as i32),
                None => self.word(self.function, value),
            },
            Operand::Address(array, offset) => {
                let Selected { arrays, arrays_end, .. } = &mut self.selected;
                let start = *arrays.entry(array).or_insert(*arrays_end);
                let length = self.narrowed.program.arrays[array].length as i32;
                *arrays_end = (*arrays_end).max(start + length + 1);
                Number(start.wrapping_add(offset))
            }
        }
    }

    fn instruction(&mut self, instr: &Instr) {
        self.origin = instr.origin;
        let args: Vec<_> = instr.args.iter().map(|&operand| self.operand(operand)).collect();
        match instr.op {
            Op::Copy => self.emit([(Ld, args[0])]),
            Op::Binary(op) => self.binary(op, args[0], args[1]),
            Op::SignExtend(bytes @ 1..=3) => {
                let (half, whole) = (Number(1 << (8 * bytes - 1)), Number(1 << (8 * bytes)));
                self.emit([(Ld, args[0]), (Add, half), (Rem, whole), (Sub, half)]);
            }
            Op::SignExtend(_) => self.emit([(Ld, args[0])]),
            Op::Load => {
                let cell = self.cell(args[0]);
                self.emit([(Ld, cell)]);
            }
            Op::Store => {
                let cell = self.cell(args[0]);
                self.store_byte(instr.args[1], cell);
            }
            Op::Get(Variable::Global(id)) => self.emit([(Ld, self.globals[id])]),
            Op::Set(Variable::Global(id)) => self.emit([(Ld, args[0]), (St, self.globals[id])]),
            Op::ReadChar => self.emit([(Ld, Address(INPUT))]),
            Op::PrintChar => self.store_byte(instr.args[0], Address(OUTPUT)),
            Op::PrintText(text) => {
                for &byte in &self.narrowed.program.texts[text] {
                    self.emit([(Ld, Number(byte.into())), (St, Address(OUTPUT))]);
                }
            }
            Op::ReadNumber => self.call_routine(Routine::ReadNumber, &[]),
            Op::PrintNumber => self.call_routine(Routine::PrintNumber, &args),
            Op::Call(callee) => return self.call(callee, instr),
            Op::LastCell | Op::Get(_) | Op::Set(_) => unreachable!("gone once the IR is built"),
            Op::PortIn | Op::PortOut | Op::MaskInterrupts(_) | Op::Asm(_) => {
                unreachable!("machine forms have been refused")
            }
        }
        let result = self.operand(instr.result.into());
        self.emit([(St, result)]);
    }

    fn binary(&mut self, op: Binary, mut left: Argument, mut right: Argument) {
        if op.is_commutative() && (self.was_just_stored(right) || matches!(left, Number(_))) {
            std::mem::swap(&mut left, &mut right);
        }
        match (op, right) {
            (Binary::Add, _) => self.emit([(Ld, left), (Add, right)]),
            (Binary::Sub, _) => self.emit([(Ld, left), (Sub, right)]),
            (Binary::Mul, _) => self.emit([(Ld, left), (Mul, right)]),
            (Binary::Div, _) => self.emit([(Ld, left), (Div, right)]),
            (Binary::Rem, _) => self.emit([(Ld, left), (Rem, right)]),
            (Binary::Shl, Number(n @ 0..=31)) => self.emit([(Ld, left), (Mul, Number(1 << n))]),
            (Binary::Shr, Number(n @ 0..=30)) => self.emit([(Ld, left), (Div, Number(1 << n))]),
            (Binary::Shl, _) => self.call_routine(Routine::ShiftLeft, &[left, right]),
            (Binary::Shr, _) => self.call_routine(Routine::ShiftRight, &[left, right]),
            (Binary::And, Number(mask @ 0..=0x3FFF_FFFF)) if mask & (mask + 1) == 0 => {
                self.emit([(Ld, left), (Rem, Number(mask + 1))]);
            }
            (Binary::And, _) => self.call_routine(Routine::And, &[right, left]),
            // A sum counts the bits that both have twice: `or` wants them once, and `xor` not at all.
            (Binary::Or | Binary::Xor, _) => {
                self.binary(Binary::And, left, right);
                let surplus = if op == Binary::Or { 1 } else { 2 };
                self.emit([(Mul, Number(-surplus)), (Add, left), (Add, right)]);
            }
        }
    }

    fn was_just_stored(&self, word: Argument) -> bool {
        self.selected.code.lines.last().is_some_and(|&(line, _)| line == Line::Do(St, word))
    }

    /// The word that an address names.
    fn cell(&mut self, address: Argument) -> Argument {
        if let Number(address) = address {
            return Address(address);
        }
        self.emit([(Ld, address), (St, Stack(POINTER))]);
        Indirect(POINTER)
    }

    fn store_byte(&mut self, value: Operand, cell: Argument) {
        let Narrowed { program, facts, .. } = self.narrowed;
        let range = facts.at(program, self.function, self.block, value).numbers();
        let value = self.operand(value);
        self.emit([(Ld, value)]);
        if range.low < 0 || range.high > 255 {
            self.emit([(Rem, Number(256))]);
        }
        self.emit([(St, cell)]);
    }

    fn call_routine(&mut self, routine: Routine, operands: &[Argument]) {
        if let [_, second] = *operands {
            self.emit([(Ld, second), (St, self.second)]);
        }
        if let [first, ..] = *operands {
            self.emit([(Ld, first)]);
        }
        let labels = &mut self.selected.code.labels;
        let entry =
            *self.routines.entry(routine).or_insert_with(|| labels.push(routine.name().into()));
        self.emit([(Call, Argument::Label(entry))]);
    }

    fn call(&mut self, callee: FunctionId, instr: &Instr) {
        let (entry, result) = (self.pass(callee, &instr.args), self.operand(instr.result.into()));
        if !self.may_come_back(instr.op) {
            return self.emit([(Call, entry), (St, result)]);
        }
        let labels = &mut self.selected.code.labels;
        let overflow = *self.overflow.get_or_insert_with(|| labels.push("overflow".into()));
        let (depth, words) = (self.depth, Number(self.frame.len() as i32 + 1));
        self.emit([(Ld, depth), (Add, words), (St, depth)]);
        self.emit([(Sub, Number(RECURSION_WORDS)), (Jg, Argument::Label(overflow))]);
        self.emit([(Call, entry), (St, result), (Ld, depth), (Sub, words), (St, depth)]);
    }

    /// Sets a function's parameters, and gives its label.
    fn pass(&mut self, callee: FunctionId, arguments: &[Operand]) -> Argument {
        let parameters = self.narrowed.program.functions[callee].params().iter();
        let moves = parameters
            .zip(arguments)
            .map(|(&to, &from)| (self.word(callee, to), self.operand(from)));
        let moves = moves.collect();
        self.move_all(moves);
        Argument::Label(self.labels[callee][0])
    }

    /// A parallel copy, each move being `(to, from)`. A word that would be overwritten before it
    /// is read is set aside first.
    fn move_all(&mut self, mut moves: Vec<(Argument, Argument)>) {
        moves.retain(|(to, from)| to != from);
        let read: FxHashSet<_> = moves.iter().map(|&(_, from)| from).collect();
        moves.sort_by_key(|&(to, from)| (read.contains(&to), !self.was_just_stored(from)));
        let mut written = FxHashSet::default();
        for (to, from) in &mut moves {
            if written.contains(from) {
                let aside = self.selected.code.variable("aside");
                self.emit([(Ld, std::mem::replace(from, aside)), (St, aside)]);
            }
            written.insert(*to);
        }
        moves.into_iter().for_each(|(to, from)| self.emit([(Ld, from), (St, to)]));
    }

    fn jump(&mut self, edge: &Edge) {
        let parameters = &self.narrowed.program.functions[self.function].blocks[edge.target].params;
        let moves = parameters.iter().zip(&edge.args);
        let moves =
            moves.map(|(&to, &from)| (self.operand(to.into()), self.operand(from))).collect();
        self.move_all(moves);
        self.emit([(Jmp, Argument::Label(self.labels[self.function][edge.target]))]);
    }

    fn exit(&mut self, exit: &Exit) {
        match exit {
            Exit::Jump(edge) => self.jump(edge),
            Exit::Branch(test, sides, [taken, other]) => {
                // The flags come from the exact difference, so they are right for any two numbers.
                let [left, right] = sides.map(|side| self.operand(side));
                let turned = self.was_just_stored(right) || matches!(left, Number(_));
                let (left, right, less) =
                    if turned { (right, left, Jg) } else { (left, right, Jl) };
                let labels = &mut self.selected.code.labels;
                let label =
                    labels.push(format!("{}.then", labels[self.labels[self.function][self.block]]));
                let jump = if *test == Test::Equal { Je } else { less };
                self.emit([(Ld, left), (Sub, right), (jump, Argument::Label(label))]);
                self.jump(other);
                self.place(label);
                self.jump(taken);
            }
            Exit::Return(value) => {
                let value = self.operand(*value);
                self.emit([(Ld, value)]);
                self.pop_frame();
                self.emit([(Ret, Nothing)]);
            }
            Exit::TailCall(callee, arguments) => {
                let entry = self.pass(*callee, arguments);
                self.pop_frame();
                self.emit([(Jmp, entry)]);
            }
            Exit::Halt => self.emit([(Hlt, Nothing)]),
            Exit::Fault(fault) => self.emit([(Hlt, Number(fault.marker().into()))]),
        }
    }
}
