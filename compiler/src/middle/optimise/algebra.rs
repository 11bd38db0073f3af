//! Identities of wrapping 32-bit arithmetic.

use crate::middle::ssa::Operand::{self, Address, Int};
use crate::middle::ssa::{Binary, Test};

pub type Operation = (Binary, [Operand; 2]);

pub enum Simplified {
    Operand(Operand),
    Operation(Operation),
}

/// The simplest form of an operation. A constant goes on the right where it can.
pub fn simplify(
    mut operation: Operation,
    definition: impl Fn(Operand) -> Option<Operation>,
) -> Simplified {
    loop {
        match step(operation, &definition) {
            Some(Simplified::Operation(simpler)) => operation = simpler,
            Some(operand) => return operand,
            None => return Simplified::Operation(operation),
        }
    }
}

fn step(
    (op, [left, right]): Operation,
    definition: &impl Fn(Operand) -> Option<Operation>,
) -> Option<Simplified> {
    use Binary::*;
    let is = |operand| Some(Simplified::Operand(operand));
    let becomes = |op, left, right| Some(Simplified::Operation((op, [left, right])));
    let is_power_of_two = |number: i32| number > 0 && number.count_ones() == 1;
    let exponent = |number: i32| Int(number.trailing_zeros().cast_signed());
    match (op, left, right) {
        _ if left.is_constant() && right.is_constant() => is(op.fold(left, right)?),
        _ if left.is_constant() && op.is_commutative() => becomes(op, right, left),
        (Add | Sub | Or | Xor | Shl | Shr, _, Int(0)) | (Mul | Div, _, Int(1)) => is(left),
        (And, _, Int(-1)) => is(left),
        (Mul | And, _, Int(0)) | (Rem, _, Int(1 | -1)) => is(Int(0)),
        (Div | Rem | Shl | Shr, Int(0), _) => is(Int(0)),
        (Or, _, Int(-1)) => is(right),
        (Sub | Xor, ..) if left == right => is(Int(0)),
        (And | Or, ..) if left == right => is(left),
        (Add, ..) if left == right => becomes(Shl, left, Int(1)),
        (Sub, _, Int(number)) => becomes(Add, left, Int(number.wrapping_neg())),
        (Mul | Div, _, Int(-1)) => becomes(Sub, Int(0), left),
        // Division rounds down, so these hold for negative numbers too.
        (Mul, _, Int(number)) if is_power_of_two(number) => becomes(Shl, left, exponent(number)),
        (Div, _, Int(number)) if is_power_of_two(number) => becomes(Shr, left, exponent(number)),
        (Rem, _, Int(number)) if is_power_of_two(number) => becomes(And, left, Int(number - 1)),
        (Shl | Shr, _, Int(count)) if count & 31 != count => becomes(op, left, Int(count & 31)),
        _ => match (op, definition(left), definition(right)) {
            (Add | Mul | And | Or | Xor, Some((inner, [value, first])), _)
                if inner == op && right.is_constant() =>
            {
                becomes(op, value, op.fold(first, right)?)
            }
            (Add, Some((Sub, [first, value])), _) if first.is_constant() && right.is_constant() => {
                becomes(Sub, Add.fold(first, right)?, value)
            }
            (Add, Some((Sub, [value, first @ Address(..)])), _) if right.is_constant() => {
                match right {
                    Int(_) => becomes(Sub, value, Sub.fold(first, right)?),
                    _ => becomes(Add, value, Sub.fold(right, first)?),
                }
            }
            (Sub, Some((Add, [value, first])), _) if right.is_constant() => {
                becomes(Add, value, Sub.fold(first, right)?)
            }
            (Sub, Some((Add, [value, other] | [other, value])), _) if other == right => is(value),
            (Sub, _, Some((Add, [value, second]))) if left.is_constant() => {
                becomes(Sub, Sub.fold(left, second)?, value)
            }
            (Add, _, Some((Sub, [Int(0), value]))) => becomes(Sub, left, value),
            (Sub, _, Some((Sub, [Int(0), value]))) => becomes(Add, left, value),
            _ => None,
        },
    }
}

/// How a test comes out, where its sides alone show it.
pub fn decide(test: Test, sides: [Operand; 2]) -> Option<bool> {
    match (test, sides) {
        (_, [left, right]) if left == right => Some(test == Test::Equal),
        (Test::Equal, [Int(_), Int(_)]) => Some(false),
        (Test::Less, [Int(left), Int(right)]) => Some(left < right),
        _ => None,
    }
}

/// A simpler test, and whether its outcome is the opposite.
pub fn simplify_test(
    test: Test,
    [left, right]: [Operand; 2],
    only_definition: impl Fn(Operand) -> Option<Operation>,
) -> Option<([Operand; 2], bool)> {
    match (test, left, only_definition(left)) {
        (Test::Equal, ..) if left.is_constant() && !right.is_constant() => {
            Some(([right, left], false))
        }
        (Test::Less, Int(bound), _) if !right.is_constant() => {
            Some(([right, Int(bound.checked_add(1)?)], true))
        }
        (Test::Equal, _, Some((Binary::Add, [value, addend @ Int(_)]))) => {
            Some(([value, Binary::Sub.fold(right, addend)?], false))
        }
        (Test::Equal, _, Some((Binary::Sub | Binary::Xor, sides))) if right == Int(0) => {
            Some((sides, false))
        }
        _ => None,
    }
}
