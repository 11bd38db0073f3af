//! A sentence for each operation of the two IRs, and for each of the machine's instructions.

use crate::support::stage::Stage;
use serde::Serialize;
use std::collections::BTreeMap;
use tiny_lemon_vm::isa::{AluOp, Flag, Instruction, Mode, Register};

/// What a pane's text is written in.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Notation {
    Lisp,
    Ssa,
    Lir,
    Assembly,
}

impl Notation {
    pub fn of(stage: Stage) -> Self {
        match stage {
            _ if stage < Stage::Ir => Self::Lisp,
            _ if stage < Stage::Select => Self::Ssa,
            _ => Self::Lir,
        }
    }
}

pub fn glossary() -> BTreeMap<Notation, BTreeMap<String, String>> {
    let entries = |table: &str| {
        let rows = table.lines().filter_map(|row| row.split_once(' '));
        rows.map(|(word, meaning)| (word.into(), meaning.trim_start().into())).collect()
    };
    let instructions = Instruction::all().map(|known| (known.to_string(), meaning(known)));
    BTreeMap::from([
        (Notation::Ssa, entries(include_str!("glossary/ssa.txt"))),
        (Notation::Lir, entries(include_str!("glossary/lir.txt"))),
        (Notation::Assembly, instructions.collect()),
    ])
}

fn meaning(instruction: Instruction) -> String {
    use Instruction::*;
    let (cell, address) = match instruction.mode() {
        Some(Mode::P) => ("its own operand byte".into(), "its own operand byte".into()),
        Some(Mode::LP) => ("the cell that the operand names".into(), "the operand".into()),
        Some(mode) if mode.is_indirect() => {
            let address = format!("the address in the cell that {} points to", mode.base());
            (format!("the cell at {address}"), address)
        }
        Some(mode) => (
            format!("the cell that {} points to", mode.base()),
            format!("the address in {}", mode.base()),
        ),
        None => ("the cell that the operand names".to_owned(), "the operand".to_owned()),
    };
    let value = if instruction.mode() == Some(Mode::P) { "the operand" } else { &cell };
    let action = match instruction {
        Nop => "does nothing".into(),
        Mv(register) => format!("copies register {register} to A"),
        Ld(register) => format!("copies A to register {register}"),
        Lda(_) => format!("loads A with {value}"),
        Sta(_) => format!("stores A in {cell}"),
        Xc(register) => format!("swaps A and register {register}"),
        Xcb(_) => format!("swaps A and {cell}"),
        Zr(Register::P) => "zeroes P, which is a jump to address 0".into(),
        Zr(register) => format!("zeroes register {register}"),
        Zrb(_) => format!("zeroes {cell}"),
        Ff(flag) => format!("clears {}", name(flag)),
        Ft(flag) => format!("sets {}", name(flag)),
        Jf(flag) => format!("jumps to the operand if {} is clear", name(flag)),
        Jt(flag) => format!("jumps to the operand if {} is set", name(flag)),
        Jmp(_) => format!("jumps to {address}"),
        Jsr(_) => format!("calls a subroutine: pushes P, and jumps to {address}"),
        Lup(_) => format!("loops: takes 1 from A and, unless that leaves 0, jumps to {address}"),
        Psr => "pushes A, D, I, K, O and F".into(),
        Ppr => "pops F, O, K, I, D and A".into(),
        Rti => "returns from an interrupt: pops six registers, and then P".into(),
        Brk => "interrupts: pushes P and six registers, and jumps to the address in cell FF".into(),
        Ina => "reads a byte into A from the port that register I names".into(),
        Out => "sends A to the port that register O names".into(),
        Hlt => "halts".into(),
        Ps(register) => format!("pushes register {register}"),
        Psh(_) => format!("pushes {value}"),
        Pp(Register::P) => "returns: pops an address into P".into(),
        Pp(register) => format!("pops into register {register}"),
        Pop(_) => format!("pops into {cell}"),
        Pk(register) => format!("copies the top of the stack to register {register}"),
        Pik(_) => format!("copies the top of the stack to {cell}"),
        Cmp(_) => format!("compares A with {value}: Z means equal, and C that A is less"),
        Tst(_) => format!("tests the bits that A shares with {value}"),
        Alu(AluOp::Add, _) => format!("adds {value} to A"),
        Alu(AluOp::Adc, _) => format!("adds {value} and the carry to A"),
        Alu(AluOp::Sub, _) => format!("subtracts {value} from A"),
        Alu(AluOp::Sbc, _) => format!("subtracts {value} and the borrow from A"),
        Alu(AluOp::And, _) => format!("keeps the bits of A that {value} has too"),
        Alu(AluOp::Ora, _) => format!("sets in A the bits of {value}"),
        Alu(AluOp::Nor, _) => format!("leaves in A the bits that neither it nor {value} has"),
        Alu(AluOp::Xor, _) => format!("flips in A the bits of {value}"),
        Ica => "adds 1 to A".into(),
        Dca => "takes 1 from A".into(),
        Nta => "flips every bit of A".into(),
        Nga => "negates A".into(),
        Shl => "shifts A left, into the carry".into(),
        Slc => "rotates A left through the carry".into(),
        Shr => "shifts A right, into the carry".into(),
        Src => "rotates A right through the carry".into(),
        Inc => format!("adds 1 to {cell}"),
        Dec => format!("takes 1 from {cell}"),
        Not => format!("flips every bit of {cell}"),
        Neg => format!("negates {cell}"),
        Icd => "adds 1 to D".into(),
        Dcd => "takes 1 from D".into(),
        Ick => "adds 1 to K".into(),
        Dck => "takes 1 from K".into(),
    };
    let written = Flag::ALL.into_iter().filter(|&flag| instruction.flags_written().contains(flag));
    let written: Vec<_> = written.map(|flag| flag.to_string()).collect();
    let flags =
        if written.is_empty() { "no flags".into() } else { format!("flags {}", written.join(" ")) };
    format!("{action} ({}-byte, changes {flags})", instruction.size())
}

fn name(flag: Flag) -> &'static str {
    match flag {
        Flag::Z => "the zero flag",
        Flag::C => "the carry flag",
        Flag::N => "the negative flag",
        Flag::O => "the overflow flag",
        Flag::I => "the interrupt mask",
        Flag::B => "the break flag",
        Flag::S => "the stack-fault flag",
        Flag::U => "the free flag U",
    }
}
