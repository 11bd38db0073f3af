//! The size report: where the bytes went.

use super::place::Space;
use super::usage::{Charge, Totals, bytes, charges};
use super::{
    Build, Content, Home, Item, Map, Owner, OwnerKind, Place, RAM_BYTES, StackUse, ValueInfo,
};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::{Sources, Span};
use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use tiny_lemon_vm::isa::{Instruction, Mode};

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
    let mut error = Diagnostic::error(title).note(by_owner(&charges, MAX_OWNERS_IN_ERROR));
    let wide: BTreeSet<String> = wide_values(map)
        .filter_map(|value| Some(format!("`{}` in `{}`", value.name.as_ref()?, value.function)))
        .collect();
    if !wide.is_empty() {
        let names: Vec<String> = wide.into_iter().take(8).collect();
        error =
            error.note(format!("32 bits wide, where `u8` or `u16` may do: {}", names.join(", ")));
    }
    error.help("`--target banked` runs a program of any size")
}

/// The text of `--size`.
pub fn size_report(build: &Build, sources: &Sources) -> String {
    let charges = charges(&build.map);
    let sections = [
        summary(build, &charges),
        by_owner(&charges, usize::MAX),
        by_line(&charges, sources),
        wide_costs(&build.map, sources),
    ];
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
        0 => format!("image:  {image}, bare\nRAM:    {in_view}\nfree:   {free} of RAM\n"),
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

fn wide_values(map: &Map) -> impl Iterator<Item = &ValueInfo> {
    let is_computed = |home: &Home| !matches!(home, Home::Constant(_));
    map.values
        .iter()
        .filter(move |value| value.bytes.len() == 4 && value.bytes.iter().any(is_computed))
}

/// A variable's many SSA values count as one. It costs its cells, the code of the forms that
/// compute it, and the instructions of its function that name those cells.
fn wide_costs(map: &Map, sources: &Sources) -> String {
    let mut groups: IndexMap<(&str, String), Vec<&ValueInfo>> = IndexMap::new();
    for value in wide_values(map) {
        let form = value.span.map(|span| excerpt(sources.text(span)));
        let name = value.name.clone().or(form).unwrap_or_else(|| value.id.clone());
        groups.entry((&value.function, name)).or_default().push(value);
    }
    let mut by_span: FxHashMap<Span, Vec<usize>> = FxHashMap::default();
    let mut by_operand: FxHashMap<(&str, u32), Vec<usize>> = FxHashMap::default();
    for (index, item) in map.items.iter().enumerate().filter(|(_, item)| item.is_instruction()) {
        item.span.into_iter().for_each(|span| by_span.entry(span).or_default().push(index));
        if let Some(address) = accessed_cell(item) {
            by_operand.entry((&item.owner.name, address)).or_default().push(index);
        }
    }
    let mut rows = vec![];
    for ((function, name), values) in &groups {
        let cell = |home: &Home| if let Home::Memory(place) = home { Some(*place) } else { None };
        let cells: BTreeSet<Place> =
            values.iter().flat_map(|v| &v.bytes).filter_map(cell).collect();
        let computing = values.iter().filter_map(|value| by_span.get(&value.span?));
        let naming = cells.iter().filter_map(|cell| by_operand.get(&(*function, cell.address())));
        let code: BTreeSet<usize> = computing.chain(naming).flatten().copied().collect();
        let code: u32 = code.iter().map(|&index| map.items[index].content.len()).sum();
        let span = values.iter().find_map(|value| value.span);
        let at = span.map_or(String::new(), |span| format!(", {}", sources.position(span)));
        rows.push((code, cells.len(), format!("{name} in {function}{at}")));
    }
    if rows.is_empty() {
        return String::new();
    }
    rows.sort_by_key(|&(code, cells, _)| Reverse(code as usize + cells));
    let mut text = String::from(" code  cells  32-bit value, which `u8` or `u16` would shrink\n");
    for (code, cells, name) in rows {
        _ = writeln!(text, "{code:5}  {cells:5}  {name}");
    }
    text
}

fn accessed_cell(item: &Item) -> Option<u32> {
    let Content::Instruction(bytes) = &item.content else { return None };
    let instruction = Instruction::decode(*bytes.first()?)?;
    let accesses = instruction.reads_memory() || instruction.writes_memory();
    bytes.get(1).filter(|_| accesses && instruction.mode() == Some(Mode::LP)).map(|&a| a.into())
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
