//! One call in progress, and its variables.
//!
//! Variables are static, so a recursive call overwrites its caller's, which wait on the stack in an
//! order that the map does not hold. They are read from the past instead: the run is repeated up to
//! the moment at which the caller began its call.

use super::calls::Progress;
use super::timeline::{Moment, Timeline};
use super::value::shown;
use crate::object::map::{Place, Symbol};
use crate::tools::view::View;
use std::borrow::Cow;

pub struct Frame<'t, 'a> {
    pub view: &'a View<'a>,
    pub now: &'t Moment<'a>,
    /// The last moment at which its variables were in their places.
    pub then: Cow<'t, Moment<'a>>,
    /// For a caller, the moment at which it was itself entered.
    entry: Option<Cow<'t, Moment<'a>>>,
}

impl<'t, 'a> Frame<'t, 'a> {
    pub fn innermost(view: &'a View<'a>, now: &'t Moment<'a>) -> Self {
        Self { view, now, then: Cow::Borrowed(now), entry: None }
    }

    /// The call that `calls` shows with this number.
    pub fn numbered(view: &'a View<'a>, timeline: &'t Timeline<'a>, number: usize) -> Self {
        let mut frame = Self::innermost(view, &timeline.now);
        if let Some(caller) = number.checked_sub(1).and_then(|n| frame.now.calls.callers().nth(n)) {
            let Progress { entered, form: (_, began), .. } = caller.progress;
            frame.then = timeline.recall(began.max(entered));
            frame.entry = Some(timeline.recall(entered));
        }
        frame
    }

    /// A global may have changed since a call was made. A caller's parameter outlives its last use.
    pub fn shown(&self, symbol: &Symbol) -> Option<String> {
        if symbol.is_global || symbol.array.is_some() && !symbol.is_reassigned {
            return shown(symbol, self.view, self.now)
                .or_else(|| shown(symbol, self.view, &self.then));
        }
        let entry = self.entry.as_deref().filter(|_| !symbol.is_reassigned);
        shown(symbol, self.view, &self.then).or_else(|| shown(symbol, self.view, entry?))
    }
}

/// What a call was given, as `(n=3, m=4)`. A parameter that nothing uses was given nothing.
pub fn arguments(view: &View, timeline: &Timeline, progress: &Progress) -> String {
    let scope = |place: Place| view.index.instruction_at(place)?.viewpoint.scope;
    let in_scope = view.build.map.symbols.in_scope(progress.entry.and_then(scope));
    let parameters: Vec<_> = in_scope.filter(|symbol| symbol.is_parameter).collect();
    if parameters.iter().all(|symbol| symbol.stretches.iter().next().is_none()) {
        return String::new();
    }
    let entry = timeline.recall(progress.entered);
    let argument = |symbol: &&Symbol| {
        format!("{}={}", symbol.name, shown(symbol, view, &entry).as_deref().unwrap_or("?"))
    };
    format!("({})", parameters.iter().rev().map(argument).collect::<Vec<_>>().join(", "))
}
