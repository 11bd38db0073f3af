//! Errors and warnings, placed so that the page can mark them in the text.

use crate::support::diagnostic::Diagnostic;
use crate::support::source::{Sources, Span};
use serde::Serialize;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Problem {
    is_error: bool,
    title: String,
    /// `file:line`, or nothing.
    position: String,
    /// The labels, the notes and the help.
    details: Vec<String>,
    /// The start and end of each label in the first file, in UTF-16 units.
    marks: Vec<[usize; 2]>,
}

impl Problem {
    pub fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        let Diagnostic { title, labels, notes, help, .. } = diagnostic;
        let label = |(index, (span, text)): (usize, &(Span, String))| match index {
            0 => text.clone(),
            _ => format!("{}: {text}", sources.position(*span)),
        };
        let details = labels.iter().enumerate().map(label).chain(notes.iter().chain(help).cloned());
        let mark = |&(span, _): &(Span, String)| {
            let before = |offset| &sources.file(span.file).text[..offset as usize];
            [span.start, span.end].map(|offset| before(offset).encode_utf16().count())
        };
        Self {
            is_error: diagnostic.is_error(),
            title: title.clone(),
            position: labels.first().map(|&(span, _)| sources.position(span)).unwrap_or_default(),
            details: details.collect(),
            marks: labels.iter().filter(|(span, _)| span.file.index() == 0).map(mark).collect(),
        }
    }
}
