//! Follows control from address 0, to tell code from data.
//!
//! Small programs jump through registers, so it tracks those whose value is known. A wrong guess
//! costs only legibility: the bytes are printed either way.

use crate::object::map::RAM_BYTES;
use tiny_lemon_vm::Ram;
use tiny_lemon_vm::devices::port;
use tiny_lemon_vm::isa::{Instruction, Mode, Register};

/// What was found in one view of RAM.
#[derive(Clone)]
pub struct Flow {
    /// Where an instruction starts.
    pub reached: [bool; RAM_BYTES],
    pub uses: [Option<Use>; RAM_BYTES],
}

/// Why an address deserves a label, weakest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Use {
    Accessed,
    JumpedTo,
    Called,
}

/// The registers whose values are known.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Known([Option<u8>; 8]);

impl Known {
    fn get(&self, register: Register) -> Option<u8> {
        self.0[register as usize]
    }

    fn with(mut self, register: Register, value: Option<u8>) -> Self {
        self.0[register as usize] = value;
        self
    }
}

/// A bank, and an address in it.
type Point = (usize, u8);

struct Walk<'a> {
    views: &'a [Ram],
    is_banked: bool,
    flows: Vec<Flow>,
    known: Vec<[Option<Known>; RAM_BYTES]>,
    pending: Vec<Point>,
}

pub fn follow(views: &[Ram], is_banked: bool) -> Vec<Flow> {
    let flows = vec![Flow { reached: [false; RAM_BYTES], uses: [None; RAM_BYTES] }; views.len()];
    let known = vec![[None; RAM_BYTES]; views.len()];
    let mut walk = Walk { views, is_banked, flows, known, pending: vec![] };
    walk.reach((0, 0), Known([Some(0); 8]).with(Register::F, None).with(Register::S, None));
    walk.finish();
    // An interrupt can come from outside, so a vector into bytes that are still unexplained is one.
    for (bank, ram) in views.iter().enumerate() {
        let (vector, flow) = (ram[255], &walk.flows[bank]);
        let stands_alone = !flow.reached[255] && (is_banked || ram[254] == 0);
        if stands_alone && vector != 0 && ram[usize::from(vector)] != 0 {
            walk.transfer((bank, vector), Known([None; 8]), Use::Called);
        }
    }
    walk.finish();
    walk.flows
}

impl Walk<'_> {
    fn finish(&mut self) {
        while let Some(point) = self.pending.pop() {
            self.visit(point);
        }
    }

    fn reach(&mut self, (bank, address): Point, arriving: Known) {
        let slot = &mut self.known[bank][usize::from(address)];
        let agreed = |old: Known| {
            Known(std::array::from_fn(|r| old.0[r].filter(|_| old.0[r] == arriving.0[r])))
        };
        let merged = Some(slot.map_or(arriving, agreed));
        if std::mem::replace(slot, merged) != merged {
            self.flows[bank].reached[usize::from(address)] = true;
            self.pending.push((bank, address));
        }
    }

    fn note(&mut self, (bank, address): Point, kind: Use) {
        let slot = &mut self.flows[bank].uses[usize::from(address)];
        *slot = (*slot).max(Some(kind));
    }

    fn transfer(&mut self, target: Point, known: Known, kind: Use) {
        self.note(target, kind);
        self.reach(target, known);
    }

    /// Compiled code pushes an address and a bank, and jumps to a gate that pushes a bank port.
    fn far_target(&self, (bank, at): Point) -> Option<Point> {
        const PUSH: u8 = Instruction::Psh(Mode::P).opcode();
        const JUMP: u8 = Instruction::Jmp(Mode::LP).opcode();
        let from =
            |address: u8| self.views[bank].get(usize::from(address)..).filter(|_| self.is_banked);
        let &[PUSH, address, PUSH, low, JUMP, gate, ..] = from(at)? else { return None };
        let &[PUSH, port @ port::BANK..port::ADDRESS, ..] = from(gate)? else { return None };
        let mapped = usize::from(u16::from_be_bytes([port - port::BANK, low]));
        (mapped < self.views.len()).then_some((mapped, address))
    }

    fn visit(&mut self, (bank, at): Point) {
        use Instruction::*;
        use Register::{A, O, P};
        let ram = &self.views[bank];
        let byte = |address: u8| ram[usize::from(address)];
        let before = self.known[bank][usize::from(at)].expect("a pending point has been reached");
        let before = before.with(P, Some(at.wrapping_add(1)));
        let instruction = Instruction::decode(byte(at)).unwrap_or(Nop);
        let next = at.wrapping_add(instruction.size() as u8);
        let address = instruction.mode().and_then(|mode| {
            let base = before.get(mode.base())?;
            Some(if mode.is_indirect() { byte(base) } else { base })
        });
        let after = effect(instruction, before, address.map(byte));

        let target = match instruction {
            Jmp(_) | Jsr(_) | Lup(_) | Jf(_) | Jt(_) => address,
            Brk => Some(byte(255)),
            Ld(P) | Xc(P) | Zr(P) => after.get(P),
            _ => None,
        };
        let is_call = matches!(instruction, Jsr(_) | Brk | Xc(P));
        if let Some(target) = target {
            self.transfer((bank, target), after, if is_call { Use::Called } else { Use::JumpedTo });
        } else if let (Some(address), Some(Mode::LP)) = (address, instruction.mode()) {
            self.note((bank, address), Use::Accessed);
        }

        if let Some(far) = self.far_target((bank, at)) {
            self.transfer(far, Known([None; 8]), Use::JumpedTo);
        }

        match (instruction, before.get(O)) {
            (Jmp(_) | Hlt | Rti | Ld(P) | Zr(P) | Pp(P) | Pk(P), _) => {}
            (Out, Some(port @ port::BANK..port::ADDRESS)) if self.is_banked => {
                let mapped = before.get(A).map(|low| u16::from_be_bytes([port - port::BANK, low]));
                if let Some(mapped) = mapped.map(usize::from).filter(|&n| n < self.views.len()) {
                    self.transfer((mapped, next), after, Use::JumpedTo);
                }
            }
            (Jsr(_) | Xc(P), _) => self.reach((bank, next), before.with(A, None)),
            (Brk, _) => self.reach((bank, next), before),
            _ => self.reach((bank, next), after),
        }
    }
}

fn effect(instruction: Instruction, before: Known, value: Option<u8>) -> Known {
    use Instruction::*;
    use Register::{A, D, K};
    let stepped = |register, by: i8| {
        before.with(register, before.get(register).map(|v| v.wrapping_add_signed(by)))
    };
    match instruction {
        Lda(Mode::P) => before.with(A, value),
        Mv(register) => before.with(A, before.get(register)),
        Ld(register) => before.with(register, before.get(A)),
        Xc(register) => before.with(register, before.get(A)).with(A, before.get(register)),
        Zr(register) => before.with(register, Some(0)),
        Ica => stepped(A, 1),
        Dca => stepped(A, -1),
        Icd => stepped(D, 1),
        Dcd => stepped(D, -1),
        Ick => stepped(K, 1),
        Dck => stepped(K, -1),
        _ => {
            let written =
                Register::ALL.into_iter().filter(|&r| instruction.registers_written().contains(r));
            written.fold(before, |known, register| known.with(register, None))
        }
    }
}
