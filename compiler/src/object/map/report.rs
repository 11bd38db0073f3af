//! The size report: where the bytes went.

use super::place::Space;
use super::usage::{Charge, Totals, bytes, charges};
use super::{Build, Map, Owner, OwnerKind, RAM_BYTES, StackUse};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Sources;
use indexmap::IndexMap;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt::Write;

/// An error lists only the largest owners.
const MAX_OWNERS_IN_ERROR: usize = 24;
const MAX_EXCERPT: usize = 56;

/// The bytes of RAM that a bare program needs.
pub fn bytes_needed(map: &Map) -> u32 {
    let ends = map.items.iter().map(|item| item.place.address() + item.content.len());
    let (used, end) = (Totals::of(&charges(map)).all(), ends.max().unwrap_or(0));
    // Padding counts only where it is what pushes the program out.
    if used as usize > RAM_BYTES || end as usize <= RAM_BYTES { used } else { end }
}

/// The error for a bare program whose addresses run past the end of RAM.
pub fn does_not_fit(map: &Map) -> Diagnostic {
    let needed = bytes_needed(map);
    let mut charges = charges(map);
    charges.retain(|charge| charge.own > 0 || charge.item.owner.kind != OwnerKind::Variable);
    let title =
        format!("the program does not fit: it needs {needed} bytes, and RAM has {RAM_BYTES}");
    Diagnostic::error(title)
        .note(by_owner(&charges, MAX_OWNERS_IN_ERROR))
        .help("`--target banked` runs a program of any size")
}

/// The text of `--size`.
pub fn size_report(build: &Build, sources: &Sources) -> String {
    let charges = charges(&build.map);
    with_tables(summary(build, &charges), &charges, sources)
}

/// The same for a bare program that does not fit.
pub fn miss_report(map: &Map, sources: &Sources) -> String {
    let (charges, needed) = (charges(map), bytes_needed(map));
    let over = needed.saturating_sub(RAM_BYTES as u32);
    let summary = format!(
        "RAM:    {}\nover:   {} too many for the bare machine\n",
        Totals::of(&charges),
        bytes(over)
    );
    with_tables(summary, &charges, sources)
}

fn with_tables(summary: String, charges: &[Charge], sources: &Sources) -> String {
    let sections = [summary, by_owner(charges, usize::MAX), by_line(charges, sources)];
    sections.into_iter().filter(|text| !text.is_empty()).collect::<Vec<_>>().join("\n")
}

fn summary(build: &Build, charges: &[Charge]) -> String {
    if let Some(data) = &build.data {
        let count = build.image.len() / tiny_lemon_vm::acc::Instruction::BYTES;
        let (code, data) = (bytes(build.image.len() as u32), bytes(data.len() as u32));
        return format!(
            "code:   {code}, {count} instructions\ndata:   {data}, one for each word\n"
        );
    }
    let (in_store, in_view): (Vec<&Charge>, _) =
        charges.iter().partition(|charge| charge.item.place.space() == Space::Far);
    let mut used: BTreeMap<Space, u32> = BTreeMap::new();
    for charge in &in_view {
        *used.entry(charge.item.place.space()).or_default() += charge.own;
    }
    let always = used.remove(&Space::Ram).unwrap_or(0);
    let free = bytes((RAM_BYTES as u32).saturating_sub(always + used.values().max().unwrap_or(&0)));
    let (image, in_view) = (bytes(build.image.len() as u32), Totals::of(in_view));
    let mut text = match used.len() {
        0 => format!(
            "RAM:    {in_view}\nfree:   {free} of RAM\nfile:   {image}, bare{}\n",
            gap(build, in_view)
        ),
        banks => format!(
            "image:  {image}, in {banks} bank{}\nbanks:  {in_view}\nstore:  {}\nfree:   {free} of RAM in the fullest bank\n",
            if banks == 1 { "" } else { "s" },
            Totals::of(in_store),
        ),
    };
    text.extend(heap(&build.map));
    match &build.map.stack {
        StackUse::Unknown => {}
        StackUse::Bounded(0) => text += "stack:  unused\n",
        StackUse::Bounded(most) => _ = writeln!(text, "stack:  at most {}", bytes(*most)),
        StackUse::Recursive(levels) => {
            for super::Recursion { function, bytes: level, .. } in levels {
                _ = writeln!(text, "stack:  {} for each level of {function}", bytes(*level));
            }
        }
    }
    text
}

/// Code at the top of RAM makes a long file of a short program.
fn gap(build: &Build, used: Totals) -> &'static str {
    if build.image.len() > used.all() as usize { ", with the free RAM as zeros in it" } else { "" }
}

fn heap(map: &Map) -> Option<String> {
    let capacity = map.symbols.shapes.as_ref()?.capacity;
    let pairs = capacity.pair_bytes.map_or(String::new(), |size| {
        format!(", for {} pairs of {}", capacity.bytes / size, bytes(size))
    });
    let (room, kind) = (
        bytes(capacity.bytes),
        if capacity.is_collected { "in each half" } else { "with no collector" },
    );
    (capacity.bytes > 0).then(|| format!("heap:   {room} {kind}{pairs}\n"))
}

fn by_owner(charges: &[Charge], most: usize) -> String {
    let mut owners: IndexMap<&Owner, (u32, u32)> = IndexMap::new();
    for charge in charges {
        let (own, shared) = owners.entry(&charge.item.owner).or_default();
        *own += charge.own;
        *shared += charge.shared;
    }
    owners.sort_by_cached_key(|owner, &(own, _)| (Reverse(own), owner.kind));
    let mut text = String::from("bytes  owner\n");
    for (owner, &(own, shared)) in owners.iter().take(most) {
        _ = write!(text, "{own:5}  {:8} {}", owner.kind, excerpt(&owner.name));
        if shared > 0 {
            _ = write!(text, " (and {shared} shared)");
        }
        text.push('\n');
    }
    if owners.len() > most {
        let rest: u32 = owners.values().skip(most).map(|(own, _)| own).sum();
        _ = writeln!(text, "{rest:5}  {} smaller ones", owners.len() - most);
    }
    text
}

fn by_line(charges: &[Charge], sources: &Sources) -> String {
    let mut lines = BTreeMap::new();
    let mut elsewhere = 0;
    for Charge { item, own, .. } in charges.iter().filter(|charge| charge.own > 0) {
        match item.span.filter(|span| !sources.file(span.file).in_library) {
            Some(span) => {
                let line = sources.file(span.file).line_number(span.start);
                lines.entry((span.file, line)).or_insert((span, 0)).1 += own;
            }
            None => elsewhere += own,
        }
    }
    let width = lines.values().map(|&(span, _)| sources.position(span).chars().count()).max();
    let Some(width) = width else { return String::new() };
    let mut text = String::from("bytes  line\n");
    for ((file, line), (span, bytes)) in lines {
        let source = excerpt(sources.file(file).line(line));
        _ = writeln!(text, "{bytes:5}  {:width$}  {source}", sources.position(span));
    }
    if elsewhere > 0 {
        _ = writeln!(text, "{elsewhere:5}  no one line");
    }
    text
}

/// Text on one short line.
pub fn excerpt(text: &str) -> String {
    let spaced = text.split_whitespace().flat_map(|word| [' '].into_iter().chain(word.chars()));
    let shown = spaced.skip(1).map(|c| if c.is_control() { '?' } else { c });
    let mut short: String = shown.take(MAX_EXCERPT + 1).collect();
    if short.chars().count() > MAX_EXCERPT {
        short.pop();
        short.push('…');
    }
    short
}
