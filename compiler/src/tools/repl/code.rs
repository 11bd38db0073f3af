//! The user's own assembly, and its size, out of a whole build.

use crate::object::map::usage::{Totals, bytes, charges};
use crate::object::map::{Build, Index, Item, OwnerKind, RAM_BYTES, listing};
use crate::support::source::Span;
use std::fmt::Write;

/// `functions` are the user's, with their places. The library code that was inlined into one counts
/// as its own, and any other is folded to a line.
pub fn assembly(build: &Build, functions: &[(String, usize, Span)]) -> String {
    let function_of = |item: &Item| {
        functions.iter().find(|function| item.span.is_some_and(|at| function.2.contains(at)))
    };
    let (index, lines) = (Index::new(&build.map), listing::lines(build));
    let mut routines: Vec<Option<&str>> = vec![None; lines.len()];
    for (at, line) in lines.iter().enumerate().rev() {
        let item = line.place.and_then(|place| index.instruction_at(place));
        let is_folded =
            |item: &&Item| item.owner.kind == OwnerKind::Routine && function_of(item).is_none();
        routines[at] = match routines.get(at + 1) {
            Some(&below) if line.place.is_none() && line.text.ends_with(':') => below,
            _ => item.filter(is_folded).map(|item| &*item.owner.name),
        };
    }
    let mut text = String::new();
    for run in
        lines.iter().zip(routines).collect::<Vec<_>>().chunk_by(|a, b| a.1.is_some() && a.1 == b.1)
    {
        let size = run.iter().map(|(line, _)| line.bytes.len() as u32).sum();
        _ = match run[0] {
            (_, Some(routine)) => {
                writeln!(text, "        ; {routine}: {} of library code", bytes(size))
            }
            (line, None) => writeln!(text, "{}", line.text),
        };
    }
    let charges = charges(&build.map);
    for function in functions {
        let own =
            Totals::of(charges.iter().filter(|charge| function_of(charge.item) == Some(function)));
        if own.all() > 0 {
            _ = writeln!(text, "; {}: {}", function.0, bytes(own.all()));
        }
    }
    let target = if build.image.len() > RAM_BYTES { "banked" } else { "bare" };
    text + &format!("; the whole program, {target}: {}\n", bytes(Totals::of(&charges).all()))
}
