//! The peephole rules. A test in `proof.rs` runs both sides of each on the VM.
//!
//! In a rule, `X`, `Y` and `T` stand for different slots other than A, `V` for any operand that
//! involves neither those nor A, and `M` for such an operand that can be written.

use crate::back::lir::{Kind, Op, Operand, Slot};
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
    pub holds: Holds,
}

/// After allocation, a rule applies only where it saves bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    Always,
    OnceAllocated,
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
    ($($holds:ident: [$($kind:ident $operand:tt),*] => [$($new_kind:ident $new:tt),*] $(if dead $($dead:ident)+)?;)*) => {
        &[$(Rule {
            find: &[$(Op { kind: $kind, operand: operand!($operand) }),*],
            put: &[$(Op { kind: $new_kind, operand: operand!($new) }),*],
            dead: &[$($($dead),+)?],
            holds: Holds::$holds,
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
    Always: [ADD 1] => [Inc A];
    Always: [SUB 1] => [Dec A];
    Always: [ADD 255] => [Dec A] if dead C;
    Always: [SUB 255] => [Inc A] if dead C;
    Always: [XOR 255] => [Not A];
    Always: [ADD 0] => [Store A] if dead C;
    Always: [Compare 1] => [Dec A] if dead A;
    Always: [Compare 255] => [Inc A] if dead A C;
    Always: [ORA V, Not A] => [NOR V];
    Always: [Not A, Inc A] => [Neg A] if dead C;
    Always: [Neg A, Dec A] => [Not A] if dead C;
    Always: [Inc A, Dec A] => [Store A] if dead C;
    Always: [Dec A, Inc A] => [Store A] if dead C;
    Always: [Zero A, SUB X] => [Load X, Neg A] if dead C;
    // A value that is already in A need not wait in a temporary.
    Always: [Store T, Load V, ADD T] => [ADD V] if dead T;
    Always: [Store T, Load V, AND T] => [AND V] if dead T;
    Always: [Store T, Load V, ORA T] => [ORA V] if dead T;
    Always: [Store T, Load V, XOR T] => [XOR V] if dead T;
    Always: [Store T, Load V, SUB T] => [Neg A, ADD V] if dead T C;
    Always: [Store T, Load M, Store Y, Load T, Store M] => [Swap M, Store Y] if dead T A ZN;
    Always: [Store T, Load X, Store Y, Load T, Store X] => [Swap X, Store Y, Load X] if dead T ZN;
    // Swaps.
    Always: [Swap X, Swap X] => [] if dead ZN;
    Always: [Swap X] => [Store X] if dead A ZN;
    Always: [Swap X] => [Load X] if dead X;
    OnceAllocated: [Store T, Load X, Shl A, Store X, Load T] => [Swap X, Shl A, Swap X] if dead T;
    OnceAllocated: [Store T, Load X, Shr A, Store X, Load T] => [Swap X, Shr A, Swap X] if dead T;
    OnceAllocated: [Store T, Load X, ADD V, Store X, Load T] => [Swap X, ADD V, Swap X] if dead T;
    OnceAllocated: [Store T, Load X, XOR V, Store X, Load T] => [Swap X, XOR V, Swap X] if dead T;
    // Counting in place.
    Always: [Load X, Inc A, Store X] => [Up X] if dead A ZN C;
    Always: [Load X, Dec A, Store X] => [Down X] if dead A ZN C;
    Always: [Up X, Down X] => [] if dead ZN C;
    Always: [Down X, Up X] => [] if dead ZN C;
    OnceAllocated: [Load M, Inc A, Store M] => [Inc M] if dead A;
    OnceAllocated: [Load M, Dec A, Store M] => [Dec M] if dead A;
    OnceAllocated: [Load M, Not A, Store M] => [Not M] if dead A;
    OnceAllocated: [Load M, Neg A, Store M] => [Neg M] if dead A;
    OnceAllocated: [Swap X, Dec A, Swap X] => [Dec X] if dead ZN;
    OnceAllocated: [Load M, Inc A, Store M] => [Inc M, Load M];
    OnceAllocated: [Load M, Dec A, Store M] => [Dec M, Load M];
    OnceAllocated: [Load X, Inc A, Store X] => [Up X, Load X] if dead C;
    OnceAllocated: [Load X, Dec A, Store X] => [Down X, Load X] if dead C;
    OnceAllocated: [Load X, ADC 0, Store X] => [UpIfCarry X] if dead A ZN C;
    OnceAllocated: [Swap X, ADC 0, Swap X] => [UpIfCarry X] if dead ZN C;
    OnceAllocated: [Swap X, SBC 0, Swap X] => [DownIfCarry X] if dead ZN C;
    OnceAllocated: [Load X, SBC 0, Store X] => [DownIfCarry X] if dead A ZN C;
    OnceAllocated: [Load X, Not A, ADC 0, Store X] => [Not X, UpIfCarry X] if dead A ZN C;
    OnceAllocated: [Load X, ADD 2, Store X] => [Up X, Up X] if dead A ZN C;
    OnceAllocated: [Load X, SUB 2, Store X] => [Down X, Down X] if dead A ZN C;
    OnceAllocated: [Load 1, Store X] => [Zero X, Up X] if dead A ZN;
    OnceAllocated: [Load 255, Store X] => [Zero X, Down X] if dead A ZN;
    OnceAllocated: [Load X, Not A, ADC 0, Store X] => [Load X, Not A, Store X, UpIfCarry X] if dead A ZN C;
    // The stack.
    OnceAllocated: [Load V, Push A] => [Push V] if dead A ZN;
    OnceAllocated: [Pop A, Store M] => [Pop M] if dead A ZN;
    Always: [Pop X, Load X] => [Pop A] if dead X ZN;
    Always: [Pop X, Push X] => [Peek X];
    Always: [Push X, Pop X] => [];
    OnceAllocated: [Pop A, Push A] => [Peek A];
    OnceAllocated: [Pop X] => [Pop A] if dead X A;
};
