//! What each pass changed, as a diff of the program's printed form.

use super::forms::{FormId, Forms};
use crate::driver::passes;
use crate::driver::session::Printed;
use crate::support::stage::{Dump, Recorder, Snapshot, Stage};
use crate::tools::diff::{Change, changes};
use crate::tools::glossary::Notation;
use serde::Serialize;

const CONTEXT_LINES: usize = 2;
/// The page of a large program would otherwise hold it once for each pass.
const MAX_LINES: usize = 2000;

#[derive(Serialize)]
pub struct Pass {
    name: String,
    about: &'static str,
    notation: Notation,
    added: usize,
    removed: usize,
    /// Each starts with `+`, `-`, a space or `…`.
    lines: Vec<(String, FormId)>,
}

pub fn passes(recorder: &Recorder, forms: &mut Forms) -> Vec<Pass> {
    let (snapshots, nothing) = (recorder.snapshots(), Dump::default());
    let pass = |(index, snapshot): (usize, &Snapshot)| {
        // These stages translate into a new form, so all of their lines are new.
        let translates = matches!(snapshot.stage, Stage::Resolve | Stage::Ir | Stage::Select);
        let before =
            snapshots[..index].last().filter(|last| !translates || last.stage == snapshot.stage);
        compare(before.map_or(&nothing, |before| &before.dump), snapshot, forms)
    };
    snapshots.iter().enumerate().map(pass).collect()
}

fn compare(before: &Dump, after: &Snapshot, forms: &mut Forms) -> Pass {
    let stage = Printed::Stage(after.stage).name();
    let name =
        if stage == after.pass { stage.to_owned() } else { format!("{stage}: {}", after.pass) };
    let mut pass = Pass {
        name,
        about: passes::summary(after.stage, after.pass).unwrap_or_default(),
        notation: Notation::of(after.stage),
        added: 0,
        removed: 0,
        lines: vec![],
    };
    let [old, new] = [before, &after.dump]
        .map(|dump| dump.lines.iter().map(|line| line.0.as_str()).collect::<Vec<_>>());
    for group in changes(&old, &new, CONTEXT_LINES) {
        if !pass.lines.is_empty() {
            pass.lines.push(("…".to_owned(), None));
        }
        for change in group {
            let (sign, (text, span)) = match change {
                Change::Removed(at) => ('-', &before.lines[at]),
                Change::Added(at) => ('+', &after.dump.lines[at]),
                Change::Kept(at) => (' ', &after.dump.lines[at]),
            };
            pass.added += usize::from(sign == '+');
            pass.removed += usize::from(sign == '-');
            pass.lines.push((format!("{sign} {text}"), forms.id(*span)));
        }
    }
    if pass.lines.len() > MAX_LINES {
        let note = format!("… and {} more lines", pass.lines.len() - MAX_LINES);
        pass.lines.splice(MAX_LINES.., [(note, None)]);
    }
    pass
}
