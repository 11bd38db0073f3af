//! The peephole rules. `proof.rs` runs both sides of each on the VM.
//!
//! In a rule, `X`, `Y` and `T` stand for different slots other than A, `V` for any operand that
//! involves neither those nor A, and `M` for such an operand that can be written.

use crate::back::lir::{Kind, Op, Operand, Phase, Slot};
use tiny_lemon_vm::isa::AluOp;

pub const X: Slot = Slot(8);
pub const Y: Slot = Slot(9);
pub const T: Slot = Slot(10);
pub const V: Slot = Slot(11);
pub const M: Slot = Slot(12);

pub struct Rule {
    pub find: &'static [Op],
    pub put: &'static [Op],
    /// The slots that must be dead afterwards.
    pub dead: &'static [Slot],
    /// The first phase in which it holds. After allocation it applies only where it saves bytes.
    pub from: Phase,
}

macro_rules! operand {
    ($number:literal) => {
        Operand::byte($number)
    };
    ($slot:ident) => {
        Operand::Slot($slot)
    };
}

macro_rules! rules {
    ($($phase:ident: [$($kind:ident $operand:tt),*] => [$($new_kind:ident $new:tt),*] $(if dead $($dead:ident)+)?;)*) => {
        &[$(Rule {
            find: &[$(Op { kind: $kind, operand: operand!($operand) }),*],
            put: &[$(Op { kind: $new_kind, operand: operand!($new) }),*],
            dead: &[$($($dead),+)?],
            from: Phase::$phase,
        }),*]
    };
}

const A: Slot = Slot::A;
const ZN: Slot = Slot::ZN;
const C: Slot = Slot::C;
const ADD: Kind = Kind::Alu(AluOp::Add);
const ADC: Kind = Kind::Alu(AluOp::Adc);
const SUB: Kind = Kind::Alu(AluOp::Sub);
const SBC: Kind = Kind::Alu(AluOp::Sbc);
const AND: Kind = Kind::Alu(AluOp::And);
const ORA: Kind = Kind::Alu(AluOp::Ora);
const NOR: Kind = Kind::Alu(AluOp::Nor);
const XOR: Kind = Kind::Alu(AluOp::Xor);

use Kind::*;

pub const RULES: &[Rule] = rules! {
    // One-byte forms.
    Selected: [ADD 1] => [Inc A];
    Selected: [SUB 1] => [Dec A];
    Selected: [ADD 255] => [Dec A] if dead C;
    Selected: [SUB 255] => [Inc A] if dead C;
    Selected: [XOR 255] => [Not A];
    Selected: [ADD 0] => [Store A] if dead C;
    Selected: [Compare 1] => [Dec A] if dead A;
    Selected: [Compare 255] => [Inc A] if dead A C;
    Selected: [ORA V, Not A] => [NOR V];
    Selected: [Not A, Inc A] => [Neg A] if dead C;
    Selected: [Neg A, Dec A] => [Not A] if dead C;
    Selected: [Inc A, Dec A] => [Store A] if dead C;
    Selected: [Dec A, Inc A] => [Store A] if dead C;
    Selected: [Zero A, SUB X] => [Load X, Neg A] if dead C;
    // A value that is already in A need not wait in a temporary.
    Selected: [Store T, Load V, ADD T] => [ADD V] if dead T;
    Selected: [Store T, Load V, AND T] => [AND V] if dead T;
    Selected: [Store T, Load V, ORA T] => [ORA V] if dead T;
    Selected: [Store T, Load V, XOR T] => [XOR V] if dead T;
    Selected: [Store T, Load V, SUB T] => [Neg A, ADD V] if dead T C;
    Selected: [Store T, Load M, Store Y, Load T, Store M] => [Swap M, Store Y] if dead T A ZN;
    Selected: [Store T, Load X, Store Y, Load T, Store X] => [Swap X, Store Y, Load X] if dead T ZN;
    // Swaps.
    Selected: [Swap X, Swap X] => [] if dead ZN;
    Selected: [Swap X] => [Store X] if dead A ZN;
    Selected: [Swap X] => [Load X] if dead X;
    // Counting in place.
    Selected: [Load X, Inc A, Store X] => [Up X] if dead A ZN C;
    Selected: [Load X, Dec A, Store X] => [Down X] if dead A ZN C;
    Selected: [Up X, Down X] => [] if dead ZN C;
    Selected: [Down X, Up X] => [] if dead ZN C;
    Allocated: [Load M, Inc A, Store M] => [Inc M] if dead A;
    Allocated: [Load M, Dec A, Store M] => [Dec M] if dead A;
    Allocated: [Load M, Not A, Store M] => [Not M] if dead A;
    Allocated: [Load M, Neg A, Store M] => [Neg M] if dead A;
    Allocated: [Swap X, Dec A, Swap X] => [Dec X] if dead ZN;
    Allocated: [Load M, Inc A, Store M] => [Inc M, Load M];
    Allocated: [Load M, Dec A, Store M] => [Dec M, Load M];
    Allocated: [Load X, Inc A, Store X] => [Up X, Load X] if dead C;
    Allocated: [Load X, Dec A, Store X] => [Down X, Load X] if dead C;
    Allocated: [Load X, ADC 0, Store X] => [UpIfCarry X] if dead A ZN C;
    Allocated: [Swap X, ADC 0, Swap X] => [UpIfCarry X] if dead ZN C;
    Allocated: [Swap X, SBC 0, Swap X] => [DownIfCarry X] if dead ZN C;
    Allocated: [Load X, SBC 0, Store X] => [DownIfCarry X] if dead A ZN C;
    Allocated: [Load X, Not A, ADC 0, Store X] => [Not X, UpIfCarry X] if dead A ZN C;
    Allocated: [Load X, ADD 2, Store X] => [Up X, Up X] if dead A ZN C;
    Allocated: [Load X, SUB 2, Store X] => [Down X, Down X] if dead A ZN C;
    Allocated: [Load 1, Store X] => [Zero X, Up X] if dead A ZN;
    Allocated: [Load 255, Store X] => [Zero X, Down X] if dead A ZN;
    Allocated: [Load X, Not A, ADC 0, Store X] => [Load X, Not A, Store X, UpIfCarry X] if dead A ZN C;
    // The stack.
    Allocated: [Load V, Push A] => [Push V] if dead A ZN;
    Allocated: [Pop A, Store M] => [Pop M] if dead A ZN;
    Selected: [Pop X, Load X] => [Pop A] if dead X ZN;
    Selected: [Pop X, Push X] => [Peek X];
    Selected: [Push X, Pop X] => [];
    Allocated: [Pop A, Push A] => [Peek A];
    Allocated: [Pop X] => [Pop A] if dead X A;
};
