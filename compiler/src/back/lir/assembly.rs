//! What a piece of inline assembly does, as far as its bytes show.

use super::Slot;
use crate::front::tree::InlineAsm;
use tiny_lemon_vm::isa::{Instruction, Mode, Register};

/// A loop that pushes is followed for this many rounds.
const MOST_VISITS: usize = 16;

/// How inline assembly uses the stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Pushes {
    /// The most bytes that it was seen to hold.
    pub most: u8,
    /// It may hold more: it pushes in a loop, or goes where its bytes do not show.
    pub is_unbounded: bool,
    /// It has a JSR, PSR or BRK, which wrap around a full stack where a push would interrupt.
    pub may_wrap: bool,
}

impl Pushes {
    /// The limit of a `CheckStack` that leaves room for them.
    pub fn limit(self) -> u8 {
        (u8::MAX - self.most).saturating_add(1)
    }
}

impl InlineAsm {
    /// The registers that it writes, read straight through, in case it does not declare them.
    pub fn visibly_changed(&self) -> Vec<Slot> {
        let (mut changed, mut code) = (vec![], &self.code[..]);
        while let Some(&opcode) = code.first() {
            let instruction = Instruction::decode(opcode).unwrap_or(Instruction::Nop);
            let is_written = |slot: &Slot| {
                slot.register().is_some_and(|r| instruction.registers_written().contains(r))
            };
            changed.extend([Slot::D, Slot::K, Slot::I, Slot::O].into_iter().filter(is_written));
            code = code.get(instruction.size()..).unwrap_or_default();
        }
        changed
    }

    /// Whether it may write to its own bytes. Any of them may be run as an opcode.
    pub fn may_keep_state(&self) -> bool {
        self.code
            .iter()
            .filter_map(|&byte| Instruction::decode(byte))
            .any(Instruction::writes_memory)
    }

    /// Follows every path, with a stack whose cells are return addresses or unknown.
    pub fn pushes(&self) -> Pushes {
        use {Instruction::*, Register::P, Register::S};
        let mut pushes = Pushes::default();
        let mut visits = vec![vec![]; self.code.len()];
        let mut pending: Vec<(usize, Vec<Option<usize>>)> = vec![(0, vec![])];
        while let Some((at, mut stack)) = pending.pop() {
            let Some(seen) = visits.get_mut(at).filter(|seen| !seen.contains(&stack)) else {
                continue;
            };
            if seen.len() == MOST_VISITS {
                pushes.is_unbounded = true;
                continue;
            }
            seen.push(stack.clone());
            let instruction = Instruction::decode(self.code[at]).unwrap_or(Nop);
            let next = Some(at + instruction.size());
            let is_label =
                instruction.mode() == Some(Mode::LP) && self.relocations.contains(&(at + 1));
            let target = is_label.then(|| usize::from(self.code[at + 1]));
            let (pushed, popped, onward) = match instruction {
                Ps(_) | Psh(_) => (1, 0, vec![next]),
                Psr => (6, 0, vec![next]),
                Brk => (7, 7, vec![next]),
                Jsr(_) => (1, 0, vec![target]),
                Pp(P) => (0, 1, vec![stack.last().copied().flatten()]),
                Rti | Ld(P | S) | Xc(P | S) | Zr(P | S) | Pk(P | S) | Pp(S) => (0, 0, vec![None]),
                Pp(_) | Pop(_) => (0, 1, vec![next]),
                Ppr => (0, 6, vec![next]),
                Jmp(_) => (0, 0, vec![target]),
                Jf(_) | Jt(_) | Lup(_) => (0, 0, vec![next, target]),
                Hlt => (0, 0, vec![]),
                _ => (0, 0, vec![next]),
            };
            stack.extend(vec![next.filter(|_| matches!(instruction, Jsr(_))); pushed]);
            pushes.most = pushes.most.max(stack.len().try_into().unwrap_or(u8::MAX));
            pushes.may_wrap |= matches!(instruction, Jsr(_) | Psr | Brk);
            pushes.is_unbounded |= onward.contains(&None);
            if let Some(depth) = stack.len().checked_sub(popped) {
                pending
                    .extend(onward.into_iter().flatten().map(|to| (to, stack[..depth].to_vec())));
            }
        }
        pushes
    }
}
