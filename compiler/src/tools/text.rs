//! Shows a program's bytes to a person.

use std::fmt::Write;

/// Text as it is, and every other byte as `\xHH`.
pub fn legible(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\\' => text.push_str("\\\\"),
                _ if character == '\n' || !character.is_control() => text.push(character),
                _ => {
                    character.to_string().bytes().for_each(|byte| _ = write!(text, "\\x{byte:02X}"))
                }
            }
        }
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\\x{byte:02X}"));
    }
    text
}
