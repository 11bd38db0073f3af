//! The back end: from narrowed SSA to the bytes of an image.

pub mod acc;
pub mod allocate;
pub mod banked;
pub mod bare;
pub mod cells;
pub mod check;
pub mod clean;
pub mod conventions;
pub mod lir;
pub mod machine;
pub mod select;
pub mod stack;
pub mod tighten;
