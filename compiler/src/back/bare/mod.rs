//! Lays a bare program out in RAM and encodes it.
//!
//! From address 0 come the code, the strings and the variables that do not start as 0. Empty arrays
//! and the other variables lie in the zeros after them. The top of RAM has the interrupt vector, or
//! code that falls into the program's start when P wraps.

mod code;
mod data;
mod items;
mod order;
mod sharing;

pub use sharing::Sharing;

use crate::back::lir::{Argument, BlockId, Code, Exit, Imm, Kind, Liveness, Op, Program, Slot};
use crate::back::tighten::StackPlan;
use crate::front::tree::ArrayId;
use crate::object::map::RAM_BYTES;
use code::{Arranger, Line, Row, row_size};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexMap;
use tiny_lemon_vm::isa::{Instruction, Mode};

const RAM: u32 = RAM_BYTES as u32;
/// Code at the top of RAM makes the file 256 bytes long, which a small gain is not worth.
const WRAP_MUST_SAVE_ONE_IN: u32 = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Source,
    Shortest,
}

/// How large a program is. The lesser is the better.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Size {
    /// All of RAM but its longest run of zeros.
    Fits(u32),
    /// The bytes of RAM that it would need.
    TooLarge(u32),
}

impl Size {
    pub fn bytes(self) -> u32 {
        let (Self::Fits(bytes) | Self::TooLarge(bytes)) = self;
        bytes
    }
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub program: Program,
    pub size: Size,
    /// All of RAM, and more if the program does not fit.
    memory: Vec<u8>,
    lines: Vec<(u32, Line)>,
    blocks: IndexVec<BlockId, u32>,
    arrays: IndexMap<ArrayId, u32>,
    variables: IndexMap<Slot, u32>,
    /// The address of the vector.
    vector: Option<u32>,
    text_printer: u32,
}

pub fn lay_out(mut program: Program, stack: &StackPlan, sharing: &Sharing, order: Order) -> Layout {
    if order == Order::Source {
        let rows = [Arranger::plain(&program).in_source_order(), vec![]];
        return Layout::new(program, rows, stack, sharing, order);
    }
    code::share_endings(&mut program);
    let liveness = Liveness::prune(&mut program);
    let arranger = Arranger::clever(&program, &liveness);
    let straight = arranger.in_best_order(false);
    let may_wrap = !has_vector(&program, stack) && program.arrivals()[program.entry] > 1;
    let wrapped = may_wrap.then(|| arranger.in_best_order(true));
    let wrapped =
        wrapped.filter(|[bottom, top]| row_size(bottom) + row_size(top) < row_size(&straight[0]));
    let wrapped = wrapped.map(|rows| Layout::new(program.clone(), rows, stack, sharing, order));
    let straight = Layout::new(program, straight, stack, sharing, order);
    let pays = |wrapped: &Layout| match (wrapped.size, straight.size) {
        (Size::Fits(less), Size::Fits(more)) => {
            more.saturating_sub(less) * WRAP_MUST_SAVE_ONE_IN >= more
        }
        (less, more) => less < more,
    };
    wrapped.filter(pays).unwrap_or(straight)
}

fn has_vector(program: &Program, stack: &StackPlan) -> bool {
    stack.needs_vector
        || program.handler.is_some()
        || program.ops().any(|op| matches!(op.kind, Kind::Break(_)))
}

impl Layout {
    fn new(
        program: Program,
        [mut bottom, top]: [Row; 2],
        stack: &StackPlan,
        sharing: &Sharing,
        order: Order,
    ) -> Self {
        if stack.needs_vector && !program.blocks.iter().any(|block| block.exit == Exit::Halt) {
            bottom
                .push((None, code::routine("stack guard", &[(Instruction::Hlt, Argument::None)])));
        }
        let text_printer = row_size(&bottom);
        let text_form =
            |op: Op| if let Kind::Text { form, .. } = op.kind { Some(form) } else { None };
        if let Some(form) = program.ops().find_map(text_form) {
            bottom.push((None, code::routine("print text", &form.routine())));
        }
        let (arrays, end) = data::place_arrays(&program, sharing, row_size(&bottom));
        let has_vector = has_vector(&program, stack);
        let mut layout = Self {
            size: Size::Fits(0),
            memory: vec![],
            lines: vec![],
            blocks: index_vec![0; program.blocks.len()],
            arrays,
            variables: IndexMap::new(),
            vector: None,
            text_printer,
            program,
        };
        let top_size = row_size(&top) + u32::from(has_vector);
        layout.place_row(&bottom, 0);
        layout.place_row(&top, RAM.max(end + top_size) - top_size);
        let is_short = end + layout.program.used_variables().iter().count() as u32 + top_size > RAM;
        let needed = layout.place_variables(end, is_short || order == Order::Shortest) + top_size;
        layout.vector = has_vector.then_some(RAM.max(needed) - 1);
        layout.encode(needed);
        // No array may hold the last address.
        let needed = if layout.arrays.is_empty() { needed } else { needed.max(end + 1) };
        let longest_gap =
            layout.memory.split(|&byte| byte != 0).map(<[u8]>::len).max().unwrap_or(0);
        let fits = needed <= RAM && !stack.is_too_deep;
        layout.size =
            if fits { Size::Fits(RAM - longest_gap as u32) } else { Size::TooLarge(needed) };
        layout
    }

