//! The command `set`: what must change in the machine for a name to have a value.

use super::command::Cell;
use super::frame::Frame;
use super::lookup::{Lookup, look_up};
use super::timeline::Intervention;
use super::value::{current, held_array};
use super::variables::{labelled_extent, not_live, out_of_scope, title};
use crate::object::map::{Home, Symbol};
use crate::tools::view::machine_register;

type Changes = Result<Vec<Intervention>, String>;

pub fn assignment(cell: &Cell, number: i32, frame: &Frame) -> Changes {
    let byte = || {
        let fits = (i8::MIN.into()..=u8::MAX.into()).contains(&number);
        fits.then_some(number as u8).ok_or("a byte is from -128 to 255")
    };
    Ok(match look_up(cell, frame.view, &frame.then)? {
        Lookup::Found(symbol) => variable(symbol, number, frame)?,
        Lookup::OutOfScope(_) => return Err(out_of_scope(&title(cell))),
        Lookup::Register(register) => vec![Intervention::SetRegister(register, byte()?)],
        Lookup::NoVariable => {
            let (place, _) = labelled_extent(cell, frame.view, frame.now)?;
            vec![Intervention::SetByte(place, byte()?)]
        }
    })
}

fn variable(symbol: &Symbol, number: i32, Frame { view, now, then, .. }: &Frame) -> Changes {
    let name = &symbol.name;
    if symbol.number.is_some() {
        return Err(format!("`{name}` is a constant"));
    }
    if symbol.shape.is_some() {
        return Err(format!(
            "`{name}` may hold more than numbers, and only a number's variable can be set"
        ));
    }
    if let Some((place, _)) = held_array(symbol, view, now) {
        return Err(format!("`{name}` is an array, at {place}: set one of its cells by address"));
    }
    if !symbol.is_global && then.calls.depth != now.calls.depth {
        return Err(format!("a caller's `{name}` may be on the stack: `finish` first"));
    }
    let value = current(symbol, view, now).ok_or_else(|| not_live(name))?;
    let (least, most) = value.range;
    if !(least..=most).contains(&number) {
        let range = if least == most {
            format!("always {least}")
        } else {
            format!("from {least} to {most}")
        };
        return Err(format!("`{name}` is {range} here, and the code relies on that"));
    }
    let change = |(home, byte): (&Home, u8)| match *home {
        Home::Register(register) => {
            Some(Ok(Intervention::SetRegister(machine_register(register), byte)))
        }
        Home::Memory(place) => Some(Ok(Intervention::SetByte(place, byte))),
        Home::Constant(known) if known == byte => None,
        Home::Constant(_) | Home::Transient => {
            Some(Err(format!("`{name}` has no place that could hold {number}")))
        }
    };
    value.bytes.iter().zip(number.to_le_bytes()).filter_map(change).collect()
}
