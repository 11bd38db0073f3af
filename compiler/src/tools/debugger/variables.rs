//! Reads variables from the machine, for `print`, `vars` and `watch`.

use super::command::Cell;
use super::lookup::{Lookup, in_sight, look_up};
use super::timeline::Moment;
use crate::driver::options::OptLevel;
use crate::object::assemble::nearest;
use crate::object::map::shapes::{Reader, ShapeId};
use crate::object::map::{
    Extension, Home, OwnerKind, Place, RAM_BYTES, Stretches, Symbol, ValueInfo,
};
use crate::support::origin::Point;
use crate::tools::text::legible;
use crate::tools::view::{View, machine_register};
use rustc_hash::FxHashSet;

const MAX_SHOWN_BYTES: u32 = 64;

/// Something that has a value, at least at some moments.
pub struct Watched<'a> {
    pub name: String,
    target: Target<'a>,
}

enum Target<'a> {
    Variable(&'a Symbol),
    /// Variables of one name, none of which was in scope: each one's number, and its value's.
    Namesakes(Stretches<(usize, usize)>),
    Bytes(Place, u32),
}

/// What a watch sees at one moment.
#[derive(Clone, Copy, PartialEq)]
pub struct Reading {
    /// Which of several variables it is.
    namesake: usize,
    /// For an array, a number that changes when it does.
    number: i64,
}

impl<'a> Watched<'a> {
    pub fn find(cell: &Cell, view: &View<'a>, now: &Moment) -> Result<Self, String> {
        let name = title(cell);
        let target = match look_up(cell, view, now)? {
            Lookup::Found(symbol) => Target::of(symbol, view, now),
            Lookup::OutOfScope(symbols) if symbols.iter().any(|symbol| symbol.array.is_some()) => {
                match symbols[..] {
                    [symbol] => Target::Variable(symbol),
                    _ => {
                        return Err(format!(
                            "several variables are named `{name}`: stop where the one to watch is in scope"
                        ));
                    }
                }
            }
            Lookup::OutOfScope(symbols) => {
                let outermost = symbols.iter().filter(|s| !view.build.map.symbols.hides_a_local(s));
                let stretches = outermost.enumerate().flat_map(|(namesake, symbol)| {
                    symbol.stretches.iter().map(move |(points, value)| (points, (namesake, value)))
                });
                Target::Namesakes(Stretches::new(stretches.collect()))
            }
            Lookup::NoVariable => {
                let (place, length) = labelled_extent(cell, view, now)?;
                Target::Bytes(place, length)
            }
        };
        Ok(Self { name, target })
    }

    pub fn value(&self, view: &View, now: &Moment) -> Option<Reading> {
        let (namesake, number) = match self.target {
            Target::Variable(symbol) => (0, read(current(symbol, view, now)?, now)?.into()),
            Target::Namesakes(ref stretches) => {
                let (namesake, value) = stretches.at(point(view, now)?)?;
                (namesake, read(&view.build.map.values[value], now)?.into())
            }
            Target::Bytes(place, length) => {
                let hash = bytes(place, length, now).try_fold(0_i64, |hash, byte| {
                    Some(hash.wrapping_mul(257).wrapping_add(byte?.into()))
                });
                (0, hash?)
            }
        };
        Some(Reading { namesake, number })
    }

    pub fn describe_change(&self, old: Option<Reading>, new: Reading, now: &Moment) -> String {
        match (&self.target, old.filter(|old| old.namesake == new.namesake)) {
            (&Target::Bytes(place, length @ 2..), _) => {
                format!(" is now {}", text(place, length, now))
            }
            (_, Some(old)) => format!(" changed from {} to {}", old.number, new.number),
            (_, None) => format!(" is now {}", new.number),
        }
    }
}

impl<'a> Target<'a> {
    fn of(symbol: &'a Symbol, view: &View, now: &Moment) -> Self {
        match held_array(symbol, view, now) {
            Some((place, length)) => Self::Bytes(place, length),
            None => Self::Variable(symbol),
        }
    }
}

fn title(cell: &Cell) -> String {
    match cell {
        Cell::Name(name) => name.clone(),
        Cell::Address(place) => format!("cell {place}"),
    }
}

