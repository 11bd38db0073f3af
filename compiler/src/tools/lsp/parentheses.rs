//! Lisp that is being typed is rarely balanced, and its names are wanted all the same.

use std::ops::Range;

pub struct Balanced {
    /// With each stray `)` or quote blanked and each missing `)` added at the end, so no offset has moved.
    pub text: String,
    /// The lists of the top level.
    pub forms: Vec<Range<usize>>,
}

pub fn balance(source: &str) -> Balanced {
    let (mut text, mut forms, mut depth) = (String::new(), Vec::<Range<usize>>::new(), 0);
    let mut rest = source;
    while let Some(first) = rest.chars().next() {
        let length = match first {
            ';' => rest.find('\n').unwrap_or(rest.len()),
            '#' if rest.starts_with("#|") => rest.find("|#").map_or(1, |end| end + 2),
            '#' if rest.starts_with("#\\") => rest.chars().take(3).map(char::len_utf8).sum(),
            '"' => string_length(rest),
            _ => first.len_utf8(),
        };
        let is_stray = (first == ')' && depth == 0) || (first == '"' && length == 1);
        text += if is_stray { " " } else { &rest[..length] };
        match (first, depth, forms.last_mut()) {
            ('(', 0, _) => forms.push(text.len() - 1..source.len()),
            (')', 1, Some(form)) => form.end = text.len(),
            _ => {}
        }
        depth = depth + usize::from(first == '(') - usize::from(first == ')' && !is_stray);
        rest = &rest[length..];
    }
    Balanced { text: format!("{text}\n{}", ")".repeat(depth)), forms }
}

/// 1 for a quote that is never closed.
fn string_length(text: &str) -> usize {
    let mut is_escaped = false;
    let closes = |&(_, character): &(usize, char)| {
        let closes = character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        closes
    };
    text.char_indices().skip(1).find(closes).map_or(1, |(index, _)| index + 1)
}
