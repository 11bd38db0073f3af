//! How many steps a bare program is expected to take, as it is laid out.

use super::Layout;
use crate::back::lir::{Exit, TextForm};
use crate::back::machine::{Argument, Code, Label};
use crate::support::frequency::Frequency;
use tiny_lemon_vm::isa::Instruction;

/// A loop within one operation, such as the one that prints digits, runs about this often.
const INNER_LOOP_STEPS: Frequency = 8.0;

impl Layout {
    pub fn expected_steps(&self) -> Frequency {
        let program = &self.program;
        let (mut block, mut total) = (None, 0.0);
        for (_, line) in &self.section.lines {
            if let Code::Label(label) = line.code {
                block = if let Label::Block(id) = label { Some(id) } else { None };
            }
            let Some(id) = block else { continue };
            let (runs, exit) = (program.blocks[id].runs, program.blocks[id].exit);
            total += match line.code {
                Code::Label(_) => 0.0,
                Code::Instruction(Instruction::Jmp(_), Argument::Label(Label::Block(to))) => {
                    program.edge_runs(id, to)
                }
                // A branch that ends the program on one side does so once.
                Code::Instruction(Instruction::Hlt, _) if exit != Exit::Halt => 0.0,
                Code::Instruction(_, Argument::Relative(..0)) => runs * INNER_LOOP_STEPS,
                Code::Text { form, size, .. } => {
                    let each = if form == TextForm::Packed { 5.0 } else { 4.0 };
                    runs * (2.0 + each * Frequency::from(size))
                }
                _ => runs,
            };
        }
        total
    }
}
