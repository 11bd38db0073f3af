//! Lays a bare program out in RAM and encodes it.
//!
//! From address 0 come the code, the strings and the variables that do not start as 0. Empty arrays
//! and the other variables lie in the zeros after them. The top of RAM has the interrupt vector, or
//! code that falls into the program's start when P wraps.
//!
//! A program with wide values in cells needs the bottom of RAM for them. It lies at the top, and the
//! zeros below it run as NOPs once, at the start.

mod code;
mod data;
mod items;
mod order;
mod sharing;
mod steps;

pub use sharing::Sharing;

use crate::back::lir::{Allocated, Exit, Imm, Kind, Op};
use crate::back::machine::{
    Argument, Code, Label, Line, Section, Symbols, Variable, WIDENER, size_of_lines, text_printer,
    widener,
};
use crate::back::stack::StackPlan;
use crate::front::tree::ArrayId;
use crate::object::map::RAM_BYTES;
use crate::support::origin::Origin;
use code::{Arranger, Row};
use indexmap::IndexMap;
use tiny_lemon_vm::isa::Instruction;

const HALT: Code = Code::Instruction(Instruction::Hlt, Argument::None);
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
    pub program: Allocated,
    pub size: Size,
    /// The bytes of RAM that it uses, with those that start as 0.
    pub bytes_needed: u32,
    /// All of RAM, and more if the program does not fit.
    memory: Vec<u8>,
    section: Section,
    arrays: IndexMap<ArrayId, u32>,
    /// The address of the vector.
    vector: Option<u32>,
}

pub fn lay_out(
    mut program: Allocated,
    stack: &StackPlan,
    sharing: &Sharing,
    order: Order,
) -> Layout {
    if order == Order::Source {
        let rows = [Arranger::plain(&program).in_source_order(), vec![]];
        return Layout::new(program, rows, stack, sharing, order);
    }
    code::share_endings(&mut program);
    program.recount_shared_blocks();
    let liveness = program.remove_dead_code();
    let arranger = Arranger::clever(&program, &liveness);
    let straight = arranger.in_best_order(false);
    let may_wrap = !has_vector(&program, stack) && code::loops_to_address_0(&program);
    let wrapped = may_wrap.then(|| arranger.in_best_order(true));
    let wrapped = wrapped.filter(|[bottom, top]| {
        size_of_lines(bottom) + size_of_lines(top) < size_of_lines(&straight[0])
    });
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

fn has_vector(program: &Allocated, stack: &StackPlan) -> bool {
    stack.needs_vector || interrupt_routine(program).is_some()
}

fn interrupt_routine(program: &Allocated) -> Option<Label> {
    let by_break = |op: Op| match op.kind {
        Kind::Break(callee) => Some(Label::Block(callee)),
        Kind::Wide { by_break: true, .. } => Some(WIDENER),
        _ => None,
    };
    program.handler.map(Label::Block).or_else(|| program.ops().find_map(by_break))
}

impl Layout {
    fn new(
        program: Allocated,
        [mut bottom, top]: [Row; 2],
        stack: &StackPlan,
        sharing: &Sharing,
        order: Order,
    ) -> Self {
        if stack.needs_vector && !program.blocks.iter().any(|block| block.exit == Exit::Halt) {
            bottom.push(Line { code: HALT, origin: Origin::routine("stack guard") });
        }
        let text_form =
            |op: Op| if let Kind::Text { form, .. } = op.kind { Some(form) } else { None };
        if let Some(form) = program.ops().find_map(text_form) {
            bottom.extend(text_printer(form).lines);
        }
        if let Some(cells) =
            program.cells.filter(|_| program.ops().any(|op| op.kind.wide().is_some()))
        {
            bottom.extend(widener(cells, interrupt_routine(&program) == Some(WIDENER)).lines);
        }
        let (rows, is_thrifty) = ([bottom, top], order == Order::Shortest);
        let low = Self::place(program, &rows, stack, (sharing, is_thrifty), 0);
        match RAM.saturating_sub(low.bytes_needed) {
            gap @ 1.. if low.program.cells.is_some() => {
                Self::place(low.program, &rows, stack, (sharing, is_thrifty), gap)
            }
            _ => low,
        }
    }

    /// Leaves `gap` more zeros before the code than it must.
    fn place(
        program: Allocated,
        [bottom, top]: &[Row; 2],
        stack: &StackPlan,
        (sharing, is_thrifty): (&Sharing, bool),
        gap: u32,
    ) -> Self {
        let mut section = Section::default();
        let (arrays, end) =
            data::place_arrays(&program, sharing, |start| section.place(bottom, start + gap));
        let has_vector = has_vector(&program, stack);
        let top_size = size_of_lines(top) + u32::from(has_vector);
        section.place(top, RAM.max(end + top_size) - top_size);

        // Cells after the code read better in a listing, and cost nothing while they start as 0.
        let is_short = end + program.used_variables().iter().count() as u32 + top_size > RAM;
        let is_thrifty = is_thrifty || is_short;
        let needed = top_size
            + section.place_variables(
                end,
                |variable| matches!(variable, Variable::Slot(_)),
                |variable| is_thrifty || initial(&program, variable) != Imm::Byte(0),
            );
        let vector = has_vector.then_some(RAM.max(needed) - 1);
        // No array may hold the last address.
        let needed = if arrays.is_empty() { needed } else { needed.max(end + 1) };
        let (size, memory) = (Size::Fits(0), vec![]);
        let mut layout =
            Self { program, size, bytes_needed: needed - gap, memory, section, arrays, vector };
        layout.encode(needed);
        let longest_gap =
            layout.memory.split(|&byte| byte != 0).map(<[u8]>::len).max().unwrap_or(0);
        let fits = needed <= RAM && !stack.is_too_deep;
        layout.size =
            if fits { Size::Fits(RAM - longest_gap as u32) } else { Size::TooLarge(needed) };
        layout
    }

    fn encode(&mut self, needed: u32) {
        let mut memory = vec![0; needed.max(RAM) as usize];
        self.section.link(&self.program, self, &mut memory);
        for (&variable, &address) in &self.section.variables {
            memory[address as usize] = self.resolve(initial(&self.program, variable));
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
        let wanted = interrupt_routine(&self.program).map_or(HALT, Code::Label);
        let found = self.section.lines.iter().find(|(_, line)| line.code == wanted);
        found.expect("a halt was added if there was none").0
    }

    /// The bytes of the image. An empty one would not be told from a damaged file.
    pub fn image(&self) -> Vec<u8> {
        let length = self.memory.iter().rposition(|&byte| byte != 0).map_or(1, |last| last + 1);
        self.memory[..length].to_vec()
    }
}

impl Symbols for Layout {
    fn array(&self, array: ArrayId) -> u32 {
        self.arrays[&array]
    }
}

fn initial(program: &Allocated, variable: Variable) -> Imm {
    match variable {
        Variable::Slot(slot) => program.variables[slot.index()].initial,
        Variable::Cell(..) => unreachable!("a cell lies in its array"),
    }
}
