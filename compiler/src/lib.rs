//! A size-optimising compiler from a small Lisp to the tiny-lemon CPU.
//!
//! [`compile`] turns a source into an image and diagnostics, and [`run`] runs an image.
//!
//! ```
//! let source = "LDA_P '!'\nOUT\nHLT";
//! let image = tlc::compile("shout.tls", source, &tlc::Options::default()).image.unwrap();
//! assert_eq!(tlc::run(&image, b"", 1000)?.output, b"!");
//! # Ok::<(), tlc::ImageError>(())
//! ```

#![warn(missing_docs)]

mod allocate;
mod api;
mod assemble;
mod backend;
mod banked;
mod choice;
mod clean;
mod diagnostic;
mod disassemble;
mod evaluate;
mod fault;
mod host;
mod ir;
mod layout;
mod limits;
mod lir;
mod lisp;
mod map;
mod narrow;
mod optimise;
mod options;
mod origin;
mod pipeline;
mod pretty;
mod select;
mod source;
mod stack;
mod stage;
mod tighten;
mod tree;
mod workbench;

/// The `tlc` binary's entry. It is no part of the stable interface.
#[doc(hidden)]
pub mod cli;

pub use api::{Compilation, Message, Position, Run, compile, evaluate, run};
pub use diagnostic::Severity;
pub use fault::Fault;
pub use host::End;
pub use options::{OptLevel, Options, Target};
pub use tiny_lemon_vm::devices::image::ImageError;

#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
struct EmbeddingPage;
