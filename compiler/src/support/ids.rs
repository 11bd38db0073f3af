//! What the core tree calls a program's parts. Every later stage, down to the map, uses the same.

use index_vec::define_index_type;

define_index_type! { pub struct FunctionId = u32; }
define_index_type! { pub struct LocalId = u32; }
define_index_type! { pub struct GlobalId = u32; }

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Local(FunctionId, LocalId),
    Global(GlobalId),
}

/// A register that may hold a value, and that inline assembly may take, give or change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum AsmRegister {
    A,
    D,
    I,
    K,
    O,
}
