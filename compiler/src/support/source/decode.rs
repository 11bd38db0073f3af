//! Turns a file as people save it into text, and back.

use crate::support::diagnostic::Diagnostic;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1251};

/// DOS editors end a file with this character.
const END_OF_FILE: char = '\x1A';

pub struct Decoded {
    /// Every line ends in `\n` alone.
    pub text: String,
    pub format: TextFormat,
}

/// How a file was saved.
pub struct TextFormat {
    encoding: &'static Encoding,
    byte_order_mark: Vec<u8>,
    /// The commonest, if they are mixed.
    line_end: &'static str,
    end_of_file: Option<char>,
}

impl TextFormat {
    /// The bytes were not Unicode, and Windows-1251 is only a guess.
    pub fn is_guessed(&self) -> bool {
        self.encoding == WINDOWS_1251
    }

    /// The inverse of `decode`.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        let mut text = text.replace('\n', self.line_end);
        text.extend(self.end_of_file);
        let mut bytes = self.byte_order_mark.clone();
        // The crate reads UTF-16, but does not write it.
        if self.encoding == UTF_16LE {
            bytes.extend(text.encode_utf16().flat_map(u16::to_le_bytes));
        } else if self.encoding == UTF_16BE {
            bytes.extend(text.encode_utf16().flat_map(u16::to_be_bytes));
        } else {
            bytes.extend_from_slice(&self.encoding.encode(&text).0);
        }
        bytes
    }
}

pub fn decode(name: &str, bytes: &[u8]) -> Result<Decoded, Diagnostic> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let (mark, body) = bytes.split_at(mark);
    let (saved, encoding) = match encoding.decode_without_bom_handling_and_without_replacement(body)
    {
        Some(text) => (text, encoding),
        None if encoding == UTF_8 => {
            (WINDOWS_1251.decode_without_bom_handling(body).0, WINDOWS_1251)
        }
        None => return Err(not_text(name, "it is not valid UTF-16")),
    };
    let text = saved.trim_end_matches(END_OF_FILE).replace("\r\n", "\n").replace('\r', "\n");
    // Escape is left for strings that colour a terminal.
    let is_binary = |c: char| c.is_ascii_control() && !c.is_whitespace() && c != '\x1B';
    if let Some(offset) = text.find(is_binary) {
        let line = text[..offset].matches('\n').count() + 1;
        let byte = text.as_bytes()[offset];
        return Err(not_text(name, &format!("line {line} holds the control byte 0x{byte:02X}")));
    }
    let format = TextFormat {
        encoding,
        byte_order_mark: mark.to_vec(),
        line_end: commonest_line_end(&saved),
        end_of_file: saved.ends_with(END_OF_FILE).then_some(END_OF_FILE),
    };
    Ok(Decoded { text, format })
}

fn commonest_line_end(text: &str) -> &'static str {
    let [pairs, returns, feeds] = ["\r\n", "\r", "\n"].map(|end| text.matches(end).count());
    let counts = [(returns - pairs, "\r"), (pairs, "\r\n"), (feeds - pairs, "\n")];
    counts.into_iter().max_by_key(|&(count, _)| count).map_or("\n", |(_, end)| end)
}

/// Source is mostly ASCII, so UTF-16 without a mark shows as a zero in every other byte.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let zeros = |first| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    match (even, odd) {
        (0, 1..) if odd * 8 >= bytes.len() => UTF_16LE,
        (1.., 0) if even * 8 >= bytes.len() => UTF_16BE,
        _ => UTF_8,
    }
}

fn not_text(name: &str, reason: &str) -> Diagnostic {
    Diagnostic::error(format!("`{name}` is not a text file"))
        .note(reason)
        .help("save source as UTF-8; if this is a compiled image, name it `.bin` and use `tlc run`")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::source::{MAX_FILE_BYTES, Sources};

    const TEXT: &str = "(f 1) ; да\n(g)\n";

    fn text(bytes: &[u8]) -> String {
        let Decoded { text, format } = decode("a.lsp", bytes).unwrap();
        assert_eq!(format.encode(&text), bytes);
        text
    }

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        for saved in [TEXT.to_owned(), format!("\u{FEFF}{TEXT}"), TEXT.replace('\n', "\r\n")] {
            assert_eq!(text(saved.as_bytes()), TEXT);
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(text(&saved.encode_utf16().flat_map(order).collect::<Vec<_>>()), TEXT);
            }
        }
        assert_eq!(text(format!("{}\x1A", TEXT.replace('\n', "\r")).as_bytes()), TEXT);
    }

    #[test]
    fn windows_1251_is_marked_as_a_guess() {
        let decoded = decode("a.lsp", &WINDOWS_1251.encode(TEXT).0).unwrap();
        assert_eq!((decoded.text.as_str(), decoded.format.is_guessed()), (TEXT, true));
    }

    #[test]
    fn images_and_huge_files_are_refused() {
        let title = |bytes: &[u8]| Sources::default().load("a.lsp", bytes).err().unwrap().title;
        assert_eq!(title(&[0x16, 0x48, 0x7D, 0x7E]), "`a.lsp` is not a text file");
        assert_eq!(title(&vec![b' '; MAX_FILE_BYTES + 1]), "`a.lsp` is too large");
    }
}