/// The command `vars`.
pub fn all(view: &View, now: &Moment, level: OptLevel) -> String {
    let map = &view.build.map;
    let (mut names, mut rows) = (FxHashSet::default(), vec![]);
    for symbol in in_sight(view, now).filter(|symbol| names.insert(&symbol.name)) {
        let value = shown(symbol, view, now).filter(|_| symbol.number.is_none());
        rows.extend(value.map(|value| (&symbol.name, value)));
    }
    rows.reverse();
    for symbol in view.lone_arrays().filter(|symbol| !names.contains(&symbol.name)) {
        rows.extend(shown(symbol, view, now).map(|value| (&symbol.name, value)));
    }
    let named: FxHashSet<Place> = map.symbols.all.iter().filter_map(|s| Some(s.array?.0)).collect();
    for item in map.items.iter().filter(|item| !item.content.is_empty()) {
        let is_listed = match item.owner.kind {
            OwnerKind::Array => item.span.is_some() && !named.contains(&item.place),
            OwnerKind::Variable => !view.is_compiled(),
            _ => false,
        };
        if is_listed && names.insert(&item.owner.name) {
            rows.push((&item.owner.name, text(item.place, item.content.len(), now)));
        }
    }
    let mut text: String = rows.iter().map(|(name, shown)| format!("{name} = {shown}\n")).collect();
    if view.is_compiled() && level != OptLevel::Plain {
        text += "local variables are known only in a build with -O0\n";
    }
    if text.is_empty() { "no variables are live here\n".to_owned() } else { text }
}

/// The command `print`.
pub fn print(cell: &Cell, view: &View, now: &Moment) -> Result<String, String> {
    let name = title(cell);
    let shown = match look_up(cell, view, now)? {
        Lookup::Found(symbol) => shown(symbol, view, now).ok_or_else(|| not_live(&name))?,
        Lookup::OutOfScope(_) => return Err(out_of_scope(&name)),
        Lookup::NoVariable => {
            let (place, length) = labelled_extent(cell, view, now)?;
            text(place, length, now)
        }
    };
    Ok(format!("{name} = {shown}\n"))
}

fn not_live(name: &str) -> String {
    format!("`{name}` is not live here: it is not set yet, or is never used again")
}

fn out_of_scope(name: &str) -> String {
    format!("`{name}` is not live here: no variable of that name is in scope")
}

/// The place and the length of an address, a label, an array or a variable.
pub fn extent(cell: &Cell, view: &View, now: &Moment) -> Result<(Place, u32), String> {
    let name = title(cell);
    let labels_code = view
        .build
        .map
        .items
        .iter()
        .any(|item| item.is_instruction() && item.label.as_ref() == Some(&name));
    match look_up(cell, view, now) {
        Ok(Lookup::Found(symbol)) => held_array(symbol, view, now).map(Ok).unwrap_or_else(|| {
            match current(symbol, view, now).ok_or_else(|| not_live(&name))?.bytes[..] {
                [Home::Memory(place), ..] => Ok((place, 1)),
                _ => Err(format!("`{name}` has no one place in memory: use `print`")),
            }
        }),
        Ok(Lookup::OutOfScope(_)) if !labels_code => Err(out_of_scope(&name)),
        Err(error) if !labels_code => Err(error),
        _ => labelled_extent(cell, view, now),
    }
}

fn labelled_extent(cell: &Cell, view: &View, now: &Moment) -> Result<(Place, u32), String> {
    let items = || view.build.map.items.iter();
    let (place, length) = match cell {
        Cell::Address(place) => (*place, 1),
        Cell::Name(name) => {
            let labelled = items().find(|item| item.label.as_ref() == Some(name));
            let owned = || items().find(|item| !item.is_instruction() && item.owner.name == *name);
            let item = labelled.or_else(owned).ok_or_else(|| unknown(name, view))?;
            (item.place, if item.is_instruction() { 1 } else { item.content.len().max(1) })
        }
    };
    match now.computer.read(place) {
        Some(_) => Ok((place, length)),
        None if matches!(place, Place::Bank { .. }) => {
            Err(format!("the bank of {place} is not mapped"))
        }
        None => Err(format!("{place} lies outside the store")),
    }
}

