//! Cuts either machine's text into words, and reads the numbers and mnemonics among them.

use crate::support::diagnostic::{Diagnostic, Report, nearest};
use crate::support::source::{FileId, SourceFile, Sources, Span};
use chumsky::prelude::*;
use std::collections::VecDeque;
use std::num::{IntErrorKind, ParseIntError};

#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub text: &'a str,
    pub span: Span,
}

/// The length of the first word in text that has no spaces or comments.
pub type Cut = fn(&str) -> usize;

pub struct Words<'a> {
    source: &'a SourceFile,
    rest: VecDeque<Word<'a>>,
    /// The last word taken.
    last: Span,
    pub report: &'a mut Report,
}

impl<'a> Words<'a> {
    pub fn new(sources: &'a Sources, file: FileId, cut: Cut, report: &'a mut Report) -> Self {
        let source = sources.file(file);
        let mut rest = VecDeque::new();
        for mut run in runs(file).parse(&source.text).into_output().expect("any text is words") {
            while !run.text.is_empty() {
                let word;
                (word, run) = run.split_at(cut(run.text));
                rest.push_back(word);
            }
        }
        Self { source, rest, last: Span::new(file, 0..0), report }
    }

    /// The words that are not yet taken.
    pub fn ahead(&self) -> impl Iterator<Item = &'a str> {
        self.rest.iter().map(|word| word.text)
    }

    pub fn take(&mut self) -> Option<Word<'a>> {
        self.take_if(|_| true)
    }

    pub fn take_if(&mut self, wanted: impl FnOnce(&str) -> bool) -> Option<Word<'a>> {
        let word = *self.rest.front().filter(|word| wanted(word.text))?;
        self.rest.pop_front();
        self.last = word.span;
        Some(word)
    }

    /// As `take_if`, but only from the line of the last word. Lines mean nothing to either
    /// machine, but they show what the writer of a mistake meant.
    pub fn take_on_line_if(&mut self, wanted: impl FnOnce(&str) -> bool) -> Option<Word<'a>> {
        let line = |span: Span| self.source.line_number(span.start);
        self.rest.front().filter(|word| line(word.span) == line(self.last))?;
        self.take_if(wanted)
    }

    /// Reports an error, and goes to the next line: the likeliest place to make sense again.
    pub fn recover(&mut self, error: Diagnostic) {
        self.report.add(error);
        while self.take_on_line_if(|_| true).is_some() {}
    }

    /// From `first` to the last word taken.
    pub fn since(&self, first: Word) -> Word<'a> {
        let span = Span { end: self.last.end, ..first.span };
        Word { text: &self.source.text[span.range()], span }
    }

    /// Keeps the low 32 bits, as the real tools do, so that 4294967295 is -1.
    pub fn number(&mut self, word: Word) -> Result<i32, Diagnostic> {
        const RANGE: &str = "numbers run from -2147483648 to 4294967295, which is -1";
        let written: i64 =
            word.text.parse().map_err(|error: ParseIntError| match error.kind() {
                IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => {
                    Diagnostic::error("number out of range")
                        .label(word.span, "this does not fit 32 bits")
                        .help(RANGE)
                }
                _ => Diagnostic::error("a number is needed here")
                    .label(word.span, "this is not a whole decimal number")
                    .help("write digits, with a sign if needed"),
            })?;
        let wrapped = written as i32;
        if !(i32::MIN.into()..=u32::MAX.into()).contains(&written) {
            let warning = Diagnostic::warning("number out of range");
            self.report
                .add(warning.label(word.span, format!("this wraps to {wrapped}")).help(RANGE));
        }
        Ok(wrapped)
    }
}

/// The text between spaces and comments.
fn runs<'a>(file: FileId) -> impl Parser<'a, &'a str, Vec<Word<'a>>> {
    let letter = any().filter(|&c: &char| !c.is_whitespace() && c != ';');
    let run = letter.repeated().at_least(1).to_slice().map_with(move |text, extra| Word {
        text,
        span: Span::new(file, SimpleSpan::into_range(extra.span())),
    });
    let comment = just(';').then(none_of('\n').repeated()).ignored();
    let gap = any().filter(|c: &char| c.is_whitespace()).ignored().or(comment).repeated();
    gap.ignore_then(run.then_ignore(gap).repeated().collect())
}

/// Looks a name up in a table of instructions, in any letter case.
pub fn look_up<T: Copy>(name: &str, table: &[(&str, T)]) -> Option<T> {
    table.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, meaning)| meaning)
}

impl Word<'_> {
    pub fn split_at(self, length: usize) -> (Self, Self) {
        let ((head, tail), middle) = (self.text.split_at(length), self.span.start + length as u32);
        (
            Self { text: head, span: Span { end: middle, ..self.span } },
            Self { text: tail, span: Span { start: middle, ..self.span } },
        )
    }

    pub fn mnemonic<T: Copy>(self, table: &[(&str, T)]) -> Result<T, Diagnostic> {
        look_up(self.text, table).ok_or_else(|| {
            let names = table.iter().map(|&(name, _)| name);
            let help = match nearest(self.text, names.clone()) {
                Some(near) => format!("did you mean `{near}`?"),
                None => format!("the instructions are {}", names.collect::<Vec<_>>().join(", ")),
            };
            let error = Diagnostic::error(format!("unknown instruction `{}`", self.text));
            error.label(self.span, "this machine has no such instruction").help(help)
        })
    }

    pub fn lacks(self, what: &str, example: &str) -> Diagnostic {
        Diagnostic::error(format!("`{}` needs {what}", self.text))
            .label(self.span, "none follows")
            .help(format!("write, for example, `{} {example}`", self.text))
    }
}