    fn place_row(&mut self, row: &Row, mut address: u32) {
        for (id, lines) in row {
            id.inspect(|&id| self.blocks[id] = address);
            for &line in lines {
                self.lines.push((address, line));
                address += line.size;
            }
        }
    }

    /// A variable lives in an operand byte if it is a pointer, if it starts as anything but 0, or
    /// if the layout is `thrifty`. The others get cells from `end` on, which read better in a
    /// listing. Gives the address after those.
    fn place_variables(&mut self, mut end: u32, thrifty: bool) -> u32 {
        for &(address, line) in &self.lines {
            if let Code::Instruction(_, Argument::Pointer(slot)) = line.code {
                self.variables.insert(slot, address + 1);
            }
        }
        let used = self.program.used_variables();
        for (address, line) in &mut self.lines {
            if let Code::Instruction(instruction, Argument::Variable(slot)) = &mut line.code
                && (thrifty || self.program.variables[slot.index()].initial != Imm::Byte(0))
                && !self.variables.contains_key(slot)
                && let Some(immediate) = instruction.with_mode(Mode::P)
            {
                *instruction = immediate;
                self.variables.insert(*slot, *address + 1);
            }
        }
        for slot in used.iter() {
            self.variables.entry(slot).or_insert_with(|| {
                end += 1;
                end - 1
            });
        }
        end
    }

    fn resolve(&self, imm: Imm) -> u8 {
        imm.resolve(|array| self.arrays[&array])
    }

    fn encode(&mut self, needed: u32) {
        let mut memory = vec![0; needed.max(RAM) as usize];
        for &(address, Line { code, offset, .. }) in &self.lines {
            let bytes = &mut memory[address as usize..];
            match code {
                Code::Marker(opcode) => bytes[0] = opcode,
                Code::Text(id, form, size) => {
                    bytes[..size.into()]
                        .copy_from_slice(&form.encode(&self.program.texts[id.index()]));
                }
                Code::Asm(id) => {
                    let asm = &self.program.asms[id];
                    bytes[..asm.code.len()].copy_from_slice(&asm.code);
                    asm.relocations
                        .iter()
                        .for_each(|&at| bytes[at] = bytes[at].wrapping_add(address as u8));
                }
                Code::Instruction(instruction, argument) => {
                    bytes[0] = instruction.opcode();
                    bytes[1..instruction.size()].fill(match argument {
                        Argument::None | Argument::Pointer(_) => 0,
                        Argument::Imm(imm) => self.resolve(imm),
                        Argument::Variable(slot) => self.variables[&slot] as u8,
                        Argument::Cell(array, offset) => {
                            self.arrays[&array].wrapping_add(offset) as u8
                        }
                        Argument::Block(id) => self.blocks[id] as u8,
                        Argument::TextPrinter => self.text_printer as u8,
                        Argument::Within(place) => (address - offset + u32::from(place)) as u8,
                    });
                }
            }
        }
        for (&slot, &address) in &self.variables {
            memory[address as usize] = self.resolve(self.program.variables[slot.index()].initial);
        }
        for (&id, &address) in &self.arrays {
            let cells =
                memory[address as usize..].iter_mut().zip(&self.program.arrays[id].contents);
            cells.for_each(|(cell, &imm)| *cell = self.resolve(imm));
        }
        if let Some(vector) = self.vector {
            memory[vector as usize] = self.vector_target() as u8;
        }
        self.memory = memory;
    }

    fn vector_target(&self) -> u32 {
        let by_break = self
            .program
            .ops()
            .find_map(|op| if let Kind::Break(callee) = op.kind { Some(callee) } else { None });
        let is_halt = |line: &&(u32, Line)| {
            line.1.code == Code::Instruction(Instruction::Hlt, Argument::None)
        };
        match self.program.handler.or(by_break) {
            Some(entry) => self.blocks[entry],
            None => self.lines.iter().find(is_halt).expect("one was added if there was none").0,
        }
    }

    /// The bytes of the image. An empty one would not be told from a damaged file.
    pub fn image(&self) -> Vec<u8> {
        let length = self.memory.iter().rposition(|&byte| byte != 0).map_or(1, |last| last + 1);
        self.memory[..length].to_vec()
    }
}
