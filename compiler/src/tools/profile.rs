//! Counts steps by function and by source line.

use super::view::{SourceLine, View};
use crate::object::map::Place;
use crate::object::map::report::excerpt;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write;

#[derive(Default)]
pub struct Profile {
    /// Each place that has run: its count of steps, and its line.
    places: FxHashMap<Place, (u64, Option<SourceLine>)>,
    lines: FxHashMap<SourceLine, u64>,
    /// Library code is charged to the line that ran last, which is the one that called it.
    current: Option<SourceLine>,
}

impl Profile {
    pub fn count(&mut self, place: Place, view: &View) {
        let (steps, line) = self.places.entry(place).or_insert_with(|| (0, view.line_at(place)));
        *steps += 1;
        self.current = line.or(self.current);
        if let Some(line) = self.current {
            *self.lines.entry(line).or_default() += 1;
        }
    }

    pub fn report(&self, view: &View) -> String {
        let mut owners: BTreeMap<String, u64> = BTreeMap::new();
        for (&place, (steps, _)) in &self.places {
            let name =
                view.owner_at(place).map_or("outside the code".to_owned(), ToString::to_string);
            *owners.entry(name).or_default() += steps;
        }
        let total = owners.values().sum();
        let lines: BTreeMap<SourceLine, u64> = self.lines.clone().into_iter().collect();
        let width =
            lines.keys().map(|&line| view.position(line).chars().count()).max().unwrap_or(0);
        let name = |line| format!("{:width$}  {}", view.position(line), excerpt(view.text(line)));
        let lines = lines.into_iter().map(|(line, steps)| (name(line), steps)).collect();
        table("function", owners.into_iter().collect(), total) + &table("line", lines, total)
    }
}

fn table(heading: &str, mut rows: Vec<(String, u64)>, total: u64) -> String {
    if rows.is_empty() {
        return String::new();
    }
    rows.sort_by_key(|&(_, steps)| Reverse(steps));
    let width = total.to_string().len().max("steps".len());
    let mut text = format!("\n{:>width$}   share  {heading}\n", "steps");
    for (name, steps) in rows {
        _ = writeln!(text, "{steps:width$}  {:5.1}%  {name}", 100.0 * steps as f64 / total as f64);
    }
    text
}
