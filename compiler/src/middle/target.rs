//! What the passes may know of the machine, and of what the build is for.
//!
//! A pass asks about the property that it depends on, and never which target or level this is.

use crate::middle::ssa::Program;

/// Where a target keeps arrays. None starts at address 0 or holds the last address, so a reference
/// that is one cell outside its array needs no extra byte.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TargetInfo {
    /// The width of a reference.
    pub address_bytes: u8,
    /// Arrays share RAM with the code: an instruction can name a cell, and each cell is a byte that
    /// code cannot have. Otherwise they lie in a device, behind an address register.
    pub arrays_in_ram: bool,
}

impl TargetInfo {
    pub const BARE: Self = Self { address_bytes: 1, arrays_in_ram: true };

    /// With the narrowest addresses, of at least two bytes, that reach every array and its gap.
    pub fn banked(program: &Program) -> Self {
        let cells: u64 = program.arrays.iter().map(|array| u64::from(array.length) + 2).sum();
        // A global that the handler shares lies among the arrays.
        let shared = program.globals.iter().filter(|global| global.shared).count() as u64;
        let reaches = |bytes: &u8| cells + 4 * shared + 2 <= 1 << (8 * bytes);
        Self { address_bytes: (2..4).find(reaches).unwrap_or(4), arrays_in_ram: false }
    }

    /// The most cells that one array can have.
    pub fn largest_array(self) -> u32 {
        (u32::MAX >> (32 - 8 * self.address_bytes)) - 1
    }

    /// The last address that an array of this length may hold.
    ///
    /// An array that is too long for the target may still lose all its uses, and the program then
    /// fits. So facts must hold for such an array too. It is taken to start at 1 or 2, which leaves
    /// its address unknown, and to run on past the end of memory.
    pub fn last_cell(self, length: u32) -> i32 {
        i32::try_from(self.largest_array().max(length + 1)).unwrap_or(i32::MAX)
    }
}

/// What makes one translation better than another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Code that follows the source, with each named variable in one place.
    Plain,
    /// The fewest bytes.
    Size,
    /// The fewest steps, in the bytes that there are.
    Speed,
}

impl Goal {
    pub fn optimises(self) -> bool {
        self != Self::Plain
    }
}
