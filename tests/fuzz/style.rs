//! The choices that hold for one whole program.
//!
//! Each program uses only a few of the language's features. That keeps it small enough for the
//! bare machine, and makes those few meet each other often.

use fastrand::Rng;

const CHEAP_OPERATORS: [&str; 8] = ["+", "+", "-", "-", "bit-and", "bit-or", "bit-xor", "shr"];
const COSTLY_OPERATORS: [&str; 5] = ["*", "/", "%", "shl", "shr"];
const NARROWINGS: [&str; 5] = ["u8", "i8", "u16", "i16", "u24"];

pub struct Style {
    /// About how many forms the program has.
    pub size: usize,
    /// The most bytes of its constants and inputs.
    pub width: usize,
    pub operators: Vec<&'static str>,
    pub reads_numbers: bool,
    pub prints_numbers: bool,
    pub loops: bool,
    pub strings: bool,
    pub wild_indexes: bool,
    pub library: bool,
    pub macros: bool,
    /// An array so large that it must lie over code and strings that are dead by then.
    pub crowded: bool,
    /// Arrays far larger than RAM.
    pub vast: bool,
    /// Loops, recursions and indexes that only an array access limits.
    pub unbounded: bool,
    pub assembly: bool,
    pub handler: bool,
    pub functions: usize,
    pub globals: usize,
    /// A reference's offset and a small index are both below this.
    pub reach: i32,
}

impl Style {
    pub fn new(rng: &mut Rng) -> Self {
        let size = match rng.u8(..100) {
            0..55 => rng.usize(4..14),
            55..88 => rng.usize(14..30),
            88..98 => rng.usize(30..80),
            _ => rng.usize(80..300),
        };
        let assembly = rng.u8(..5) == 0;
        let mut sometimes = |percent: usize| rng.usize(..100) < percent + size / 4;
        let mut operators = CHEAP_OPERATORS.to_vec();
        for operator in COSTLY_OPERATORS {
            operators.extend([operator; 3].into_iter().filter(|_| sometimes(6)));
        }
        Self {
            size,
            operators,
            reads_numbers: sometimes(10),
            prints_numbers: sometimes(10),
            loops: sometimes(45),
            strings: sometimes(35),
            library: sometimes(15),
            macros: sometimes(5),
            crowded: rng.u8(..4) == 0,
            vast: rng.u8(..8) == 0,
            unbounded: rng.u8(..6) == 0,
            assembly,
            handler: rng.u8(..if assembly { 4 } else { 16 }) == 0,
            wild_indexes: rng.u8(..5) == 0,
            width: [1, 1, 1, 1, 2, 2, 2, 3, 4, 4][rng.usize(..10)],
            functions: rng.usize(..=2 + size / 20),
            globals: rng.usize(..=2 + size / 40).saturating_sub(1),
            reach: 1 << rng.u8(..3),
        }
    }

    pub fn narrowing(&self, rng: &mut Rng) -> &'static str {
        NARROWINGS[rng.usize(..(2 * self.width).min(NARROWINGS.len()))]
    }

    /// A number that is often at the edge of some width.
    pub fn number(&self, rng: &mut Rng) -> i32 {
        let bits = 8 * if rng.u8(..12) == 0 { 4 } else { rng.usize(1..=self.width) } as u32;
        let magnitude = match rng.u8(..10) {
            0..4 => rng.i32(0..11),
            4..6 => 1_i32.wrapping_shl(bits - rng.u32(..2)).wrapping_add(rng.i32(-2..2)),
            6 => 1 << rng.u32(..bits),
            _ => (rng.u32(..) >> (32 - bits)) as i32,
        };
        if rng.u8(..6) == 0 { magnitude.wrapping_neg() } else { magnitude }
    }

    pub fn input(&self, rng: &mut Rng) -> Vec<u8> {
        const EDGES: [u8; 10] = [0, 0, 1, 2, 10, 127, 128, 254, 255, 255];
        let mut input = vec![];
        let (length, long_line) = match rng.u8(..10) {
            0 => (rng.usize(..4), false),
            1 => (rng.usize(4..16), false),
            2 => (260, true),
            _ => (40, false),
        };
        for _ in 0..length {
            match rng.u8(..8) {
                _ if long_line => input.push(rng.u8(11..)),
                _ if self.reads_numbers => input.extend(format!("{} ", self.number(rng)).bytes()),
                0..4 => input.push(EDGES[rng.usize(..EDGES.len())]),
                4 => input.push(rng.u8(..12)),
                _ => input.push(rng.u8(..)),
            }
        }
        input
    }
}
