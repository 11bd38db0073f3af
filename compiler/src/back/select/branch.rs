//! Comparisons.

use super::Selector;
use super::emit::{known_byte, known_number, number_bytes};
use crate::back::lir::{BlockId, Exit, Kind, Operand};
use crate::middle::analysis::Comparison;
use crate::middle::ssa::{self, Test};
use crate::support::choice::{Choice, Subject};
use tiny_lemon_vm::isa::{AluOp, Flag};

impl Selector<'_> {
    pub(super) fn select_branch(
        &mut self,
        test: Test,
        sides: [ssa::Operand; 2],
        [yes, no]: [BlockId; 2],
    ) {
        let facts = sides.map(|side| self.fact(side));
        if test == Test::Equal && facts[0].is_apart_from(facts[1]) {
            return self.out.finish(Exit::Jump(no));
        }
        let comparison = Comparison::of(test, facts);
        if self.branch_in_cells(comparison, sides, [yes, no]) {
            return;
        }
        let [mut left, mut right] = sides.map(|side| self.bytes(side, comparison.bytes()));
        let bound = known_number(&right).unwrap_or(0);
        let flag = match comparison {
            Comparison::Equal(_) => return self.branch_if_equal(&left, &right, [yes, no]),
            // A number is below a power of two if it has no higher bit.
            Comparison::Unsigned(count) if bound.is_power_of_two() && (count > 1 || bound == 1) => {
                let high_bits = self.out.bitwise(
                    AluOp::And,
                    &left,
                    &number_bytes(bound.wrapping_neg(), left.len()),
                );
                return self.branch_if_equal(&high_bits, &number_bytes(0, left.len()), [yes, no]);
            }
            Comparison::Signed(_)
                if !sides[0].is_constant()
                    && !sides[1].is_constant()
                    && !self.wants_other_test() =>
            {
                // The borrow is the answer if the signs agree, and its opposite if they differ.
                self.out.subtract_for_flags(&left, &right);
                self.out.on_a(Kind::Src);
                [&left, &right]
                    .into_iter()
                    .for_each(|side| self.out.alu(AluOp::Xor, side[side.len() - 1]));
                return self.out.branch(Flag::N, true, yes, no);
            }
            Comparison::Unsigned(_) => Flag::C,
            Comparison::Difference(_) => Flag::N,
            Comparison::Signed(_) => {
                // The machine's flag O is wrong for one operand, so flip the signs and use C.
                for side in [&mut right, &mut left] {
                    let top = side.last_mut().expect("a comparison has a byte");
                    *top = match known_byte(*top) {
                        Some(byte) => (byte ^ 0x80).into(),
                        None => self.out.bitwise(AluOp::Xor, &[*top], &[0x80.into()])[0],
                    };
                }
                Flag::C
            }
        };
        // Low bytes that subtract nothing cannot borrow.
        let skipped =
            right[..right.len() - 1].iter().take_while(|&&byte| byte == Operand::ZERO).count();
        let (left, right) = (&left[skipped..], &right[skipped..]);
        if flag == Flag::N && right == [Operand::ZERO] {
            self.out.test(left[0]);
        } else if matches!(comparison, Comparison::Unsigned(_))
            && !sides[1].is_constant()
            && self.wants_other_test()
        {
            // The opposite of `left < right` is `right < left + 1`.
            self.out.on_a(Kind::SetFlag(Flag::C, true));
            for (&left, &right) in left.iter().zip(right) {
                self.out.load(right);
                self.out.alu(AluOp::Sbc, left);
            }
            return self.out.branch(Flag::C, false, yes, no);
        } else {
            self.out.subtract_for_flags(left, right);
        }
        self.out.branch(flag, true, yes, no);
    }

    pub(super) fn wants_other_test(&self) -> bool {
        self.choices.wants(Choice::TestForm(Subject::of((self.function, self.block))))
    }

    fn branch_if_equal(&mut self, left: &[Operand], right: &[Operand], [yes, no]: [BlockId; 2]) {
        let is_constant = |byte| matches!(byte, Operand::Const(_));
        let mut pairs: Vec<_> =
            left.iter().copied().zip(right.iter().copied()).filter(|(a, b)| a != b).collect();
        if pairs.iter().any(|&(a, b)| known_byte(a).is_some() && known_byte(b).is_some()) {
            return self.out.finish(Exit::Jump(no));
        }
        let has_choice = pairs.iter().any(|&(a, b)| !is_constant(a) && !is_constant(b));
        let is_turned = has_choice && self.out.is_in_a(right[0]) != self.wants_other_test();
        for (a, b) in &mut pairs {
            if is_constant(*a) || is_turned && !is_constant(*b) {
                std::mem::swap(a, b);
            }
        }
        if pairs.last().is_some_and(|&(a, _)| self.out.is_in_a(a)) {
            pairs.reverse();
        }
        if pairs.len() > 1
            && pairs.iter().all(|&(_, b)| b == Operand::ZERO)
            && !self.wants_other_test()
        {
            self.out.load(pairs[0].0);
            pairs[1..].iter().for_each(|&(byte, _)| self.out.alu(AluOp::Ora, byte));
            return self.out.branch(Flag::Z, true, yes, no);
        }
        for (a, b) in pairs {
            if b == Operand::ZERO {
                self.out.test(a)
            } else {
                self.out.subtract_for_flags(&[a], &[b])
            }
            self.out.jump_if(Flag::Z, false, no);
        }
        self.out.finish(Exit::Jump(yes));
    }
}
