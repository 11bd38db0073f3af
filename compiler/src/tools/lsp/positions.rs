//! The protocol counts lines from 0 and columns in UTF-16 units, where the compiler counts bytes.

use crate::support::source::{FileId, Sources, Span};
use lsp_types::{Position, Range};

/// The byte offset of a position. One past the end of its line, or of the text, is at that end.
pub fn offset(text: &str, position: Position) -> usize {
    let mut start = 0;
    for _ in 0..position.line {
        let Some(end) = text[start..].find(['\n', '\r']) else { return text.len() };
        start += end + if text[start + end..].starts_with("\r\n") { 2 } else { 1 };
    }
    let (line, mut units) = (text[start..].split(['\n', '\r']).next().unwrap_or_default(), 0);
    let past = line.char_indices().find(|(_, character)| {
        units += character.len_utf16();
        units > position.character as usize
    });
    start + past.map_or(line.len(), |(index, _)| index)
}

pub fn cursor(sources: &Sources, file: FileId, position: Position) -> Span {
    let offset = offset(&sources.file(file).text, position);
    Span::new(file, offset..offset)
}

pub fn range(sources: &Sources, span: Span) -> Range {
    let file = sources.file(span.file);
    let position = |offset: u32| {
        let line = file.line_number(offset);
        let before = file.line(line).chars().take(file.column(offset) - 1);
        Position::new(line as u32 - 1, before.map(char::len_utf16).sum::<usize>() as u32)
    };
    Range::new(position(span.start), position(span.end))
}
