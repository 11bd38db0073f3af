//! Checks nesting before the parser recurses, and finds the parenthesis that is likely at fault.
//!
//! A count only shows that one is missing. Indentation shows where the author meant a form to end.

use super::token::{Lexeme, Token};
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::limits::MAX_NESTING;
use crate::support::source::{SourceFile, Span};

const TAB_WIDTH: usize = 8;
/// Signs in a row, as in `,',x`. Each is a level of nesting that no parenthesis shows.
const MOST_SIGNS: usize = 4;

/// A parenthesis, with the indentation of the line where its list starts.
#[derive(Clone, Copy)]
struct Parenthesis {
    span: Span,
    indent: usize,
}

impl Parenthesis {
    /// A line inside a list is indented past the list's own line, and not level with the list.
    fn should_end(self, indent: usize, source: &SourceFile) -> bool {
        let before = source.text[..self.span.start as usize].chars().rev().chain(['\n']);
        indent <= self.indent || before.take(indent + 1).position(|c| c == '\n') == Some(indent)
    }
}

/// A parenthesis, and the first token of a later line whose indentation disagrees with it.
#[derive(Clone, Copy)]
struct Suspect {
    parenthesis: Span,
    witness: Span,
}

pub fn check(lexemes: &[Lexeme], source: &SourceFile, report: &mut Report) {
    let is_square = |span: Span| matches!(&source.text[span.range()], "[" | "]");
    let mut signs = 0;
    let mut open: Vec<Parenthesis> = vec![];
    let mut just_closed: Option<Parenthesis> = None;
    let (mut left_open, mut closed_early) = (None, None);
    let (mut line, mut indent) = (0, 0);
    for (index, &Lexeme { ref token, span }) in lexemes.iter().enumerate() {
        let number = source.line_number(span.start);
        if number != line {
            (line, indent) = (number, indentation(source.line(number)));
            let suspect = |found: Parenthesis| Suspect { parenthesis: found.span, witness: span };
            if !matches!(token, Token::Close) {
                let outdented = open.last().copied().filter(|list| list.should_end(indent, source));
                left_open = left_open.or(outdented.map(suspect));
                let indented = just_closed.filter(|list| open.is_empty() && indent > list.indent);
                closed_early = closed_early.or(indented.map(suspect));
                if open.is_empty() && indented.is_none() {
                    closed_early = None;
                }
            }
        }
        signs = if token.is_sign() { signs + 1 } else { 0 };
        match token {
            Token::Open if open.len() == MAX_NESTING => return report.add(too_deep(span)),
            Token::Open => open.push(Parenthesis { span, indent }),
            Token::Close => match open.pop() {
                Some(list) if is_square(list.span) != is_square(span) => {
                    return report.add(mismatched(list.span, span));
                }
                Some(list) => just_closed = Some(Parenthesis { span, ..list }),
                None => report.add(unopened(span, closed_early.take())),
            },
            Token::Prefix(_) | Token::Shorthand(_) | Token::Skip => {
                let next = lexemes.get(index + 1).map(|lexeme| &lexeme.token);
                if signs > MOST_SIGNS || matches!(next, None | Some(Token::Close | Token::Skip)) {
                    let sign = match token {
                        Token::Prefix(prefix) => prefix.description(),
                        Token::Skip => "`#;`",
                        _ => "a quote",
                    };
                    let title = format!("a form must follow {sign}");
                    let error = Diagnostic::error(title).label(span, "this stands before no form");
                    return report.add(error.help("remove it, or write a name or a list after it"));
                }
            }
            Token::Atom(_) => {}
        }
        if !matches!(token, Token::Close) {
            just_closed = None;
        }
        if open.is_empty() {
            left_open = None;
        }
    }
    if let Some(innermost) = open.last() {
        report.add(unclosed(innermost.span, open.len(), left_open));
    }
}

fn indentation(line: &str) -> usize {
    line.chars().take_while(|c| c.is_whitespace()).fold(0, |column, c| match c {
        '\t' => (column / TAB_WIDTH + 1) * TAB_WIDTH,
        _ => column + 1,
    })
}

fn unclosed(innermost: Span, missing: usize, suspect: Option<Suspect>) -> Diagnostic {
    let error = Diagnostic::error("unclosed parenthesis");
    match suspect {
        Some(Suspect { parenthesis, witness }) => error
            .label(parenthesis, "this is likely the one")
            .label(witness, "by its indentation, it should be closed before this"),
        None => error.label(innermost, "this is still open at the end of the file"),
    }
    .help(if missing == 1 {
        "add a `)`".into()
    } else {
        format!("add the {missing} missing `)`")
    })
}

fn unopened(span: Span, suspect: Option<Suspect>) -> Diagnostic {
    let error = Diagnostic::error("unmatched closing parenthesis");
    match suspect {
        Some(Suspect { parenthesis, witness }) => error
            .label(parenthesis, "this is likely one too many")
            .label(witness, "by its indentation, this belongs inside the form")
            .label(span, "nothing is left for this to close"),
        None => error.label(span, "nothing is open here"),
    }
    .help("remove the extra `)`, or add the `(` that it was meant to close")
}

fn mismatched(open: Span, close: Span) -> Diagnostic {
    Diagnostic::error("a bracket and a parenthesis do not match")
        .label(close, "this is of the other kind")
        .label(open, "the list starts here")
        .help("close `(` with `)`, and `[` with `]`")
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error("forms are nested too deeply")
        .label(span, format!("this is past the limit of {MAX_NESTING} levels"))
        .help("move the inner part into a function")
}