fn unknown(name: &str, view: &View) -> String {
    let map = &view.build.map;
    let variables = map.symbols.all.iter().map(|symbol| symbol.name.as_str());
    match nearest(name, variables.chain(map.items.iter().filter_map(|item| item.label.as_deref())))
    {
        Some(near) => format!("no variable or label is named `{name}`: did you mean `{near}`?"),
        None => format!("no variable or label is named `{name}`"),
    }
}

fn point(view: &View, now: &Moment) -> Option<Point> {
    view.index.instruction_at(now.place())?.viewpoint.point
}

/// Where a variable is just before the next instruction, if it is anywhere.
fn current<'a>(symbol: &Symbol, view: &View<'a>, now: &Moment) -> Option<&'a ValueInfo> {
    let value = symbol.always.or_else(|| symbol.stretches.at(point(view, now)?))?;
    Some(&view.build.map.values[value])
}

/// The array that a variable started with, if it is known to hold it still.
fn held_array(symbol: &Symbol, view: &View, now: &Moment) -> Option<(Place, u32)> {
    let held = || read(current(symbol, view, now)?, now);
    symbol
        .array
        .filter(|(place, _)| !symbol.is_reassigned || held() == Some(place.address() as i32))
}

fn shown(symbol: &Symbol, view: &View, now: &Moment) -> Option<String> {
    if let Some((place, length)) = held_array(symbol, view, now) {
        return Some(text(place, length, now));
    }
    if let Some(shape) = symbol.shape {
        return datum(symbol, shape, view, now);
    }
    let Some(value) = current(symbol, view, now) else {
        return symbol.number.map(|number| number.to_string());
    };
    let number = read(value, now)?;
    Some(match (value.extension, value.bytes.len()) {
        (Extension::Unknown, width @ ..4) => {
            format!("{number} (only the low {} bits are computed)", 8 * width)
        }
        _ => number.to_string(),
    })
}

/// A variable that may hold more than numbers.
fn datum(symbol: &Symbol, shape: ShapeId, view: &View, now: &Moment) -> Option<String> {
    let symbols = &view.build.map.symbols;
    let place = if view.build.image.len() > RAM_BYTES { Place::Far } else { Place::Ram };
    let reader =
        Reader { shapes: symbols.shapes.as_ref()?, byte: &|at| now.computer.read(place(at)) };
    let number = |symbol| read(current(symbol, view, now)?, now);
    let tag = symbol.tag.and_then(|tag| number(&symbols.all[tag]));
    Some(reader.show(reader.word(shape, tag, number(symbol))?))
}

fn read(value: &ValueInfo, now: &Moment) -> Option<i32> {
    let mut bytes = [0; 4];
    for (byte, home) in bytes.iter_mut().zip(&value.bytes) {
        *byte = match *home {
            Home::Register(register) => now.computer.state()[machine_register(register)],
            Home::Memory(place) => now.computer.read(place)?,
            Home::Constant(byte) => byte,
            Home::Transient => return None,
        };
    }
    let (number, spare) =
        (i32::from_le_bytes(bytes), 8 * 4_usize.saturating_sub(value.bytes.len()));
    match value.extension {
        _ if value.range.0 == value.range.1 => Some(value.range.0),
        Extension::Unknown | Extension::Sign if value.bytes.is_empty() => None,
        Extension::Sign => Some(number << spare >> spare),
        _ => Some(number),
    }
}

fn bytes(place: Place, length: u32, now: &Moment) -> impl Iterator<Item = Option<u8>> {
    (0..length).map(move |offset| now.computer.read(place.with_address(place.address() + offset)))
}

/// One byte as a number, and more as a string without its trailing zeros.
fn text(place: Place, length: u32, now: &Moment) -> String {
    let mut bytes: Vec<u8> = bytes(place, length.min(MAX_SHOWN_BYTES), now).flatten().collect();
    if let [byte] = bytes[..] {
        return format!("{byte} (0x{byte:02X})");
    }
    let more = if length > MAX_SHOWN_BYTES && bytes.last() != Some(&0) { "…" } else { "" };
    while bytes.pop_if(|byte| *byte == 0).is_some() {}
    format!("\"{}{more}\" ({length} bytes at {place})", legible(&bytes).replace('\n', "\\n"))
}
