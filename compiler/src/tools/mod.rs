//! Tools for looking at a program. They produce text and leave the I/O to `cli`.

pub mod datum;
pub mod debugger;
mod diff;
pub mod explorer;
mod glossary;
pub mod golden;
pub mod lsp;
pub mod parentheses;
pub mod profile;
pub mod repl;
pub mod text;
pub mod trace;
pub mod view;
