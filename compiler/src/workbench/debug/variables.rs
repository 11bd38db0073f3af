//! Finds variables by their names in the source, and reads them from the machine.

use super::command::Cell;
use super::timeline::Moment;
use crate::assemble::nearest;
use crate::map::{Extension, Home, Item, OwnerKind, Place, ValueInfo};
use crate::options::OptLevel;
use crate::workbench::text::legible;
use crate::workbench::view::{View, machine_register};
use indexmap::IndexMap;

const MAX_SHOWN_BYTES: u32 = 64;

/// Something that has a value, at least at some moments.
pub struct Watched<'a> {
    pub name: String,
    target: Target<'a>,
}

enum Target<'a> {
    /// A Lisp variable, with the function that it belongs to unless it is global.
    Variable {
        function: &'a str,
    },
    Bytes(Place, u32),
}

impl<'a> Watched<'a> {
    pub fn find(cell: &Cell, view: &View<'a>, now: &Moment) -> Result<Self, String> {
        if let Cell::Name(name) = cell {
            let named = |value: &&ValueInfo| value.name.as_ref() == Some(name);
            let in_scope = visible(view, now).rfind(named);
            if let Some(array) =
                array_named(name, view).filter(|array| !hides(in_scope, array, now))
            {
                let target = Target::Bytes(array.place, array.content.len());
                return Ok(Self { name: name.clone(), target });
            }
            if let Some(value) = in_scope.or_else(|| view.build.map.values.iter().find(named)) {
                let target = Target::Variable { function: &value.function };
                return Ok(Self { name: name.clone(), target });
            }
        }
        let (place, length) = extent(cell, view, now)?;
        let name = match cell {
            Cell::Name(name) => name.clone(),
            Cell::Address(_) => format!("cell {place}"),
        };
        Ok(Self { name, target: Target::Bytes(place, length) })
    }

    /// The number that it holds, or for an array a number that changes when it does.
    pub fn value(&self, view: &View, now: &Moment) -> Option<i64> {
        match self.target {
            Target::Variable { function } => {
                let is_this =
                    |v: &&ValueInfo| v.function == function && v.name.as_ref() == Some(&self.name);
                read(visible(view, now).rfind(is_this)?, now).map(i64::from)
            }
            Target::Bytes(place, length) => bytes(place, length, now)
                .try_fold(0_i64, |hash, byte| {
                    Some(hash.wrapping_mul(257).wrapping_add(byte?.into()))
                }),
        }
    }

    pub fn describe_change(&self, old: Option<i64>, new: i64, now: &Moment) -> String {
        match (&self.target, old) {
            (&Target::Bytes(place, length @ 2..), _) => {
                format!(" is now {}", text(place, length, now))
            }
            (_, Some(old)) => format!(" changed from {old} to {new}"),
            (_, None) => format!(" is now {new}"),
        }
    }
}

fn array_named<'a>(name: &str, view: &View<'a>) -> Option<&'a Item> {
    let is_array = |item: &&Item| item.owner.kind == OwnerKind::Array && item.owner.name == name;
    view.build.map.items.iter().find(is_array).filter(|_| view.is_compiled())
}

/// Whether a variable with an array's name holds something other than that array.
fn hides(variable: Option<&ValueInfo>, array: &Item, now: &Moment) -> bool {
    let held = variable.and_then(|variable| read(variable, now));
    held.is_some_and(|held| held as u32 != array.place.address())
}

/// The command `vars`.
pub fn all(view: &View, now: &Moment, level: OptLevel) -> String {
    let mut rows = IndexMap::new();
    let is_array = |value: &&ValueInfo| {
        let array = value.name.as_ref().and_then(|name| array_named(name, view));
        array.is_some_and(|array| !hides(Some(value), array, now))
    };
    for value in visible(view, now).filter(|value| !is_array(value)) {
        if let Some((name, shown)) = value.name.as_deref().zip(shown(value, now)) {
            rows.insert(name, shown);
        }
    }
    for item in &view.build.map.items {
        let is_listed = match item.owner.kind {
            OwnerKind::Array => item.span.is_some(),
            OwnerKind::Variable => !view.is_compiled(),
            _ => false,
        };
        if is_listed && !item.content.is_empty() {
            rows.entry(&item.owner.name)
                .or_insert_with(|| text(item.place, item.content.len(), now));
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
    let Watched { name, target } = Watched::find(cell, view, now)?;
    let shown = match target {
        Target::Bytes(place, length) => text(place, length, now),
        Target::Variable { .. } => {
            let value = visible(view, now).rfind(|value| value.name.as_ref() == Some(&name));
            let shown = value.and_then(|value| shown(value, now));
            shown.ok_or_else(|| {
                format!("`{name}` is not live here: it is not set yet, or is never used again")
            })?
        }
    };
    Ok(format!("{name} = {shown}\n"))
}

/// The place and the length of an address, a label or an array.
pub fn extent(cell: &Cell, view: &View, now: &Moment) -> Result<(Place, u32), String> {
    let items = || view.build.map.items.iter();
    let (place, length) = match cell {
        Cell::Address(place) => (*place, 1),
        Cell::Name(name) => {
            let labelled = items().find(|item| item.label.as_ref() == Some(name));
            let owned = || items().find(|item| !item.is_instruction() && item.owner.name == *name);
            let length =
                |item: &Item| if item.is_instruction() { 1 } else { item.content.len().max(1) };
            let item = labelled.or_else(owned).ok_or_else(|| unknown(name, view))?;
            (item.place, length(item))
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
    let variables = map.values.iter().filter_map(|value| value.name.as_deref());
    match nearest(name, variables.chain(map.items.iter().filter_map(|item| item.label.as_deref())))
    {
        Some(near) if near == name => format!("`{name}` has no one place in memory: use `print`"),
        Some(near) => format!("no variable or label is named `{name}`: did you mean `{near}`?"),
        None => format!("no variable or label is named `{name}`"),
    }
}

/// The globals, and then the values that are live before the next instruction.
fn visible<'a>(view: &View<'a>, now: &Moment) -> impl DoubleEndedIterator<Item = &'a ValueInfo> {
    let values = &view.build.map.values;
    let live = view.index.instruction_at(now.place()).map_or(&[][..], |item| &item.live);
    view.globals.iter().copied().chain(live.iter().map(|&index| &values[index]))
}

fn shown(value: &ValueInfo, now: &Moment) -> Option<String> {
    let number = read(value, now)?;
    Some(match (value.extension, value.bytes.len()) {
        (Extension::Unknown, width @ ..4) => {
            format!("{number} (only the low {} bits are computed)", 8 * width)
        }
        _ => number.to_string(),
    })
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
