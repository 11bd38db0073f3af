//! An image as text, for a programmer or for a C host.

use std::fmt::Write;

const BYTES_A_LINE: usize = 16;

/// Intel HEX from address 0, with extended linear addresses past 64 KiB.
pub fn intel_hex(image: &[u8]) -> String {
    const DATA: u8 = 0;
    const END: u8 = 1;
    const UPPER_ADDRESS: u8 = 4;
    let mut text = String::new();
    let mut record = |kind: u8, address: u16, data: &[u8]| {
        let mut bytes = [&[data.len() as u8][..], &address.to_be_bytes(), &[kind], data].concat();
        bytes.push(bytes.iter().fold(0u8, |sum, &byte| sum.wrapping_sub(byte)));
        text.push(':');
        bytes.iter().for_each(|byte| _ = write!(text, "{byte:02X}"));
        text.push('\n');
    };
    for (address, data) in (0u32..).step_by(BYTES_A_LINE).zip(image.chunks(BYTES_A_LINE)) {
        if address > 0 && address as u16 == 0 {
            record(UPPER_ADDRESS, 0, &((address >> 16) as u16).to_be_bytes());
        }
        record(DATA, address as u16, data);
    }
    record(END, 0, &[]);
    text
}

/// The definition of `STEM_image`, with only what C allows in a name kept of the stem.
pub fn c_array(stem: &str, image: &[u8]) -> String {
    let stem = stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let stem = stem.trim_start_matches(|c: char| !c.is_ascii_alphabetic());
    let name = if stem.is_empty() { "program" } else { stem };
    let mut text = format!("unsigned char {name}_image[] = {{\n");
    // C has no empty array, and RAM starts at zero.
    for line in if image.is_empty() { &[0] } else { image }.chunks(BYTES_A_LINE) {
        let bytes: Vec<_> = line.iter().map(|byte| format!("0x{byte:02X},")).collect();
        _ = writeln!(text, "    {}", bytes.join(" "));
    }
    text + "};\n"
}
