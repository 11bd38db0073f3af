//! Warnings about programs that are valid, but cannot be what their author meant.

mod characters;
mod kinds;
mod loops;
mod silence;

pub use characters::warn_of_displayed_characters;
pub use kinds::warn_of_confusions;
pub use loops::warn_of_hidden_counters;
pub use silence::{PRINTS_NOTHING, warn_of_silence};
