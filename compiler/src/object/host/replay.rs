//! Finds the source line of a fault without slowing the run down.
//!
//! A fault is raised in a shared routine, far from the form that caused it. So the host keeps two
//! recent points in time and the input read since, and afterwards walks the last steps again.

use super::{Computer, End};
use crate::object::map::{Index, Map};
use crate::support::source::{Sources, Span};
use tiny_lemon_vm::devices::Buffers;

/// No arithmetic routine runs for this long.
const STEPS_WALKED: u64 = 50_000;

pub struct Replay {
    older: Computer,
    newer: Computer,
    /// What was read between the two.
    input: Vec<u8>,
}

impl Replay {
    pub fn new(start: &Computer) -> Self {
        Self { older: start.clone(), newer: start.clone(), input: vec![] }
    }

    /// Notes a point in time, and what was read since the last one.
    pub fn advance(&mut self, now: &Computer, input: Vec<u8>) {
        self.older = std::mem::replace(&mut self.newer, now.clone());
        self.input = input;
    }

    /// The last of the user's forms to run before the machine came to `stopped`. `input` is what
    /// was read since the last point in time.
    pub fn last_form(
        mut self,
        input: &[u8],
        stopped: &Computer,
        end: End,
        map: &Map,
        sources: &Sources,
    ) -> Option<Span> {
        // A fault's HLT may be any form's. Its marker has a span unless it too is shared.
        let shared_steps = u64::from(matches!(end, End::Fault(_)));
        let (index, mut computer) = (Index::new(map), self.older);
        let form = |computer: &Computer| {
            let span = index.instruction_at(computer.place()).and_then(|item| item.span);
            span.filter(|span| !sources.file(span.file).in_library)
        };
        self.input.extend(input);
        let console = &mut Buffers::new(&self.input);
        computer.run(console, stopped.steps().saturating_sub(computer.steps() + STEPS_WALKED));
        let mut last = None;
        while computer.steps() + shared_steps < stopped.steps() {
            last = form(&computer).or(last);
            computer.run(console, 1);
        }
        last.or_else(|| form(&computer))
    }
}
