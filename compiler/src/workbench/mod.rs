//! Tools for looking at a program. They produce text and leave the I/O to `cli`.

pub mod profile;
pub mod trace;
pub mod view;
