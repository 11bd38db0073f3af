//! Every operator at every width and sign, through compiled Lisp, against 64-bit arithmetic.

use crate::fuzz::compare::Build;
use tlc::{End, Fault, OptLevel, Target};

/// An operation may take about 5,000 steps. The rest is for reading and printing around it.
const MAX_STEPS: u64 = 6000;

const LONG_OPERATORS: [&str; 5] = ["*", "/", "%", "shl", "shr"];
const SHORT_OPERATORS: [&str; 11] =
    ["+", "-", "bit-and", "bit-or", "bit-xor", "=", "!=", "<", ">", "<=", ">="];

const SMALLEST: Build = Build::new(OptLevel::Size, Target::Auto);

/// `None` is a division by zero.
pub fn reference(operator: &str, a: i32, b: i32) -> Option<i32> {
    let (a, b) = (i64::from(a), i64::from(b));
    let floor = || (a * b.signum()).checked_div_euclid(b.abs());
    let wide = match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => floor()?,
        "%" => a - floor()? * b,
        "shl" => a << (b & 31),
        "shr" => a >> (b & 31),
        "bit-and" => a & b,
        "bit-or" => a | b,
        "bit-xor" => a ^ b,
        "=" => (a == b).into(),
        "!=" => (a != b).into(),
        "<" => (a < b).into(),
        ">" => (a > b).into(),
        "<=" => (a <= b).into(),
        ">=" => (a >= b).into(),
        _ => unreachable!(),
    };
    Some(wide as i32)
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operand {
    Unsigned(usize),
    Signed(usize),
    Constant(i32),
}

use Operand::{Constant, Signed, Unsigned};

const VARIABLES: [Operand; 7] =
    [Unsigned(1), Signed(1), Unsigned(2), Signed(2), Unsigned(3), Signed(3), Signed(4)];

impl Operand {
    fn source(self) -> String {
        let read = |bytes: usize| {
            let parts: String =
                (0..bytes).map(|at| format!(" (shl (readchar) {})", 8 * at)).collect();
            format!("(bit-or 0{parts})")
        };
        match self {
            Constant(value) => value.to_string(),
            Unsigned(bytes) => read(bytes),
            Signed(bytes) => format!("(shr (shl {} {1}) {1})", read(bytes), 32 - 8 * bytes),
        }
    }

    fn input(self, value: i32) -> Vec<u8> {
        match self {
            Constant(_) => vec![],
            Unsigned(bytes) | Signed(bytes) => value.to_le_bytes()[..bytes].to_vec(),
        }
    }

    fn wrap(self, value: i32) -> i32 {
        match self {
            Constant(constant) => constant,
            Unsigned(bytes) => value & ((1 << (8 * bytes)) - 1),
            Signed(bytes) => value << (32 - 8 * bytes) >> (32 - 8 * bytes),
        }
    }

    /// The edges of every width that it can hold, and some values between.
    fn samples(self, rng: &mut fastrand::Rng) -> Vec<i32> {
        let powers = [0, 5, 7, 8, 15, 16, 23, 24, 31].map(|bit| 1_i32 << bit);
        let edges = powers.into_iter().flat_map(|n| [n.wrapping_sub(1), n, n.wrapping_neg(), !n]);
        let random = (0..6).map(|_| rng.i32(..) >> rng.u32(..24));
        let mut values: Vec<_> = edges.chain(random).map(|value| self.wrap(value)).collect();
        values.sort_unstable();
        values.dedup();
        values
    }
}

/// One operation, of whose result the program prints so many bytes.
#[derive(Clone, Copy, Debug)]
struct Operation {
    operator: &'static str,
    operands: [Operand; 2],
    printed: usize,
}

impl Operation {
    fn source(self) -> String {
        let [a, b] = self.operands.map(Operand::source);
        let print: String =
            (0..self.printed).map(|at| format!("(printchar (shr r {}))", 8 * at)).collect();
        format!("(define r ({} {a} {b})) {print}", self.operator)
    }

    fn check(self, build: Build, pairs: impl IntoIterator<Item = [i32; 2]>) {
        let source = self.source();
        let image = build.image(&source);
        // A banked image also spends steps on starting and on switching banks.
        let limit = if image.len() <= 256 { MAX_STEPS } else { 2 * MAX_STEPS };
        for [a, b] in pairs {
            let input = [self.operands[0].input(a), self.operands[1].input(b)].concat();
            let run = tlc::run(&image, &input, limit).unwrap();
            let expected = match reference(self.operator, a, b) {
                Some(value) => (value.to_le_bytes()[..self.printed].to_vec(), End::Halted),
                None => (vec![], End::Fault(Fault::DivisionByZero)),
            };
            assert_eq!((run.output, run.end), expected, "{build}: {source} on {a} and {b}");
        }
    }

    fn check_samples(self, build: Build) {
        let mut rng = fastrand::Rng::with_seed(1);
        let [left, right] = self.operands.map(|operand| operand.samples(&mut rng));
        self.check(build, left.iter().flat_map(|&a| right.iter().map(move |&b| [a, b])));
    }
}

fn whole(operator: &'static str, a: Operand, b: Operand) -> Operation {
    Operation { operator, operands: [a, b], printed: 4 }
}

fn operators() -> impl Iterator<Item = &'static str> {
    LONG_OPERATORS.into_iter().chain(SHORT_OPERATORS)
}

