//! What each operation computes. Constant folding and the interpreter both go by this.

use super::{Imm, Kind, Op, Operand, Phase, Slot};
use tiny_lemon_vm::isa::AluOp;

impl Op {
    /// Where the result of `evaluate` goes. A comparison keeps only its flags.
    pub fn destination(self) -> Option<Operand> {
        use Kind::*;
        match self.kind {
            Load | Swap | Alu(_) => Some(Operand::A),
            Store | Zero | Inc | Dec | Not | Neg | Shl | Slc | Shr | Src => Some(self.operand),
            Up | Down | UpIfCarry | DownIfCarry => Some(self.operand),
            _ => None,
        }
    }

    /// The destination, if it is a tracked slot.
    pub fn result_slot(self) -> Option<Slot> {
        if let Operand::Slot(slot) = self.destination()? { Some(slot) } else { None }
    }

    /// Whether Z and N are sure to be those of its result. Otherwise they are kept or spoilt.
    pub fn sets_flags_from_result<P: Phase>(self) -> bool {
        use Kind::*;
        match self.kind {
            Load | Swap | Alu(_) | Compare | Inc | Dec | Not | Neg | Shl | Slc | Shr | Src => true,
            // A move into a register sets them, and before allocation only A is surely one.
            Store | Zero if P::IS_ALLOCATED => self.effects::<P>().writes.contains(Slot::ZN),
            Store | Zero => self.operand == Operand::A,
            _ => false,
        }
    }
}

/// An operation's result, and the carry if it sets one. `None` stands for an unknown value.
#[inline]
pub fn evaluate(
    kind: Kind,
    a: Option<Imm>,
    value: Option<Imm>,
    carry: Option<bool>,
) -> Option<(Imm, Option<bool>)> {
    let byte = |imm: Option<Imm>| if let Imm::Byte(byte) = imm? { Some(byte) } else { None };
    let plain = |result: u8| Some((Imm::Byte(result), None));
    let wide = |result: i32| Some((Imm::Byte(result as u8), Some(!(0..256).contains(&result))));
    let (left, right) = (|| byte(a).map(i32::from), || byte(value).map(i32::from));
    let shifted_right =
        |top: u8| Some((Imm::Byte(byte(a)? >> 1 | top << 7), Some(byte(a)? & 1 == 1)));
    match kind {
        Kind::Load | Kind::Swap => Some((value?, None)),
        Kind::Store => Some((a?, None)),
        Kind::Zero => plain(0),
        Kind::Up => Some((value?.plus(1)?, None)),
        Kind::Down => Some((value?.plus(-1)?, None)),
        Kind::UpIfCarry => Some((value?.plus(carry?.into())?, None)),
        Kind::DownIfCarry => Some((value?.plus(-i8::from(carry?))?, None)),
        Kind::Inc => right().and_then(|v| wide(v + 1)).or_else(|| Some((value?.plus(1)?, None))),
        Kind::Dec => right().and_then(|v| wide(v - 1)).or_else(|| Some((value?.plus(-1)?, None))),
        Kind::Not => plain(!byte(value)?),
        Kind::Neg => plain(byte(value)?.wrapping_neg()),
        Kind::Shl => wide(left()? << 1),
        Kind::Slc => wide(left()? << 1 | i32::from(carry?)),
        Kind::Shr => shifted_right(0),
        Kind::Src => shifted_right(carry?.into()),
        Kind::Alu(AluOp::Add) => wide(left()? + right()?),
        Kind::Alu(AluOp::Adc) => wide(left()? + right()? + i32::from(carry?)),
        Kind::Alu(AluOp::Sub) | Kind::Compare if left().is_none() => match (a?, value?) {
            (
                Imm::Address { array, offset, byte: 0 },
                Imm::Address { array: same, offset: taken, byte: 0 },
            ) if array == same => plain(offset.wrapping_sub(taken) as u8),
            _ => None,
        },
        Kind::Alu(AluOp::Sub) | Kind::Compare => wide(left()? - right()?),
        Kind::Alu(AluOp::Sbc) => wide(left()? - right()? - i32::from(carry?)),
        Kind::Alu(AluOp::And) => plain(byte(a)? & byte(value)?),
        Kind::Alu(AluOp::Ora) => plain(byte(a)? | byte(value)?),
        Kind::Alu(AluOp::Nor) => plain(!(byte(a)? | byte(value)?)),
        Kind::Alu(AluOp::Xor) => plain(byte(a)? ^ byte(value)?),
        _ => None,
    }
}
