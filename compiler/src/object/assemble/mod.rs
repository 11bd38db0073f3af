//! The assembler: whole `.tls` programs, and fragments for inline `asm`.
//!
//! Text is cut into tokens (`lex`), expanded and parsed into statements (`expand`), given addresses
//! (`symbols`) and turned into bytes (`encode`).

mod conditions;
mod encode;
mod expand;
mod expression;
mod include;
mod lex;
mod macros;
mod mnemonic;
mod outline;
mod parse;
mod sections;
mod statement;
mod symbols;

pub use lex::unescape;
pub use outline::outline;

use crate::object::Target;
use crate::object::map::Build;
use crate::support::diagnostic::Diagnostic;
use crate::support::limits::with_deep_stack;
use crate::support::source::{FileId, Sources, Span};
use expand::{Expanded, Expander};
use statement::{Kind, Statement};
use symbols::Symbols;

/// More errors than these would only bury the first.
const MAX_ERRORS: usize = 20;

/// Every directive, and what it does.
const DIRECTIVES: [(&str, &str); 20] = [
    (".byte", "places bytes and strings"),
    (".zero", "places so many zero bytes"),
    (".org", "pads with zeros up to an address"),
    (".include", "assembles another file here"),
    (".incbin", "places the bytes of a file"),
    (".macro", "begins a macro"),
    (".endm", "ends a macro"),
    (".endmacro", "ends a macro"),
    (".if", "assembles what follows unless the value is 0"),
    (".ifdef", "assembles what follows if the name is defined above"),
    (".ifndef", "assembles what follows unless the name is defined above"),
    (".elif", "begins another branch of an `.if`"),
    (".elseif", "begins another branch of an `.if`"),
    (".else", "begins the last branch of an `.if`"),
    (".endif", "ends an `.if`"),
    (".error", "stops the build with a message"),
    (".bank", "begins a bank, at address 0"),
    (".cell", "makes a byte of this bank stand for a byte of the store"),
    (".far", "places what follows in the store, from an address"),
    (".store", "gives the store at least so many bytes"),
];

/// Assembles a file, after the constants of `-D`. It yields nothing if it reported an error.
pub fn assemble(
    sources: &mut Sources,
    file: FileId,
    definitions: Option<FileId>,
    target: Target,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Build> {
    let definitions = definitions.map(|file| lex::file(sources, file)).unwrap_or_default();
    let lines = lex::file(sources, file);
    let mut expander = Expander::reading(sources);
    with_deep_stack(|| {
        expander.block(&definitions);
        expander.override_with_constants();
        expander.block(&lines);
    });
    with_symbols(expander.made, diagnostics, |statements, symbols, errors| {
        let spans = statements
            .iter()
            .flat_map(|statement| statement.call.into_iter().chain([statement.span]));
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
    let lines: Vec<_> = pieces.iter().flat_map(|&(text, span)| lex::lines(text, span)).collect();
    let mut expander = Expander::default();
    with_deep_stack(|| expander.block(&lines));
    with_symbols(expander.made, diagnostics, |statements, symbols, errors| {
        let places = |kind: &Kind| matches!(kind, Kind::Org(_)) || kind.is_banked();
        if let Some(org) = statements.iter().find(|statement| places(&statement.kind)) {
            let error = Diagnostic::error("inline assembly cannot choose its place");
            errors.push(error.label(org.span, "the compiler places this code"));
            return None;
        }
        encode::fragment(statements, symbols, errors)
    })
}

/// Resolves names and, if all is well so far, runs `finish`.
fn with_symbols<T>(
    Expanded { statements, mut errors, gave_up, .. }: Expanded,
    diagnostics: &mut Vec<Diagnostic>,
    finish: impl FnOnce(&[Statement], &Symbols, &mut Vec<Diagnostic>) -> Option<T>,
) -> Option<T> {
    let symbols = if gave_up { None } else { Symbols::collect(&statements, &mut errors) };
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
    fn any_expression_that_moves_as_a_label_does_is_relocated() {
        let found = inline("a: LDA_P (b - a) * 2\nb: JMP_LP $ + (b - a) / 2").unwrap();
        assert_eq!(found, Fragment { code: vec![0x16, 4, 0x67, 3], relocations: vec![3] });
    }

    #[test]
    fn a_fragment_must_be_movable() {
        assert_eq!(inline(".org 4").unwrap_err(), "inline assembly cannot choose its place");
        for text in [
            "a: LDA_P a + a",
            "a: LDA_P 9 - a",
            "NOP\na: .zero a",
            "a: LDA_P a & 0xF0",
            "a: LDA_P a % 200",
        ] {
            assert_eq!(inline(text).unwrap_err(), "this depends on where the code is placed");
        }
    }
}
