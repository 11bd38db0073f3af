//! Conditional assembly: which lines of one file, or of one macro's body, count.

use super::parse::Parsed;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;

/// The open `.if`s, outermost first.
#[derive(Default)]
pub struct Conditions(Vec<Condition>);

struct Condition {
    span: Span,
    state: State,
    has_else: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    /// No branch has held so far.
    Waiting,
    Taking,
    /// An earlier branch held, or the whole `.if` is skipped.
    Done,
}

impl Conditions {
    pub fn is_active(&self) -> bool {
        self.0.last().is_none_or(|innermost| innermost.state == State::Taking)
    }

    /// Begins an `.if`. Its first `branch` must follow.
    pub fn open(&mut self, span: Span) {
        let state = if self.is_active() { State::Waiting } else { State::Done };
        self.0.push(Condition { span, state, has_else: false });
    }

    /// Begins a branch. `holds` is asked only if the answer matters.
    pub fn branch(&mut self, span: Span, holds: impl FnOnce() -> Parsed<bool>) -> Parsed<()> {
        let innermost = self.innermost(span)?;
        if innermost.has_else {
            let error = Diagnostic::error("`.else` must be the last branch");
            return Err(error.label(span, "this comes after it").into());
        }
        if std::mem::replace(&mut innermost.state, State::Done) == State::Waiting {
            innermost.state = if holds()? { State::Taking } else { State::Waiting };
        }
        Ok(())
    }

    pub fn otherwise(&mut self, span: Span) -> Parsed<()> {
        self.branch(span, || Ok(true))?;
        self.innermost(span)?.has_else = true;
        Ok(())
    }

    pub fn close(&mut self, span: Span) -> Parsed<()> {
        self.innermost(span)?;
        self.0.pop();
        Ok(())
    }

    pub fn finish(self) -> Parsed<()> {
        let Some(open) = self.0.last() else { return Ok(()) };
        let error = Diagnostic::error("this `.if` is never closed");
        Err(error.label(open.span, "it needs an `.endif` in the same file or macro").into())
    }

    fn innermost(&mut self, span: Span) -> Parsed<&mut Condition> {
        let stray = || Diagnostic::error("no `.if` is open").label(span, "this needs one").into();
        self.0.last_mut().ok_or_else(stray)
    }
}
