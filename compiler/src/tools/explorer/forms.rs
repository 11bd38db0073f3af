//! The user's files, and the forms in them that the page's lines point to.

use crate::support::source::{FileId, Sources, Span};
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;

/// An index into `Page::forms`.
pub type FormId = Option<usize>;

#[derive(Serialize)]
pub struct File {
    name: String,
    text: String,
}

/// A piece of the user's source, in UTF-16 units as JavaScript counts.
#[derive(Serialize)]
pub struct Form {
    file: usize,
    line: usize,
    start: usize,
    end: usize,
}

/// Numbers the user's forms as they are met.
pub struct Forms<'a> {
    sources: &'a Sources,
    spans: IndexSet<Span>,
}

impl<'a> Forms<'a> {
    pub fn new(sources: &'a Sources) -> Self {
        Self { sources, spans: IndexSet::new() }
    }

    pub fn id(&mut self, span: Option<Span>) -> FormId {
        let span =
            span.filter(|span| !self.sources.file(span.file).in_library && span.start < span.end)?;
        Some(self.spans.insert_full(span).0)
    }

    pub fn finish(self) -> (Vec<File>, Vec<Form>) {
        let users = || self.sources.files().filter(|(_, file)| !file.in_library);
        let offsets: IndexMap<FileId, Vec<usize>> =
            users().map(|(id, file)| (id, utf16_offsets(&file.text))).collect();
        let form = |span: &Span| {
            let (file, _, offsets) =
                offsets.get_full(&span.file).expect("only the user's spans are numbered");
            let line = self.sources.file(span.file).line_number(span.start);
            Form {
                file,
                line,
                start: offsets[span.start as usize],
                end: offsets[span.end as usize],
            }
        };
        let files =
            users().map(|(_, file)| File { name: file.name.clone(), text: file.text.clone() });
        (files.collect(), self.spans.iter().map(form).collect())
    }
}

/// A file's index among the user's.
pub fn file_number(sources: &Sources, file: FileId) -> usize {
    sources.files().take(file.index()).filter(|(_, earlier)| !earlier.in_library).count()
}

/// The UTF-16 offset of each byte offset, the end's included.
fn utf16_offsets(text: &str) -> Vec<usize> {
    let (mut offsets, mut units) = (vec![], 0);
    for character in text.chars() {
        offsets.resize(offsets.len() + character.len_utf8(), units);
        units += character.len_utf16();
    }
    offsets.push(units);
    offsets
}
