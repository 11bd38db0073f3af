//! Collects the diagnostics of a front end, up to a number that a person would read.

use super::Diagnostic;
use crate::support::limits::MAX_DIAGNOSTICS;

#[derive(Default)]
pub struct Report {
    diagnostics: Vec<Diagnostic>,
    overflowed: bool,
}

impl Report {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        if self.is_full() {
            self.overflowed = true;
        } else if !self.diagnostics.contains(&diagnostic) {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Takes over the diagnostics of another report.
    pub fn absorb(&mut self, other: Self) {
        other.diagnostics.into_iter().for_each(|diagnostic| self.add(diagnostic));
        self.overflowed |= other.overflowed;
    }

    pub fn count(&self) -> usize {
        self.diagnostics.len()
    }

    pub fn is_full(&self) -> bool {
        self.diagnostics.len() == MAX_DIAGNOSTICS
    }

    pub fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    /// The diagnostics in source order.
    pub fn finish(mut self) -> Vec<Diagnostic> {
        self.diagnostics.sort_by_key(|diagnostic| diagnostic.labels.first().map(|label| label.0));
        if let Some(last) = self.diagnostics.last_mut().filter(|_| self.overflowed) {
            last.notes.push(format!("there are more; only {MAX_DIAGNOSTICS} are shown"));
        }
        self.diagnostics
    }
}
