//! Cuts either machine's text into words, and reads the numbers and mnemonics among them.

use crate::diagnostic::{Diagnostic, Report, nearest};
use crate::source::{FileId, SourceFile, Sources, Span};
use chumsky::prelude::*;
use std::collections::VecDeque;
use std::num::IntErrorKind;

/// Text between spaces. A colon ends a word, and is part of it.
#[derive(Clone, Copy)]
pub struct Word<'a> {
    pub text: &'a str,
    pub span: Span,
}

pub struct Words<'a> {
    source: &'a SourceFile,
    rest: VecDeque<Word<'a>>,
    /// The last word taken.
    last: Span,
}

impl<'a> Words<'a> {
    pub fn new(sources: &'a Sources, file: FileId, report: &mut Report) -> Self {
        let source = sources.file(file);
        let words = lexer(file).parse(&source.text).into_output().expect("any text is words");
        let misread = words.iter().filter_map(|word| sources.check_encoding(word.span).err());
        misread.for_each(|error| report.add(error));
        Self { source, rest: words.into(), last: Span::new(file, 0..0) }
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

    /// As `take_if`, but only from the line of the last word.
    pub fn take_on_line_if(&mut self, wanted: impl FnOnce(&str) -> bool) -> Option<Word<'a>> {
        let line = |span: Span| self.source.line_number(span.start);
        self.rest.front().filter(|word| line(word.span) == line(self.last))?;
        self.take_if(wanted)
    }

    /// After an error, the next line is the likeliest place to make sense again.
    pub fn skip_line(&mut self) {
        while self.take_on_line_if(|_| true).is_some() {}
    }

    /// From `first` to the last word taken.
    pub fn since(&self, first: Word) -> Word<'a> {
        let span = Span { end: self.last.end, ..first.span };
        Word { text: &self.source.text[span.range()], span }
    }
}

fn lexer<'a>(file: FileId) -> impl Parser<'a, &'a str, Vec<Word<'a>>> {
    let letter = any().filter(|&c: &char| !c.is_whitespace() && c != ';' && c != ':');
    let word =
        letter.repeated().at_least(1).then(just(':').or_not()).ignored().or(just(':').ignored());
    let word = word.to_slice().map_with(move |text, extra| Word {
        text,
        span: Span::new(file, SimpleSpan::into_range(extra.span())),
    });
    let comment = just(';').then(none_of('\n').repeated()).ignored();
    let gap = any().filter(|c: &char| c.is_whitespace()).ignored().or(comment).repeated();
    gap.ignore_then(word.then_ignore(gap).repeated().collect())
}

impl Word<'_> {
    pub fn number(self) -> Result<i32, Diagnostic> {
        self.text.parse().map_err(|error: std::num::ParseIntError| match error.kind() {
            IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => {
                Diagnostic::error("number out of range")
                    .label(self.span, "this does not fit 32 bits")
                    .help("numbers run from -2147483648 to 2147483647")
            }
            _ => Diagnostic::error("a number is needed here")
                .label(self.span, "this is not a whole decimal number")
                .help("write digits, with a sign if needed"),
        })
    }

    /// Looks the word up in a table of instructions, in any letter case.
    pub fn mnemonic<T: Copy>(self, table: &[(&str, T)]) -> Result<T, Diagnostic> {
        let found = table.iter().find(|(name, _)| name.eq_ignore_ascii_case(self.text));
        found.map(|&(_, meaning)| meaning).ok_or_else(|| {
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
