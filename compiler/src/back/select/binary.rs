//! Picks the code for each arithmetic operation from its width and its operands' ranges.

use super::Selector;
use super::divide::Division;
use super::emit::{Bytes, known_byte, number_bytes};
use super::quick::Pace;
use super::runtime::{Routine, Runtime};
use crate::back::lir::Operand;
use crate::middle::analysis::{Range, operand_bytes};
use crate::middle::ssa::{self, Binary, Instr, Op};
use crate::support::choice::{Choice, Subject};
use rustc_hash::FxHashSet;
use tiny_lemon_vm::isa::AluOp;

/// The bytes that a loop over a factor must look at. A count of 0 can stand for 256.
fn factor_width(factors: Range) -> u8 {
    match () {
        () if factors.may_be_negative() => 4,
        () if factors.is_within(Range::new(1, 256)) => 1,
        () => factors.width(),
    }
}

impl Selector<'_> {
    pub(super) fn plan_routines(&mut self) {
        let mut requests = vec![];
        for (id, function) in self.narrowed.program.functions.iter_enumerated() {
            for (at, block) in function.blocks.iter_enumerated() {
                self.enter(id, at);
                let mut divided = FxHashSet::default();
                for instr in &block.instrs {
                    let Some(routine) = self.routine_for(instr) else {
                        if let Op::Call(_) = instr.op {
                            divided = FxHashSet::default();
                        }
                        continue;
                    };
                    // A quotient and a remainder of the same operands come from one division.
                    if matches!(routine, Routine::Divide(_)) && !divided.insert(&instr.args) {
                        continue;
                    }
                    let is_apart = self.deserves_own_routine(instr);
                    requests.push(((id, instr.result), self.in_handler[id], routine, is_apart));
                }
            }
        }
        // A number may be printed by the routine that divides the program's own.
        let is_unsigned =
            |division: Division| !division.dividend.join(division.divisor).may_be_negative();
        if requests.iter().any(|request| matches!(request.2, Routine::Divide(d) if is_unsigned(d)))
        {
            for (site, _, routine, _) in &mut requests {
                if let Routine::Print(dividend) = *routine
                    && let division = (Division { dividend, divisor: Range::exactly(10) })
                    && is_unsigned(division)
                    && self.choices.wants(Choice::Form(Subject::of(*site)))
                {
                    *routine = Routine::Divide(division);
                }
            }
        }
        self.runtime = Runtime::plan(&requests, self.choices);
    }

    fn routine_for(&self, instr: &Instr) -> Option<Routine> {
        let width = self.width(instr.result);
        match instr.op {
            Op::ReadNumber => Some(Routine::Read { width }),
            Op::PrintNumber => Some(Routine::Print(self.range(instr.args[0]))),
            _ if width == 0 => None,
            Op::Binary(Binary::Mul) => {
                let factors = self.range(self.number_and_factor(instr)[1]);
                let factor_width = factor_width(factors).min(width);
                (factor_width > 1).then_some(Routine::Multiply { width, factor_width })
            }
            Op::Binary(Binary::Div | Binary::Rem) => {
                let division = self.division(instr);
                let is_short = division.is_short() || self.is_lone_remainder(instr);
                (!is_short).then_some(Routine::Divide(division))
            }
            _ => None,
        }
    }

    pub(super) fn run_routine(&mut self, instr: &Instr) -> Vec<Bytes> {
        let site = (self.function, instr.result);
        let routine = self.runtime.at(site).expect("the plan has every site");
        if let (Op::PrintNumber, Routine::Divide(division)) = (instr.op, routine) {
            let (number, range) =
                (self.bytes(instr.args[0], division.dividend_width()), self.range(instr.args[0]));
            let ten = number_bytes(10, division.divisor_width().into());
            let divide =
                |out: &mut _, rest: &[_]| self.runtime.run(out, site, vec![rest.into(), ten]);
            return vec![
                [self.out.print_by_dividing((&number, range), divide)].into_iter().collect(),
            ];
        }
        if let Some(outputs) = self.routine_in_cells(instr, routine) {
            return outputs;
        }
        let is_product = matches!(routine, Routine::Multiply { .. });
        let args =
            if is_product { self.number_and_factor(instr).to_vec() } else { instr.args.to_vec() };
        // A shared routine may be wider than this product, whose upper bytes then do not matter.
        let most = if is_product { self.width(instr.result) } else { 4 };
        let input = |(arg, width): (ssa::Operand, u8)| {
            let mut bytes = self.bytes(arg, width.min(most));
            bytes.resize(width.into(), Operand::ZERO);
            bytes
        };
        let inputs = args.into_iter().zip(routine.input_widths()).map(input).collect();
        self.runtime.run(&mut self.out, site, inputs)
    }

    fn wants_other_form(&self, instr: &Instr) -> bool {
        self.choices.wants(Choice::Form(Subject::of((self.function, instr.result))))
    }

    pub(super) fn select_binary(&mut self, instr: &Instr, op: Binary) -> Bytes {
        if let Some(result) = self.binary_in_cells(instr, op) {
            return result;
        }
        let width = self.width(instr.result);
        let alu = match op {
            Binary::Mul if self.routine_for(instr).is_some() => {
                return self.run_routine(instr).swap_remove(0);
            }
            Binary::Mul => {
                return self
                    .select_short_product(instr, &Bytes::from_elem(Operand::ZERO, width.into()));
            }
            Binary::Div | Binary::Rem => return self.select_division(instr, op),
            Binary::Shl | Binary::Shr => return self.select_shift(instr, op),
            Binary::Add => AluOp::Add,
            Binary::Sub => AluOp::Sub,
            Binary::And => AluOp::And,
            Binary::Or => AluOp::Ora,
            Binary::Xor => AluOp::Xor,
        };
        let [left, right] = [0, 1].map(|index| self.bytes(instr.args[index], width));
        // One side is loaded and the other must be in memory. It is best to load what A holds.
        let is_turned = !instr.args[1].is_constant() && {
            let is_constant = instr.args[0].is_constant();
            let by_default = width == 1 && (is_constant || self.out.is_in_a(right[0]));
            by_default != self.wants_other_form(instr)
        };
        match (alu, is_turned) {
            (AluOp::Add, false) => self.out.add(&left, &right),
            (AluOp::Add, true) => self.out.add(&right, &left),
            (AluOp::Sub, false) => self.out.subtract(&left, &right),
            (AluOp::Sub, true) => self.out.subtract_from(&left, &right),
            (_, false) => self.out.bitwise(alu, &left, &right),
            (_, true) => self.out.bitwise(alu, &right, &left),
        }
    }

    /// A product's operands. The factor is the one whose size decides how long the loop runs.
    fn number_and_factor(&self, instr: &Instr) -> [ssa::Operand; 2] {
        let rank = |operand: ssa::Operand| {
            let range = self.range(operand);
            let is_byte_constant = self.width(instr.result) == 1 && operand.is_constant();
            (!is_byte_constant, factor_width(range), !operand.is_constant())
        };
        let (left, right) = (instr.args[0], instr.args[1]);
        if rank(left) < rank(right) { [right, left] } else { [left, right] }
    }

    fn select_short_product(&mut self, instr: &Instr, start: &[Operand]) -> Bytes {
        let [number, factor] = self.number_and_factor(instr);
        let (factors, factor) = (self.range(factor), self.byte(factor));
        let number = self.bytes(number, start.len() as u8);
        match (&number[..], known_byte(factor)) {
            (&[byte], Some(factor)) => {
                [self.out.multiply_byte_by(byte, factor, start[0])].into_iter().collect()
            }
            _ if self.out.pace > Pace::Short => {
                self.out.multiply_by_byte_quickly(&number, factor, factors, start)
            }
            _ => self.out.multiply_by_byte(&number, factor, factors, start),
        }
    }

    /// The sum, soon after it, that is a product's only use. The product can start from its addend.
    pub(super) fn sum_to_fuse(&self, product: &Instr, later: &[Instr]) -> Option<ssa::Value> {
        const NEARBY: usize = 4;
        if product.op != Op::Binary(Binary::Mul) || !self.goal.optimises() {
            return None;
        }
        // A call may change the variables of values that it takes for dead.
        let mut nearby =
            later.iter().take(NEARBY).take_while(|instr| !matches!(instr.op, Op::Call(_)));
        let sum = nearby.find(|instr| instr.args.contains(&product.result.into()))?;
        let ([number, factor], width) = (self.number_and_factor(product), self.width(sum.result));
        let can_fuse = sum.op == Op::Binary(Binary::Add)
            && width > 1
            && self.out.program.cells.is_none_or(|cells| cells.width > width)
            && factor_width(self.range(factor)) == 1
            && self.has_bytes(number, width)
            && self.has_bytes(factor, 1)
            && self.uses[product.result] == 1;
        can_fuse.then_some(sum.result)
    }

    pub(super) fn select_multiply_add(&mut self, product: &Instr, sum: &Instr) -> Bytes {
        let addend = sum.args[usize::from(sum.args[0] == product.result.into())];
        let start = self.bytes(addend, self.width(sum.result));
        self.select_short_product(product, &start)
    }

    fn division(&self, instr: &Instr) -> Division {
        let divisor = Some(self.range(instr.args[1]).without(0)).filter(|range| !range.is_empty());
        Division {
            dividend: self.range(instr.args[0]),
            divisor: divisor.unwrap_or(Range::exactly(1)),
        }
    }

    /// Whether it is a remainder that has a short form, and does not come free with a quotient.
    fn is_lone_remainder(&self, instr: &Instr) -> bool {
        instr.op == Op::Binary(Binary::Rem)
            && self.division(instr).has_short_remainder()
            && !self.quotients.contains(&instr.args[..])
    }

    fn select_division(&mut self, instr: &Instr, op: Binary) -> Bytes {
        let (operands, division) = ([instr.args[0], instr.args[1]], self.division(instr));
        let width = self.width(instr.result);
        if !division.is_short() && self.is_lone_remainder(instr) {
            let (number, divisor) =
                (self.bytes(operands[0], division.dividend.width()), self.byte(operands[1]));
            let number = if division.can_sum_bytes() {
                Bytes::from_slice(&[self.out.sum_bytes(&number)])
            } else {
                number
            };
            let summed = Division { dividend: Range::BYTE, ..division };
            let division = if division.can_sum_bytes() { summed } else { division };
            let remainder = self.out.divide_at_pace(division, &number, divisor)[1];
            return self.out.resize(&[remainder], Range::BYTE, width);
        }
        let results = self.divisions.get(&operands).cloned().unwrap_or_else(|| {
            let mut outputs = if division.is_short() {
                let (dividend, divisor) =
                    (self.bytes(operands[0], division.dividend.width()), self.byte(operands[1]));
                self.out
                    .divide_at_pace(division, &dividend, divisor)
                    .map(|byte| Bytes::from_slice(&[byte]))
                    .to_vec()
            } else {
                self.run_routine(instr)
            };
            let results = [division.quotients(), division.remainders()]
                .map(|range| (outputs.remove(0), range));
            self.divisions.insert(operands, results.clone());
            results
        });
        let (bytes, range) = &results[usize::from(op == Binary::Rem)];
        if self.out.as_wide(bytes).is_some() {
            bytes.clone()
        } else {
            self.out.resize(bytes, *range, width)
        }
    }

    /// The count of a shift as a byte below 32, and its range.
    pub(super) fn shift_count(&mut self, count: ssa::Operand) -> (Operand, Range) {
        let (counts, mut byte) = (self.range(count), self.bytes(count, 1));
        if counts != counts.shift_counts() {
            byte = self.out.bitwise(AluOp::And, &byte, &[31.into()]);
        }
        (byte[0], counts.shift_counts())
    }

    fn select_shift(&mut self, instr: &Instr, op: Binary) -> Bytes {
        let (width, range) = (self.width(instr.result), self.range(instr.args[0]));
        let demanded = operand_bytes(instr, 0, width, self.narrowed.facts.target);
        let ssa::Operand::Int(count) = instr.args[1] else {
            let (count, counts) = self.shift_count(instr.args[1]);
            if op == Binary::Shl {
                let number = self.bytes(instr.args[0], width);
                return self.out.shift_left_by(&number, count, counts);
            }
            let number = self.bytes(instr.args[0], range.width());
            let shifted = self.out.shift_right_by(&number, count, counts, range.may_be_negative());
            return self.out.resize(&shifted, range.apply(op, counts), width);
        };
        let (whole_bytes, bits) = ((count as u8 & 31) / 8, count as u8 % 8);
        if op == Binary::Shl {
            let number = self.bytes(instr.args[0], demanded);
            let mut shifted = self.out.shift_left(&number, bits);
            shifted.insert_many(0, (demanded..width).map(|_| Operand::ZERO));
            return shifted;
        }
        // At least one byte takes part, even if it holds nothing but the sign.
        let held = demanded.min(range.width()).max(whole_bytes + 1);
        let number = self.bytes(instr.args[0], held);
        let window = &number[whole_bytes.into()..];
        let has_spare_byte = window.len() > usize::from(width);
        let results = range.apply(op, Range::exactly(count));
        let shifted = match window {
            &[top] if bits == 7 && range.may_be_negative() => {
                Bytes::from_slice(&[self.out.sign_of(top)])
            }
            // Seven bits down is one bit up and a byte down.
            _ if bits == 7 && has_spare_byte => {
                Bytes::from_slice(&self.out.shift_left(window, 1)[1..])
            }
            _ => self.out.shift_right(window, bits, range.may_be_negative() && !has_spare_byte),
        };
        self.out.resize(&shifted, results, width)
    }
}
