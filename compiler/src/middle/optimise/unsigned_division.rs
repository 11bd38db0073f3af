//! Makes a signed division an unsigned one, which is shorter and often needs fewer bytes. A small
//! dividend that may be negative is raised by a multiple of the divisor.
//!
//! ```text
//! before              | after unsigned division
//! function main       | function main
//!   b0:               |   b0:
//!     v0 = readchar   |     v0 = readchar
//!     v1 = i8 v0      |     v1 = i8 v0
//!     v2 = div v1, 10 |     v4 = add v1, 130
//!     printchar v2    |     v5 = div v4, 10
//!     halt            |     v6 = sub v5, 13
//!                     |     v2 = copy v6
//!                     |     printchar v2
//!                     |     halt
//! ```
//!
//! It needs the dividend's range, and relies on division that rounds down. It promises a quotient
//! of one byte. See Warren, *Hacker's Delight*, on integer division.

use super::Context;
use crate::middle::analysis::{Facts, Range};
use crate::middle::ssa::{Binary, Op, Operand, Program};

pub fn raise_dividends(program: &mut Program, facts: &Facts, _: &Context) -> bool {
    facts.rewrite(program, |builder, instr, fact| {
        let (Op::Binary(op @ (Binary::Div | Binary::Rem)), &[dividend, Operand::Int(divisor)]) =
            (instr.op, &instr.args[..])
        else {
            return None;
        };
        let times = multiple_to_add(fact(dividend).numbers(), divisor)?;
        let raised = builder.binary(Binary::Add, dividend, times * divisor);
        let result = builder.binary(op, raised, divisor);
        Some(builder.binary(Binary::Sub, result, if op == Binary::Div { times } else { 0 }))
    })
}

/// How many times the divisor to add, if the sum is then short to divide.
fn multiple_to_add(dividend: Range, divisor: i32) -> Option<i32> {
    let is_small = dividend.is_within(Range::signed(2))
        && dividend.may_be_negative()
        && (2..256).contains(&divisor);
    let times = is_small.then(|| -dividend.low.div_euclid(divisor))?;
    (times + dividend.high.div_euclid(divisor) < 256).then_some(times)
}
