//! Writes what a program does now into its test.

use super::check::{Difference, Key, Value};
use crate::support::source::TextFormat;
use toml_edit::{DocumentMut, Item};

/// The file with the actual values put in. Its comments and order stay.
pub fn updated(
    text: &str,
    format: &TextFormat,
    differences: &[Difference],
) -> Result<String, String> {
    let mut document: DocumentMut = text.parse().map_err(|error| format!("{error}"))?;
    for Difference { key, actual, .. } in differences {
        let slot = match key {
            Key::Output(case) => &mut document["case"][case]["output"],
            Key::Fault(case) => &mut document["case"][case]["fault"],
            Key::Steps(case) => &mut document["case"][case]["steps"],
            Key::Bytes => &mut document["bytes"],
            Key::Messages => &mut document["messages"],
            Key::Stage(name) => &mut document["stages"][name],
        };
        let mut value = match actual {
            Value::Absent => {
                *slot = Item::None;
                continue;
            }
            Value::Number(number) => (*number as i64).into(),
            Value::Text(bytes) if matches!(key, Key::Output(_)) => bytes_value(bytes, format),
            Value::Text(bytes) => string_value(&String::from_utf8_lossy(bytes), format),
        };
        if let Some(old) = slot.as_value() {
            *value.decor_mut() = old.decor().clone();
        }
        *slot = Item::Value(value);
    }
    Ok(document.to_string())
}

/// The inverse of `format::Bytes`.
fn bytes_value(bytes: &[u8], format: &TextFormat) -> toml_edit::Value {
    let is_text = |c: char| !c.is_control() || matches!(c, '\n' | '\t' | '\r' | '\x1B');
    if let Some(text) = str::from_utf8(bytes).ok().filter(|text| text.chars().all(is_text)) {
        return string_value(text, format);
    }
    let is_plain = |byte: &u8| matches!(byte, b' '..=b'~');
    let mut array = toml_edit::Array::new();
    for run in bytes.chunk_by(|a, b| is_plain(a) == is_plain(b)) {
        match str::from_utf8(run) {
            Ok(text) if is_plain(&run[0]) => array.push(text),
            _ => array.extend(run.iter().map(|&byte| i64::from(byte))),
        }
    }
    array.fmt();
    array.into()
}

/// Escapes what saving the file would lose: a blank at the end of a line, which editors strip, and
/// anything but ASCII in a legacy encoding.
fn string_value(text: &str, format: &TextFormat) -> toml_edit::Value {
    let is_fragile = |(at, c): (usize, char)| {
        let ends_line = c != '\n' && text[at + c.len_utf8()..].starts_with('\n');
        (ends_line && c.is_whitespace()) || (format.is_guessed() && !c.is_ascii())
    };
    if !text.char_indices().any(is_fragile) {
        return text.into();
    }
    let spell = |(at, c): (usize, char)| match c {
        '\n' => c.to_string(),
        '"' | '\\' | '\t' | '\r' => c.escape_default().to_string(),
        _ if !c.is_control() && !is_fragile((at, c)) => c.to_string(),
        ..='\u{FFFF}' => format!("\\u{:04X}", u32::from(c)),
        _ => format!("\\U{:08X}", u32::from(c)),
    };
    let body: String = text.char_indices().map(spell).collect();
    format!("\"\"\"\n{body}\"\"\"").parse().expect("every special character is escaped")
}
