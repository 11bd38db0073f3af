//! The seeded random source.

/// The top byte of a 64-bit linear congruential generator. A seed gives the same bytes everywhere.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Random {
    state: u64,
}

impl Random {
    /// The generator for a seed.
    pub fn new(seed: u64) -> Self {
        let mut random = Self { state: seed };
        // One round spreads a small seed over the whole state.
        random.next_byte();
        random
    }

    /// The next byte.
    pub fn next_byte(&mut self) -> u8 {
        self.state = self.state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.state >> 56) as u8
    }
}
