//! The example programs, for the menu of `tlc explore --serve`.

/// The path within this folder and the text of every Lisp file, in order of path.
pub const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/files.rs"));
