//! The values of numbers, characters and strings.

use crate::front::lisp::syntax::FormKind;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;

/// A word is a number if it looks like one, and otherwise a name.
pub fn word(text: &str, span: Span) -> Result<FormKind, Diagnostic> {
    if text.contains(char::is_control) {
        return Err(Diagnostic::error("a control character stands outside a string")
            .label(span, format!("this reads `{}`", text.escape_debug()))
            .help("remove it; text copied from a terminal may carry colour codes"));
    }
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let (radix, digits) = match unsigned.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => (16, digits),
        Some(("0b" | "0B", digits)) => (2, digits),
        _ => (10, unsigned),
    };
    if digits.is_empty() || !digits.chars().all(|c| c.is_digit(radix)) {
        return Ok(FormKind::Symbol(text.into()));
    }
    let negative = unsigned.len() < text.len();
    let most = match (negative, radix) {
        (true, _) => 1 << 31,
        (false, 10) => i32::MAX as u32,
        (false, _) => u32::MAX,
    };
    let error =
        || Diagnostic::error("number out of range").label(span, "this does not fit 32 bits");
    match u32::from_str_radix(digits, radix) {
        Ok(magnitude) if magnitude <= most => {
            let value = magnitude as i32;
            Ok(FormKind::Int(if negative { value.wrapping_neg() } else { value }))
        }
        Ok(bits) if !negative => Err(error()
            .note("a decimal number is signed, and at most 2147483647")
            .help(format!("for the same 32 bits, write `0x{bits:X}`"))),
        _ => Err(error().help("numbers run from -2147483648 to 2147483647")),
    }
}

/// The byte of a token that starts with `#\`.
pub fn character(token: &str, span: Span) -> Result<i32, Diagnostic> {
    let name = &token[2..];
    match name.as_bytes() {
        b"space" => Ok(32),
        b"newline" => Ok(10),
        b"tab" => Ok(9),
        b"return" => Ok(13),
        b"nul" | b"null" => Ok(0),
        &[byte] => Ok(byte.into()),
        bytes if name.chars().count() == 1 => {
            Err(Diagnostic::error(format!("`{name}` is not one byte"))
                .label(span, format!("this takes {} bytes in UTF-8", bytes.len()))
                .help(format!("a character is one byte; use the string \"{name}\"")))
        }
        _ => Err(Diagnostic::error("unknown character name")
            .label(span, "this is neither one character nor the name of one")
            .help("the names are `#\\space`, `#\\newline`, `#\\tab`, `#\\return` and `#\\nul`")),
    }
}

/// The bytes of a string token, which still has its quotes.
pub fn string(token: &str) -> Vec<u8> {
    let mut rest = &token.as_bytes()[1..token.len() - 1];
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some(&first) = rest.first() {
        let (byte, length) = escape(rest).unwrap_or((first, 1));
        bytes.push(byte);
        rest = &rest[length..];
    }
    bytes
}

/// The byte and the length of the escape that `text` starts with.
fn escape(text: &[u8]) -> Option<(u8, usize)> {
    let digit = |byte: u8| char::from(byte).to_digit(16).map(|digit| digit as u8);
    Some(match *text.strip_prefix(b"\\")? {
        [b'n', ..] => (b'\n', 2),
        [b't', ..] => (b'\t', 2),
        [b'r', ..] => (b'\r', 2),
        [b'0', ..] => (0, 2),
        [byte @ (b'\\' | b'"'), ..] => (byte, 2),
        [b'x', high, low, ..] => (digit(high)? * 16 + digit(low)?, 4),
        _ => return None,
    })
}