#[test]
fn every_pair_of_bytes() {
    let bytes = [Unsigned(1), Signed(1)];
    for operator in operators() {
        for (a, b) in bytes.into_iter().flat_map(|a| bytes.map(|b| (a, b))) {
            let pairs = (0..1 << 16).map(|bits| [a.wrap(bits >> 8), b.wrap(bits)]);
            whole(operator, a, b).check(SMALLEST, pairs);
        }
    }
}

#[test]
fn every_pair_of_widths() {
    for operator in LONG_OPERATORS.into_iter().chain(["-", "<", "="]) {
        for (a, b) in VARIABLES.into_iter().flat_map(|a| VARIABLES.map(|b| (a, b))) {
            whole(operator, a, b).check_samples(SMALLEST);
        }
    }
}

#[test]
fn every_width_of_result() {
    for (operator, operand) in operators().flat_map(|operator| VARIABLES.map(|v| (operator, v))) {
        let widths: &[usize] = if LONG_OPERATORS.contains(&operator) { &[1, 2, 3] } else { &[4] };
        for &printed in widths {
            Operation { printed, ..whole(operator, operand, operand) }.check_samples(SMALLEST);
        }
    }
}

#[test]
fn constant_operands() {
    let constants =
        [1, 2, 3, 8, 10, 31, 128, 255, 256, 1000, 65536, -1, -4, -7, i32::MAX, i32::MIN];
    for (index, constant) in constants.map(Constant).into_iter().enumerate() {
        for operator in LONG_OPERATORS.into_iter().chain(["<"]) {
            for variable in [Unsigned(1), Signed(1)] {
                let pairs = (0..256).map(|bits| [variable.wrap(bits), constant.wrap(0)]);
                whole(operator, variable, constant).check(SMALLEST, pairs);
            }
            for variable in [Unsigned(2), Signed(2), Signed(4)] {
                whole(operator, variable, constant).check_samples(SMALLEST);
            }
            whole(operator, constant, VARIABLES[index % VARIABLES.len()]).check_samples(SMALLEST);
        }
    }
}

#[test]
fn plain_and_banked_code() {
    let plain = Build::new(OptLevel::Plain, Target::Auto);
    for build in [
        plain,
        Build::new(OptLevel::Size, Target::Banked),
        Build::new(OptLevel::Plain, Target::Banked),
    ] {
        for operator in operators() {
            for operand in [Unsigned(1), Signed(2), Signed(4)] {
                whole(operator, operand, operand).check_samples(build);
            }
        }
    }
}

/// Each long operation has a fastest form, which the banked target takes, and a shorter quick one,
/// which some random choices take.
fn fast_builds(seeds: std::ops::Range<u64>) -> impl Iterator<Item = Build> {
    let fastest = Build::new(OptLevel::Speed, Target::Banked);
    seeds.map(Some).chain([None]).map(move |choices| Build { choices, ..fastest })
}

#[test]
fn fast_code_at_every_pair_of_widths() {
    let pairs = VARIABLES.into_iter().flat_map(|a| VARIABLES.map(|b| (a, b)));
    for ((a, b), seed) in pairs.zip((0..).step_by(3)) {
        for (build, operator) in
            fast_builds(seed..seed + 3).flat_map(|b| ["*", "/", "%"].map(|o| (b, o)))
        {
            whole(operator, a, b).check_samples(build);
        }
    }
}

#[test]
fn fast_code_on_constants() {
    let constants =
        [3, 4, 5, 6, 7, 10, 12, 20, 27, 100, 129, 255, 257, 1000, 40_000, 0x0123_4567, -7];
    for (constant, seed) in constants.map(Constant).into_iter().zip(0..) {
        for (build, operator) in
            fast_builds(seed..seed + 1).flat_map(|b| LONG_OPERATORS.map(|o| (b, o)))
        {
            let bytes = (0..256).map(|byte| [byte, constant.wrap(0)]);
            whole(operator, Unsigned(1), constant).check(build, bytes);
            for variable in [Unsigned(2), Signed(3), Signed(4)] {
                whole(operator, variable, constant).check_samples(build);
            }
        }
    }
}

#[test]
fn numbers_are_printed_and_read_at_every_width() {
    fast_builds(0..12).chain([SMALLEST]).for_each(print_and_read);
}

fn print_and_read(build: Build) {
    let mut rng = fastrand::Rng::with_seed(1);
    let tens = (1..10).flat_map(|power| [-1, 0, 1].map(|near| 10_i32.pow(power) + near));
    for operand in VARIABLES {
        let printer = build.image(&format!("(printchar (printnumber {}))", operand.source()));
        let values = operand
            .samples(&mut rng)
            .into_iter()
            .chain((0..256).chain(tens.clone()).map(|bits| operand.wrap(bits)));
        for value in values {
            let text = value.to_string();
            let printed = tlc::run(&printer, &operand.input(value), 100_000).unwrap().output;
            assert_eq!(printed, [text.as_bytes(), &[text.len() as u8]].concat(), "{operand:?}");
        }
    }
    for bytes in 1..=4 {
        let print: String =
            (0..bytes).map(|at| format!("(printchar (shr n {}))", 8 * at)).collect();
        let reader =
            build.image(&format!("(define n (readnumber)) {print} (printchar (readchar))"));
        for value in Signed(4).samples(&mut rng).into_iter().map(i64::from).chain([99_999_999_999])
        {
            let read =
                tlc::run(&reader, format!(" \n{value}:!").as_bytes(), 100_000).unwrap().output;
            assert_eq!(read, [&value.to_le_bytes()[..bytes], b"!"].concat(), "{value}");
        }
    }
}
