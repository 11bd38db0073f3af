//! The instructions that end a block, given the block that follows it in memory.

use super::{Argument, Label, Writer};
use crate::back::lir::{BlockId, Exit};
use tiny_lemon_vm::isa::{Instruction, Mode, Register};

/// How the end of one block reaches the others. A target may know shorter ways, or need longer.
pub trait Routes {
    /// Where a conditional jump must go to reach `target`.
    fn label(&self, target: BlockId) -> Label {
        Label::Block(target)
    }

    /// Writes a jump that is always taken.
    fn jump(&self, target: BlockId, writer: &mut Writer);

    /// What that costs. A branch keeps its condition for the dearer of its two ways.
    fn jump_cost(&self, target: BlockId) -> u32;

    /// Writes a LUP.
    fn count_down(&self, target: BlockId, writer: &mut Writer) {
        writer.with(Instruction::Lup(Mode::LP), Argument::Label(self.label(target)));
    }
}

impl Writer {
    pub fn exit(&mut self, exit: Exit, next: Option<BlockId>, routes: &impl Routes) {
        let onward = match exit {
            Exit::Jump(target) => target,
            Exit::Branch { flag, set, clear } => {
                let cost = |target| if Some(target) == next { 0 } else { routes.jump_cost(target) };
                let (jump, taken, onward) = if cost(set) < cost(clear) {
                    (Instruction::Jf(flag), clear, set)
                } else {
                    (Instruction::Jt(flag), set, clear)
                };
                self.with(jump, Argument::Label(routes.label(taken)));
                onward
            }
            Exit::Loop { again, done } => {
                routes.count_down(again, self);
                done
            }
            Exit::Return => return self.plain(&[Instruction::Pp(Register::P)]),
            Exit::Resume => return self.plain(&[Instruction::Rti]),
            Exit::Halt => return self.plain(&[Instruction::Hlt]),
        };
        if Some(onward) != next {
            routes.jump(onward, self);
        }
    }
}
