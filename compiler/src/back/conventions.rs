//! How code for a target uses the CPU. With the middle end's `TargetInfo`, this is all that a pass
//! knows of the target.

use crate::back::lir::Slot;
use crate::middle::target::TargetInfo;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conventions {
    /// The registers that may hold variables.
    pub registers: &'static [Slot],
    /// A recursive call saves variables on the CPU's own stack, which must then be guarded.
    /// Otherwise they go to the deep stack of the memory device.
    pub saves_on_cpu_stack: bool,
    /// All the code is in RAM at once. So a call is two bytes from anywhere, and its return address
    /// points at the bytes after it.
    pub code_is_resident: bool,
}

impl Conventions {
    pub const BARE: Self = Self {
        registers: &[Slot::D, Slot::K, Slot::I, Slot::O],
        saves_on_cpu_stack: true,
        code_is_resident: true,
    };

    /// Registers I and O are busy with the memory device.
    pub const BANKED: Self =
        Self { registers: &[Slot::D, Slot::K], saves_on_cpu_stack: false, code_is_resident: false };

    pub fn of(target: TargetInfo) -> Self {
        if target.arrays_in_ram { Self::BARE } else { Self::BANKED }
    }

    /// Whether registers I and O keep what the program puts there.
    pub fn owns_port_registers(self) -> bool {
        self.registers.contains(&Slot::I)
    }
}
