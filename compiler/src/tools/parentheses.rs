//! Counts the parentheses of Lisp that is still being typed, which the reader would only refuse.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
enum Piece {
    /// With the sign that closes it.
    Open(char),
    Close,
    /// The first character of a string or a comment that has no end.
    Unclosed,
    Other,
}

fn pieces(mut rest: &str) -> impl Iterator<Item = (Piece, &str)> {
    std::iter::from_fn(move || {
        let whole =
            |length: Option<usize>| length.map_or((Piece::Unclosed, 1), |n| (Piece::Other, n));
        let (piece, length) = match rest.chars().next()? {
            '(' => (Piece::Open(')'), 1),
            '[' => (Piece::Open(']'), 1),
            ')' | ']' => (Piece::Close, 1),
            ';' => (Piece::Other, rest.find('\n').unwrap_or(rest.len())),
            '"' => whole(string_length(rest)),
            '#' if rest.starts_with("#|") => whole(rest[2..].find("|#").map(|end| end + 4)),
            '#' if rest.starts_with("#\\") => {
                (Piece::Other, rest.chars().take(3).map(char::len_utf8).sum())
            }
            other => (Piece::Other, other.len_utf8()),
        };
        let text;
        (text, rest) = rest.split_at(length);
        Some((piece, text))
    })
}

fn string_length(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    let closes = |&(_, character): &(usize, char)| {
        let closes = character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        closes
    };
    text.char_indices().skip(1).find(closes).map(|(index, _)| index + 1)
}

/// Follows a text as lines are added to it.
#[derive(Default)]
pub struct Nesting {
    scanned: usize,
    depth: usize,
}

impl Nesting {
    /// Whether the text ends inside a list, a string or a comment.
    pub fn is_open(&mut self, text: &str) -> bool {
        for (piece, written) in pieces(&text[self.scanned..]) {
            match piece {
                Piece::Open(_) => self.depth += 1,
                Piece::Close => self.depth = self.depth.saturating_sub(1),
                Piece::Unclosed => return true,
                Piece::Other => {}
            }
            self.scanned += written.len();
        }
        self.depth > 0
    }
}

/// Whether a character can be part of a name.
pub fn is_in_name(character: char) -> bool {
    !character.is_whitespace() && !"()[]'`,@\";".contains(character)
}

pub struct Balanced {
    /// With each stray `)` or quote blanked and each missing `)` added at the end, so no offset has moved.
    pub text: String,
    /// The lists of the top level.
    pub forms: Vec<Range<usize>>,
}

pub fn balance(source: &str) -> Balanced {
    let (mut text, mut forms, mut open) = (String::new(), Vec::<Range<usize>>::new(), vec![]);
    for (piece, mut written) in pieces(source) {
        match piece {
            Piece::Open(close) => {
                forms.extend(open.is_empty().then_some(text.len()..source.len()));
                open.push(close);
            }
            Piece::Close if open.pop().is_some() => {
                if let Some(form) = forms.last_mut().filter(|_| open.is_empty()) {
                    form.end = text.len() + 1;
                }
            }
            Piece::Close | Piece::Unclosed => written = " ",
            Piece::Other => {}
        }
        text += written;
    }
    text.push('\n');
    text.extend(open.into_iter().rev());
    Balanced { text, forms }
}
