//! From SSA to the bytes of an image.

pub mod acc;
pub mod allocate;
pub mod banked;
pub mod bare;
pub mod clean;
pub mod lir;
pub mod select;
pub mod tighten;
