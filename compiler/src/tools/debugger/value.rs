//! Reads a value from the bytes that hold it.

use super::timeline::Moment;
use crate::object::map::shapes::{RESULT_TAG, Reader, ShapeId};
use crate::object::map::{Extension, Home, Place, RAM_BYTES, Symbol, ValueInfo};
use crate::support::origin::Point;
use crate::tools::text::legible;
use crate::tools::view::{View, machine_register};

const MAX_SHOWN_BYTES: u32 = 64;

pub fn point(view: &View, now: &Moment) -> Option<Point> {
    view.index.instruction_at(now.place())?.viewpoint.point
}

/// Where a variable is just before the next instruction, if it is anywhere.
pub fn current<'a>(symbol: &Symbol, view: &View<'a>, now: &Moment) -> Option<&'a ValueInfo> {
    let value = symbol.always.or_else(|| symbol.stretches.at(point(view, now)?))?;
    Some(&view.build.map.values[value])
}

/// The array that a variable started with, if it is known to hold it still.
pub fn held_array(symbol: &Symbol, view: &View, now: &Moment) -> Option<(Place, u32)> {
    symbol.array.filter(|(place, _)| {
        !symbol.is_reassigned || held(symbol, view, now) == Some(place.address() as i32)
    })
}

pub fn shown(symbol: &Symbol, view: &View, now: &Moment) -> Option<String> {
    if let Some((place, length)) = held_array(symbol, view, now) {
        return Some(text(place, length, now));
    }
    if let Some(shape) = symbol.shape {
        let tag = symbol.tag.and_then(|tag| held(&view.build.map.symbols.all[tag], view, now));
        return datum(shape, [tag, held(symbol, view, now)], view, now);
    }
    let Some(value) = current(symbol, view, now) else {
        return symbol.number.map(|number| number.to_string());
    };
    number(value, now)
}

fn held(symbol: &Symbol, view: &View, now: &Moment) -> Option<i32> {
    read(current(symbol, view, now)?, now)
}

/// A value that may be more than a number, from those of its two parts that can be read.
fn datum(
    shape: ShapeId,
    [tag, payload]: [Option<i32>; 2],
    view: &View,
    now: &Moment,
) -> Option<String> {
    let place = if view.build.image.len() > RAM_BYTES { Place::Far } else { Place::Ram };
    let shapes = view.build.map.symbols.shapes.as_ref()?;
    let reader = Reader { shapes, byte: &|at| now.computer.read(place(at)) };
    let word = reader.word(shape, tag, payload)?;
    // No object lies at 0, which a variable holds until it is set.
    (!word.tag.is_address() || word.payload != 0).then(|| reader.show(word))
}

/// The result of a call that has just returned.
pub fn result(
    (value, shape): &(ValueInfo, Option<ShapeId>),
    view: &View,
    now: &Moment,
) -> Option<String> {
    let Some(shape) = *shape else { return number(value, now) };
    let mut tags = view.build.map.symbols.all.iter().filter(|symbol| symbol.name == RESULT_TAG);
    datum(shape, [tags.find_map(|tag| held(tag, view, now)), read(value, now)], view, now)
}

fn number(value: &ValueInfo, now: &Moment) -> Option<String> {
    let number = read(value, now)?;
    Some(match (value.extension, value.bytes.len()) {
        (Extension::Unknown, width @ 1..4) => {
            format!("{number} (only the low {} bits are computed)", 8 * width)
        }
        _ => number.to_string(),
    })
}

pub fn read(value: &ValueInfo, now: &Moment) -> Option<i32> {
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

pub fn bytes(place: Place, length: u32, now: &Moment) -> impl Iterator<Item = Option<u8>> {
    (0..length).map(move |offset| now.computer.read(place.with_address(place.address() + offset)))
}

pub fn byte(byte: u8) -> String {
    format!("{byte} (0x{byte:02X})")
}

/// One byte as a number, and more as a string without its trailing zeros.
pub fn text(place: Place, length: u32, now: &Moment) -> String {
    let mut bytes: Vec<u8> = bytes(place, length.min(MAX_SHOWN_BYTES), now).flatten().collect();
    if let [only] = bytes[..] {
        return byte(only);
    }
    let more = if length > MAX_SHOWN_BYTES && bytes.last() != Some(&0) { "…" } else { "" };
    while bytes.pop_if(|byte| *byte == 0).is_some() {}
    format!("\"{}{more}\" ({length} bytes at {place})", legible(&bytes).replace('\n', "\\n"))
}
