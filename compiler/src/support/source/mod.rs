//! Source files and positions in them.

mod decode;
mod file_system;

pub use super::span::{FileId, Span};
pub use decode::{Decoded, TextFormat, decode};
pub use file_system::{FileSystem, NoFiles, reason};

use crate::support::diagnostic::Diagnostic;
use std::sync::Arc;

/// The most bytes that a source file may have.
pub const MAX_FILE_BYTES: usize = 1 << 20;

/// A decoded file.
#[derive(Clone, Debug)]
pub struct SourceFile {
    pub name: String,
    pub text: String,
    /// Part of the standard library, not of the user's program.
    pub in_library: bool,
    /// The bytes were not Unicode, and Windows-1251 is only a guess.
    guessed_encoding: bool,
    line_starts: Vec<u32>,
}

impl SourceFile {
    /// The line that holds a byte offset, counted from 1.
    pub fn line_number(&self, offset: u32) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The column of a byte offset, in characters and counted from 1.
    pub fn column(&self, offset: u32) -> usize {
        let start = self.line_starts[self.line_number(offset) - 1];
        self.text.get(start as usize..offset as usize).map_or(0, |text| text.chars().count()) + 1
    }

    /// The text of a line, counted from 1, without its end. Empty if there is no such line.
    pub fn line(&self, number: usize) -> &str {
        let start = number.checked_sub(1).and_then(|index| self.line_starts.get(index));
        start.and_then(|&start| self.text[start as usize..].lines().next()).unwrap_or_default()
    }
}

/// Every file that a compilation has read, and where it can read more.
#[derive(Clone, Debug)]
pub struct Sources {
    files: index_vec::IndexVec<FileId, SourceFile>,
    file_system: Arc<dyn FileSystem>,
}

impl Default for Sources {
    fn default() -> Self {
        Self::on(NoFiles)
    }
}

impl Sources {
    pub fn on(file_system: impl FileSystem + 'static) -> Self {
        Self { files: Default::default(), file_system: Arc::new(file_system) }
    }

    pub fn without_files(&self) -> Self {
        Self { files: Default::default(), file_system: self.file_system.clone() }
    }

    pub fn file_system(&self) -> &dyn FileSystem {
        &*self.file_system
    }

    /// Adds text that is already decoded.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
        let text = text.into();
        let line_ends = text.match_indices('\n').map(|(offset, _)| offset as u32 + 1);
        let line_starts = std::iter::once(0).chain(line_ends).collect();
        let name = name.into();
        self.files.push(SourceFile {
            name,
            text,
            in_library: false,
            guessed_encoding: false,
            line_starts,
        })
    }

    /// Adds a file of the standard library.
    pub fn add_library(&mut self, name: &str, text: &str) -> FileId {
        let id = self.add(format!("stdlib/{name}"), text);
        self.files[id].in_library = true;
        id
    }

    /// Adds a file as it was saved. Every line of the decoded text ends in `\n` alone.
    pub fn load(&mut self, name: impl Into<String>, bytes: &[u8]) -> Result<FileId, Diagnostic> {
        let name = name.into();
        if bytes.len() > MAX_FILE_BYTES {
            return Err(Diagnostic::error(format!("`{name}` is too large"))
                .note(format!("a source file may have at most {MAX_FILE_BYTES} bytes")));
        }
        let decoded = decode(&name, bytes)?;
        let id = self.add(name, decoded.text);
        self.files[id].guessed_encoding = decoded.format.is_guessed();
        Ok(id)
    }

    /// Changes what every file is called in printed text.
    pub fn rename(&mut self, new_name: impl Fn(&str) -> String) {
        self.files.iter_mut().for_each(|file| file.name = new_name(&file.name));
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.files[id]
    }

    pub fn files(&self) -> impl Iterator<Item = (FileId, &SourceFile)> {
        self.files.iter_enumerated()
    }

    pub fn text(&self, span: Span) -> &str {
        &self.files[span.file].text[span.range()]
    }

    /// `file:line` of the start of a span.
    pub fn position(&self, span: Span) -> String {
        let file = self.file(span.file);
        format!("{}:{}", file.name, file.line_number(span.start))
    }

    /// Refuses a token whose meaning depends on a guessed encoding. Comments need no check.
    pub fn check_encoding(&self, token: Span) -> Result<(), Diagnostic> {
        if !self.file(token.file).guessed_encoding || self.text(token).is_ascii() {
            return Ok(());
        }
        Err(Diagnostic::error("this text is not UTF-8")
            .label(token, "shown here as Windows-1251, which is only a guess")
            .note("a legacy encoding is accepted in comments only")
            .help("save the file as UTF-8, or write the bytes of a string as `\\xHH`"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_and_columns_count_from_one() {
        let mut sources = Sources::default();
        let id = sources.add("a", "один\nдва три\n");
        let file = sources.file(id);
        let offset = file.text.find("три").unwrap() as u32;
        assert_eq!((file.line_number(0), file.column(0)), (1, 1));
        assert_eq!((file.line_number(offset), file.column(offset)), (2, 5));
        assert_eq!([0, 1, 2, 3, 4].map(|n| file.line(n)), ["", "один", "два три", "", ""]);
    }
}
