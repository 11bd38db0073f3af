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
// The core keeps maps and printed stages that only the tools read.
#![cfg_attr(not(feature = "tools"), allow(dead_code, unused_imports))]

mod api;
mod back;
mod disk;
mod driver;
mod front;
mod middle;
mod object;
mod support;
#[cfg(feature = "tools")]
mod tools;

/// The `tlc` binary's entry. It is no part of the stable interface.
#[cfg(feature = "tools")]
#[doc(hidden)]
pub mod cli;

#[doc(hidden)]
pub use api::audit;
pub use api::{Compilation, Message, Position, Run, compile, evaluate, run, run_acc};
pub use driver::options::{Cpu, OptLevel, Options, Target};
pub use object::host::End;
pub use support::diagnostic::Severity;
pub use support::fault::Fault;
pub use tiny_lemon_vm::devices::image::ImageError;

#[cfg(doctest)]
#[doc = include_str!("../../docs/embedding.md")]
struct EmbeddingPage;
