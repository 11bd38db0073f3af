//! The calls in progress, worked out from the instructions that have run.

use crate::object::map::{Owner, Place};
use crate::support::origin::Scope;
use crate::support::source::Span;
use crate::tools::view::SourceLine;
use std::rc::Rc;

/// How far one call has come in the source.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress<'a> {
    pub line: Option<SourceLine>,
    /// The variables in sight at that place in the line.
    pub scope: Option<Scope>,
    pub function: Option<&'a Owner>,
    /// Where that function was entered. Its tail call to itself comes back here.
    pub entry: Option<Place>,
    /// The step at which that last happened.
    pub entered: u64,
    /// The form in hand, and the step at which control came to it. A call's own code starts after
    /// its arguments are computed, and before any variable is saved or overwritten.
    pub form: (Option<Span>, u64),
}

/// A call that is waiting for another to return.
#[derive(Debug)]
pub struct Caller<'a> {
    pub place: Place,
    pub progress: Progress<'a>,
    /// The height of the stack before the call.
    height: usize,
    outer: Option<Rc<Caller<'a>>>,
}

/// A linked list, so that the many points in time of a deep recursion share it.
#[derive(Clone, Debug, Default)]
pub struct Calls<'a> {
    pub current: Progress<'a>,
    pub depth: usize,
    innermost: Option<Rc<Caller<'a>>>,
}

impl<'a> Calls<'a> {
    pub fn enter(&mut self, place: Place, height: usize) {
        let progress = std::mem::take(&mut self.current);
        self.unwind(height);
        self.current = Progress::default();
        self.innermost =
            Some(Rc::new(Caller { place, progress, height, outer: self.innermost.take() }));
        self.depth += 1;
    }

    /// Ends every call whose return address is no longer on a stack of this height.
    pub fn unwind(&mut self, height: usize) {
        while let Some(caller) = self.innermost.take_if(|caller| caller.height >= height) {
            (self.current, self.innermost) = (caller.progress, caller.outer.clone());
            self.depth -= 1;
        }
    }

    /// From the innermost outward.
    pub fn callers(&self) -> impl Iterator<Item = &Caller<'a>> {
        std::iter::successors(self.innermost.as_deref(), |caller| caller.outer.as_deref())
    }

    /// Each call's place and progress, from the current one outward.
    pub fn frames(&self, here: Place) -> impl Iterator<Item = (Place, Progress<'a>)> {
        let callers = self.callers().map(|caller| (caller.place, caller.progress));
        [(here, self.current)].into_iter().chain(callers)
    }

    /// The user's line in hand: in a library routine, the one that called it.
    pub fn line(&self) -> Option<SourceLine> {
        self.users_progress()?.line
    }

    /// The variables that this line sees.
    pub fn scope(&self) -> Option<Scope> {
        self.users_progress()?.scope
    }

    fn users_progress(&self) -> Option<&Progress<'a>> {
        let callers = self.callers().map(|caller| &caller.progress);
        [&self.current].into_iter().chain(callers).find(|progress| progress.line.is_some())
    }
}

/// A recursive drop of a long list would overflow the native stack.
impl Drop for Caller<'_> {
    fn drop(&mut self) {
        while let Some(mut outer) = self.outer.take().and_then(Rc::into_inner) {
            self.outer = outer.outer.take();
        }
    }
}
