//! What each operator on numbers means.

use crate::front::tree::Primitive;
use crate::support::fault::Fault;

/// `None` if the primitive is not a pure function of numbers.
pub fn arithmetic(primitive: Primitive, operands: &[i32]) -> Option<Result<i32, Fault>> {
    use Primitive::*;
    let unused_bits = |bytes: u8| 32 - 8 * u32::from(bytes);
    Some(Ok(match (primitive, operands) {
        (Add, &[a, b]) => a.wrapping_add(b),
        (Sub, &[a, b]) => a.wrapping_sub(b),
        (Mul, &[a, b]) => a.wrapping_mul(b),
        (Div | Rem, [_, 0]) => return Some(Err(self::Fault::DivisionByZero)),
        (Div, &[a, b]) => floor_divide(a, b),
        (Rem, &[a, b]) => a.wrapping_sub(floor_divide(a, b).wrapping_mul(b)),
        (BitAnd, &[a, b]) => a & b,
        (BitOr, &[a, b]) => a | b,
        (BitXor, &[a, b]) => a ^ b,
        (Shl, &[a, b]) => a << (b & 31),
        (Shr, &[a, b]) => a >> (b & 31),
        (Eq, &[a, b]) => (a == b).into(),
        (Ne, &[a, b]) => (a != b).into(),
        (Lt, &[a, b]) => (a < b).into(),
        (Gt, &[a, b]) => (a > b).into(),
        (Le, &[a, b]) => (a <= b).into(),
        (Ge, &[a, b]) => (a >= b).into(),
        (Unsigned(bytes), &[a]) => a & (u32::MAX >> unused_bits(bytes)) as i32,
        (Signed(bytes), &[a]) => a << unused_bits(bytes) >> unused_bits(bytes),
        _ => return None,
    }))
}

fn floor_divide(a: i32, b: i32) -> i32 {
    let rounded_up = a.wrapping_rem(b) != 0 && (a < 0) != (b < 0);
    a.wrapping_div(b) - i32::from(rounded_up)
}
