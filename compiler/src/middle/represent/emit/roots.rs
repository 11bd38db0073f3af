//! The collector's roots.
//!
//! The collector moves objects, so it must find every address that is in use. Around each call that
//! may collect, the live ones go on a *shadow stack*, and are taken back afterwards.
//!
//! ```text
//! (cons xs (f))   =>   (%push-root xs) (set! t (f)) (set! xs (%pop-root)) (cons xs t)
//! ```
//!
//! In `(list (f) (g) (h) …)` that would take time and code for each pair of items. So where many
//! temporaries wait, they are *parked*: pushed once, and left there until they are needed.

use super::Emitter;
use super::values::{Home, Place};
use crate::front::tree::{Expr, LocalId};
use crate::middle::represent::anf::{Destination, Op, Step, StepId};
use crate::object::map::shapes::Tag;

const MOST_UNPARKED: usize = 3;

impl Emitter<'_> {
    pub(super) fn step_may_collect(&self, id: StepId) -> bool {
        let mut callees = self.flow.instances[self.at].steps[id].callees();
        self.layout.is_collected
            && (self.layout.allocation(self.at, id) != Some(0)
                || callees.any(|callee| self.may_collect.contains(&callee)))
    }

    /// The tag under which the collector sees a variable, and the test of whether it must.
    fn as_root(&self, home: Home) -> Option<(Expr, Expr)> {
        if home.is_boxed {
            return Some((self.int(Tag::Box as i32), self.int(1)));
        }
        let &kind = self.tags(home.ty).iter().find(|tag| tag.is_address())?;
        let value = self.read(home);
        Some(match &value.tag {
            Some(tag) => (tag.clone(), self.test(&value, Tag::is_address)),
            None => (self.int(kind as i32), self.int(1)),
        })
    }

    fn push_root(&mut self, home: Home) {
        let Some((tag, test)) = self.as_root(home) else { return };
        let push = self.runtime_call("%push-root", [tag, self.address(&self.get(home.payload))]);
        self.when(test, |this| this.run(push));
    }

    fn pop_root(&mut self, home: Home) {
        let Some((_, test)) = self.as_root(home) else { return };
        self.when(test, |this| this.set(home.payload, this.runtime_call("%pop-root", [])));
    }

    /// The homes of the locals that must survive a step, and are not parked.
    pub(super) fn survivors(&mut self, id: StepId, operands: &[LocalId]) -> Vec<Home> {
        let mut live = [&self.flow.live[self.flow.function(self.at)][id], operands].concat();
        live.retain(|local| !self.draft.parked.contains(local));
        live.sort_unstable();
        live.dedup();
        live.into_iter().map(|local| self.home(local)).collect()
    }

    /// Has the addresses in these variables on the shadow stack while the code of `action` runs.
    pub(super) fn keeping(&mut self, live: &[Home], action: impl FnOnce(&mut Self)) {
        let in_frame = live.iter().filter(|home| matches!(home.payload, Place::Local(_)));
        in_frame.clone().for_each(|&home| self.push_root(home));
        action(self);
        in_frame.rev().for_each(|&home| self.pop_root(home));
    }

    /// Takes back what a step needs, or all before control goes elsewhere, and parks what must wait.
    pub(super) fn arrange_roots(&mut self, id: StepId, step: &Step) {
        let flow = self.flow;
        let leaves = matches!(step.op, Op::If(_) | Op::While(_) | Op::Break)
            || step.destination == Destination::Return;
        let assigned =
            if let Destination::Local(local) = step.destination { Some(local) } else { None };
        let needed = step
            .locals()
            .chain(assigned)
            .filter_map(|local| self.draft.parked.get_index_of(&local));
        self.unpark_from(if leaves { 0 } else { needed.min().unwrap_or(usize::MAX) });
        if leaves || !self.step_may_collect(id) {
            return;
        }
        // A named variable stays where the debugger can show it.
        let source = &flow.program.functions[flow.function(self.at)];
        let mut waiting = flow.live[flow.function(self.at)][id].clone();
        waiting.retain(|&local| {
            !self.draft.parked.contains(&local)
                && source.locals.get(local).is_none_or(Option::is_none)
                && !flow.body(self.at).locals[local].is_shared
                && !step.locals().any(|operand| operand == local)
                && self.has_addresses(flow.type_of_cell((self.at, local)))
        });
        if waiting.len() > MOST_UNPARKED {
            // The last to be computed is as a rule the first to be needed.
            waiting.sort_unstable();
            for local in waiting {
                let home = self.home(local);
                self.push_root(home);
                self.draft.parked.insert(local);
            }
        }
    }

    pub(super) fn unpark_from(&mut self, first: usize) {
        while self.draft.parked.len() > first {
            let local = self.draft.parked.pop().expect("there are some");
            let home = self.home(local);
            self.pop_root(home);
        }
    }

    pub(super) fn trace_statics(&mut self) {
        for home in self.statics.values().copied().collect::<Vec<_>>() {
            let Some((tag, test)) = self.as_root(home) else { continue };
            let moved = self.runtime_call("%forward", [tag, self.address(&self.get(home.payload))]);
            self.when(test, |this| this.set(home.payload, moved));
        }
    }
}
