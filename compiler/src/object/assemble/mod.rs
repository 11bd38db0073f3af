//! The assembler: whole `.tls` programs, and fragments for inline `asm`.

mod encode;
mod lex;
mod mnemonic;
mod parse;
mod sections;
mod symbols;

pub use lex::unescape;

use crate::driver::options::Target;
use crate::object::map::Build;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::{FileId, Sources, Span};
use parse::{Kind, Statement};
use symbols::Symbols;

/// More errors than these would only bury the first.
const MAX_ERRORS: usize = 20;

/// Assembles a file. It yields nothing if it reported an error.
pub fn assemble(
    sources: &Sources,
    file: FileId,
    target: Target,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Build> {
    let text = &sources.file(file).text;
    let pieces = [(text.as_str(), Span::new(file, 0..text.len()))];
    with_symbols(&pieces, diagnostics, |statements, symbols, errors| {
        let spans = statements.iter().map(|statement| statement.span);
        errors.extend(spans.filter_map(|span| sources.check_encoding(span).err()));
        let banked = statements.iter().find(|statement| statement.kind.is_banked());
        if let Some(statement) = banked.filter(|_| target == Target::Bare) {
            let error = Diagnostic::error("this program needs the banked target");
            errors.push(error.label(statement.span, "a bare image cannot hold this"));
        }
        let layout = symbols.lay_out(0).map_err(|error| errors.push(*error)).ok()?;
        encode::program(statements, &layout, target, errors)
    })
}

/// Code that can be placed anywhere.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fragment {
    /// The bytes as if placed at address 0.
    pub code: Vec<u8>,
    /// The offsets of bytes to which the real address must be added.
    pub relocations: Vec<usize>,
}

/// Assembles pieces of text, each of one line or more, as one fragment. A piece's span is that of
/// its text, or of the string literal that holds it. It yields nothing if it reported an error.
pub fn fragment(pieces: &[(&str, Span)], diagnostics: &mut Vec<Diagnostic>) -> Option<Fragment> {
    with_symbols(pieces, diagnostics, |statements, symbols, errors| {
        let places = |kind: &Kind| matches!(kind, Kind::Org(_)) || kind.is_banked();
        if let Some(org) = statements.iter().find(|statement| places(&statement.kind)) {
            let error = Diagnostic::error("inline assembly cannot choose its place");
            errors.push(error.label(org.span, "the compiler places this code"));
            return None;
        }
        let mut place = |origin| symbols.lay_out(origin).map_err(|error| errors.push(*error)).ok();
        let (here, moved) = (place(0)?, place(1)?);
        encode::fragment(statements, &here, &moved, errors)
    })
}

/// Parses, resolves names and, if all is well so far, runs `finish`.
fn with_symbols<T>(
    pieces: &[(&str, Span)],
    diagnostics: &mut Vec<Diagnostic>,
    finish: impl FnOnce(&[Statement], &Symbols, &mut Vec<Diagnostic>) -> Option<T>,
) -> Option<T> {
    let (mut statements, mut errors) = (vec![], vec![]);
    for &(text, span) in pieces {
        parse::parse(text, span, &mut statements, &mut errors);
    }
    let symbols = Symbols::collect(&statements, &mut errors);
    let result = symbols.and_then(|symbols| finish(&statements, &symbols, &mut errors));
    let result = result.filter(|_| errors.is_empty());
    errors.sort_by_key(|error| error.labels.first().map(|&(span, _)| span));
    diagnostics.extend(errors.into_iter().take(MAX_ERRORS));
    result
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let reach = (word.chars().count() / 3).clamp(1, 3);
    let alike =
        candidates.filter(|other| word.len() < 100 && other.len().abs_diff(word.len()) <= 4);
    let scored = alike.map(|other| (strsim::osa_distance(&word, &other.to_lowercase()), other));
    scored.filter(|&(distance, _)| distance <= reach).min_by_key(|&(d, _)| d).map(|(_, near)| near)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn inline(text: &str) -> Result<Fragment, String> {
        let span = Span::new(Sources::default().add("a", text), 0..text.len());
        let mut errors = vec![];
        fragment(&[(text, span)], &mut errors).ok_or_else(|| errors.remove(0).title)
    }

    #[test]
    fn a_fragment_marks_the_bytes_that_move_with_it() {
        let found = inline("top: LDA_P end - top\nLUP_LP top + 2\n.byte end, 7\nend:").unwrap();
        assert_eq!(found, Fragment { code: vec![0x16, 6, 0x77, 2, 6, 7], relocations: vec![3, 4] });
    }

    #[test]
    fn a_fragment_must_be_movable() {
        assert_eq!(inline(".org 4").unwrap_err(), "inline assembly cannot choose its place");
        for text in ["a: LDA_P a + a", "a: LDA_P 9 - a", "NOP\na: .zero a"] {
            assert_eq!(inline(text).unwrap_err(), "this depends on where the code is placed");
        }
    }
}
