//! Lays out nested lists in lines, for the printed forms of the early stages.

use crate::support::source::Span;
use crate::support::stage::Dump;
use std::fmt::Write;

const WIDTH: usize = 72;
/// Deeper forms are not indented further, which keeps the text linear in the program's size.
const MAX_INDENT: usize = 60;

pub enum Doc {
    Word(String),
    Prefixed(&'static str, Box<Doc>),
    /// If the list must be broken, its first `header` items stay on the first line.
    List {
        items: Vec<(Doc, Span)>,
        header: usize,
    },
}

impl Doc {
    pub fn print(&self, span: Span, dump: &mut Dump) {
        self.print_at(0, span, dump);
    }

    fn print_at(&self, indent: usize, span: Span, dump: &mut Dump) {
        dump.line(" ".repeat(indent), Some(span));
        self.append(indent, dump);
    }

    fn append(&self, indent: usize, dump: &mut Dump) {
        let (items, header) = match self {
            Self::Word(word) => return last_line(dump).push_str(word),
            Self::Prefixed(prefix, inner) => {
                last_line(dump).push_str(prefix);
                return inner.append(indent, dump);
            }
            Self::List { items, header } => (items, header),
        };
        let room = WIDTH.saturating_sub(last_line(dump).chars().take(WIDTH).count());
        if self.room_left(room).is_some() {
            return self.write_flat(last_line(dump));
        }
        last_line(dump).push('(');
        for (index, (item, span)) in items.iter().enumerate() {
            if index == 0 {
                item.append(indent, dump);
            } else if index < *header {
                last_line(dump).push(' ');
                item.append(indent + 2, dump);
            } else {
                item.print_at((indent + 2).min(MAX_INDENT), *span, dump);
            }
        }
        last_line(dump).push(')');
    }

    fn room_left(&self, room: usize) -> Option<usize> {
        match self {
            Self::Word(word) => room.checked_sub(word.chars().take(room + 1).count()),
            Self::Prefixed(prefix, inner) => inner.room_left(room.checked_sub(prefix.len())?),
            Self::List { items, .. } => {
                items.iter().try_fold(room.checked_sub(items.len() + 1)?, |room, (item, _)| {
                    item.room_left(room)
                })
            }
        }
    }

    fn write_flat(&self, line: &mut String) {
        match self {
            Self::Word(word) => line.push_str(word),
            Self::Prefixed(prefix, inner) => {
                line.push_str(prefix);
                inner.write_flat(line);
            }
            Self::List { items, .. } => {
                line.push('(');
                for (index, (item, _)) in items.iter().enumerate() {
                    line.push_str(if index == 0 { "" } else { " " });
                    item.write_flat(line);
                }
                line.push(')');
            }
        }
    }
}

fn last_line(dump: &mut Dump) -> &mut String {
    &mut dump.lines.last_mut().expect("a line has been started").0
}

/// A string literal that reads back as these bytes.
pub fn quote(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '"' | '\\' | '\n' | '\t' | '\r' => text.extend(c.escape_default()),
                _ if c.is_ascii_control() => _ = write!(text, "\\x{:02X}", c as u8),
                _ => text.push(c),
            }
        }
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02X}"));
    }
    text + "\""
}
