//! Finds what the user names, for `print`, `vars`, `watch` and conditions.

use super::command::Cell;
use super::frame::Frame;
use super::lookup::{Lookup, in_sight, look_up};
use super::timeline::Moment;
use super::value::{byte, bytes, current, held_array, point, read, shown, text};
use crate::driver::options::OptLevel;
use crate::object::assemble::nearest;
use crate::object::map::{Home, OwnerKind, Place, Stretches, Symbol};
use crate::tools::view::View;
use rustc_hash::FxHashSet;
use tiny_lemon_vm::isa::Register;

/// Something that has a value, at least at some moments.
pub struct Watched<'a> {
    pub name: String,
    target: Target<'a>,
}

enum Target<'a> {
    Variable(&'a Symbol),
    /// Variables of one name, none of which was in scope: each one's number, and its value's.
    Namesakes(Stretches<(usize, usize)>),
    /// Variables of one name that may hold more than numbers.
    Data(Vec<&'a Symbol>),
    Bytes(Place, u32),
    Register(Register),
}

/// What a watch sees at one moment.
#[derive(Clone, PartialEq)]
pub enum Reading {
    /// Which of several variables it is, and its value. An array's is a hash of its bytes.
    Number(usize, i64),
    Datum(String),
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
            Lookup::OutOfScope(symbols) if symbols.iter().any(|symbol| symbol.shape.is_some()) => {
                Target::Data(symbols)
            }
            Lookup::OutOfScope(symbols) => {
                let outermost = symbols.iter().filter(|s| !view.build.map.symbols.hides_a_local(s));
                let stretches = outermost.enumerate().flat_map(|(namesake, symbol)| {
                    symbol.stretches.iter().map(move |(points, value)| (points, (namesake, value)))
                });
                Target::Namesakes(Stretches::new(stretches.collect()))
            }
            Lookup::Register(register) => Target::Register(register),
            Lookup::NoVariable => {
                let (place, length) = labelled_extent(cell, view, now)?;
                Target::Bytes(place, length)
            }
        };
        Ok(Self { name, target })
    }

    /// Within a line, data may be half made, or half moved by the collector.
    pub fn is_settled(&self, now: &Moment) -> bool {
        now.starts_line || !matches!(self.target, Target::Data(_))
    }

    pub fn value(&self, view: &View, now: &Moment) -> Option<Reading> {
        let (namesake, number) = match self.target {
            Target::Variable(symbol) => {
                (0, symbol.number.or_else(|| read(current(symbol, view, now)?, now))?.into())
            }
            Target::Data(ref symbols) => {
                let text = symbols.iter().find_map(|symbol| shown(symbol, view, now))?;
                return Some(
                    text.parse().map_or(Reading::Datum(text), |number| Reading::Number(0, number)),
                );
            }
            Target::Register(register) => (0, now.computer.state()[register].into()),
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
        Some(Reading::Number(namesake, number))
    }

    pub fn is_array(&self) -> bool {
        matches!(self.target, Target::Bytes(_, 2..))
    }

    pub fn describe_change(&self, old: Option<Reading>, new: &Reading, now: &Moment) -> String {
        match (&self.target, old, new) {
            (&Target::Bytes(place, length @ 2..), ..) => {
                format!(" is now {}", text(place, length, now))
            }
            (_, Some(Reading::Number(was, old)), Reading::Number(is, new)) if was == *is => {
                format!(" changed from {old} to {new}")
            }
            (.., Reading::Number(_, new)) => format!(" is now {new}"),
            (.., Reading::Datum(new)) => format!(" is now {new}"),
        }
    }
}

impl<'a> Target<'a> {
    fn of(symbol: &'a Symbol, view: &View, now: &Moment) -> Self {
        match held_array(symbol, view, now) {
            Some((place, length)) => Self::Bytes(place, length),
            None if symbol.shape.is_some() => Self::Data(vec![symbol]),
            None => Self::Variable(symbol),
        }
    }
}

pub fn title(cell: &Cell) -> String {
    match cell {
        Cell::Name(name) => name.clone(),
        Cell::Address(place) => format!("cell {place}"),
    }
}

/// The command `vars`.
pub fn all(frame: &Frame, level: OptLevel) -> String {
    let mut text = rows(frame);
    if frame.view.is_compiled() && level != OptLevel::Plain {
        text += "local variables are known only in a build with -O0\n";
    }
    if text.is_empty() { "no variables are live here\n".to_owned() } else { text }
}

/// A line for each variable that the innermost call can see.
pub fn in_hand<'a>(view: &'a View<'a>, now: &Moment<'a>) -> String {
    rows(&Frame::innermost(view, now))
}

fn rows(frame: &Frame) -> String {
    let (Frame { view, now, then, .. }, map) = (frame, &frame.view.build.map);
    let (mut names, mut rows) = (FxHashSet::default(), vec![]);
    let is_runtime = |symbol: &Symbol| symbol.is_global && symbol.in_library;
    for symbol in
        in_sight(view, then).filter(|symbol| !is_runtime(symbol) && names.insert(&symbol.name))
    {
        let value = frame.shown(symbol).filter(|_| symbol.number.is_none());
        rows.extend(value.map(|value| (&symbol.name, value)));
    }
    rows.reverse();
    for symbol in view.lone_arrays().filter(|symbol| !names.contains(&symbol.name)) {
        rows.extend(frame.shown(symbol).map(|value| (&symbol.name, value)));
    }
    let named: FxHashSet<Place> = map.symbols.all.iter().filter_map(|s| Some(s.array?.0)).collect();
    for item in map.items.iter().filter(|item| !item.content.is_empty()) {
        let is_listed = match item.owner.kind {
            // The heap is better seen through the variables that point into it.
            OwnerKind::Array if map.symbols.shapes.is_some() => false,
            OwnerKind::Array => item.span.is_some() && !named.contains(&item.place),
            OwnerKind::Variable => !view.is_compiled(),
            _ => false,
        };
        if is_listed && names.insert(&item.owner.name) {
            rows.push((&item.owner.name, text(item.place, item.content.len(), now)));
        }
    }
    rows.iter().map(|(name, shown)| format!("{name} = {shown}\n")).collect()
}

/// The command `print`.
pub fn print(cell: &Cell, frame: &Frame) -> Result<String, String> {
    let (Frame { view, now, then, .. }, name) = (frame, title(cell));
    let shown = match look_up(cell, view, then)? {
        Lookup::Found(symbol) => frame.shown(symbol).ok_or_else(|| not_live(&name))?,
        Lookup::Register(register) => byte(now.computer.state()[register]),
        Lookup::OutOfScope(_) => return Err(out_of_scope(&name)),
        Lookup::NoVariable => {
            let (place, length) = labelled_extent(cell, view, now)?;
            text(place, length, now)
        }
    };
    Ok(format!("{name} = {shown}\n"))
}

pub fn not_live(name: &str) -> String {
    format!("`{name}` is not live here: it is not set yet, or is never used again")
}

pub fn out_of_scope(name: &str) -> String {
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

pub fn labelled_extent(cell: &Cell, view: &View, now: &Moment) -> Result<(Place, u32), String> {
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
