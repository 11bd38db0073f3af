//! The assembler and the disassembler.

use crate::sandbox::{Sandbox, seeded};
use proptest::prelude::*;
use proptest::sample::select;
use tiny_lemon_vm::devices::image::{Bank, BankedImage, Cell, Segment};
use tiny_lemon_vm::isa::Instruction;

pub fn assemble(source: &str) -> tlc::Compilation {
    tlc::compile("a.tls", source, &tlc::Options::default())
}

#[track_caller]
pub fn image(source: &str) -> Vec<u8> {
    let assembled = assemble(source);
    assembled.image.unwrap_or_else(|| panic!("{source}\n{}", assembled.diagnostics[0]))
}

#[test]
fn every_mnemonic_assembles_in_any_case() {
    for instruction in Instruction::all() {
        let operand = if instruction.has_operand() { &[0xFE][..] } else { &[] };
        let line = format!("{instruction} {}\nHLT", if operand.is_empty() { "" } else { "-2" });
        let expected = [&[instruction.opcode()], operand, &[0x7E]].concat();
        assert_eq!((image(&line), image(&line.to_lowercase())), (expected.clone(), expected));
    }
}

#[test]
fn operands_are_sums_of_numbers_characters_and_names() {
    assert_eq!(image(".byte 12, 0x0C, 0b1100, -128, 255, 1 - -1"), [12, 12, 12, 128, 255, 2]);
    assert_eq!(image(r#".byte 'a', '\n', '\'', ';', '\x7f' - 1 ; 'b'"#), b"a\n';\x7E");
    assert_eq!(image(r#".byte "a;\"\\\0é", 1"#), "a;\"\\\0é\x01".as_bytes());
    assert_eq!(image("x = y + 1\nначало: y = end - начало\n.byte x, y\nend:"), [3, 2]);
    assert_eq!(image("out = 5\nhlt: ina: LDA_P out + hlt + ina"), [0x16, 5]);
}

#[test]
fn org_and_zero_may_use_later_labels() {
    let top = image(".byte start\n.org 256 - end + start\nstart: .zero size\nHLT\nend:\nsize = 2");
    assert_eq!((top.len(), top[0], top[255]), (256, 253, 0x7E));
}

#[test]
fn trailing_zeros_are_left_out() {
    assert_eq!(image("HLT\nNOP\n.zero 4\n.byte 0\n.org 256"), [0x7E]);
}

#[test]
fn a_banked_program_changes_banks_and_keeps_its_cells() {
    let source = "
        .bank 0
        .cell 0x80, letter
                INC_LP 0x80
                LDA_P 0xE0
                LDO
                LDA_P 1
                OUT
        landing:
        .bank 1
        .cell 0x90, letter
        .org landing
                ZRO
                LDA_LP 0x90
                OUT
                HLT
        .far 1000
        letter: .byte 'a'";
    assert_eq!(tlc::run(&image(source), b"", 100).unwrap().output, b"b");
}

#[test]
fn the_target_is_honoured() {
    let sandbox = Sandbox::with("a.tls", "LDA_P 'a'\nOUT\nHLT");
    sandbox.tlc("a.tls --target banked").ok();
    assert!(sandbox.read("a.bin").len() > 256);
    assert_eq!(sandbox.tlc("run a.bin").ok(), "a");
    sandbox.write("a.tls", ".bank 0\nHLT");
    sandbox.tlc("a.tls --target bare").fails(1, "needs the banked target");
}

#[test]
fn errors() {
    let sources = [
        "ADD_D\nINC_P 1\nJMP 4\nLDA 5\nLDA_LP\nOUT 1\nHTL\nloop\n.word 1",
        "LDA_P 2 3\nLDA_P 'ab'\nLDA_P \"a\"\n.byte \"a\n.byte '\\q'\nLDA_P 1x\nLDA_P #1\n.byte 1,\n1a: NOP",
        "loop: JMP_LP lop\nloop: JMP_LP elsewhere",
        "LDA_P 256\nLDA_P -129",
        "a = b\nb = a + 1",
        "NOP\nNOP\n.org 1",
        ".org after + 1\nafter:",
        ".zero -1",
        ".zero 250\n.byte \"too much text\"\nHLT",
        "HLT\n.bank 0",
        ".bank 1",
        ".bank 0\n.cell 256, 0",
    ];
    let messages = sources.iter().flat_map(|source| {
        let refused = assemble(source);
        assert_eq!(refused.image, None, "{source}");
        refused.diagnostics
    });
    insta::assert_snapshot!(messages.map(|message| message.to_string()).collect::<String>());
}

#[test]
fn the_disassembler_tells_code_from_data() {
    let source = r#"
                LDA_P puts
                LDK
                LDA_P text
                JSR_K           ; found only by following K
                INC_LP 0x40
                BRK
                HLT
        text:   .byte "|}~ is text", 0
        put:    OUT
                ICD
                MVD
        puts:   LDD
                LDA_D
                JFZ_LP put
                PPP
        table:  .byte 0xD0, 0xD1, 0x81
        break:  RTI
                .org 255
                .byte break"#;
    let sandbox = Sandbox::with("a.bin", image(source));
    insta::assert_snapshot!(sandbox.tlc("disasm a.bin --listing").ok());
}

fn memory(mut image: Vec<u8>) -> Vec<u8> {
    image.resize(image.len().max(256), 0);
    image
}

/// Random bytes with gaps, so that there is padding as well as code.
fn ram(length: impl Into<prop::collection::SizeRange>) -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(prop_oneof![4 => any::<u8>(), 1 => Just(0), 1 => 32..127u8], length)
}

fn banked_image() -> impl Strategy<Value = Vec<u8>> {
    let cell = (any::<u8>(), 0..1000u32).prop_map(|(ram, store)| Cell { ram, store });
    let bank = (ram(256), prop::collection::vec(cell, 0..4))
        .prop_map(|(ram, cells)| Bank { ram: ram.try_into().unwrap(), cells });
    let segment = (0..900u32, ram(0..100)).prop_map(|(address, bytes)| Segment { address, bytes });
    (prop::collection::vec(bank, 1..4), prop::collection::vec(segment, 0..4))
        .prop_map(|(banks, segments)| BankedImage { banks, store_size: 1000, segments }.encode())
}

fn word() -> impl Strategy<Value = &'static str> {
    select(
        &[
            "\n",
            "\n",
            "\n",
            "a",
            "b",
            "a:",
            "b:",
            "=",
            "+",
            "-",
            ",",
            ";",
            "0",
            "1",
            "255",
            "256",
            "4294967295",
            "99999999999",
            "0x",
            "'",
            "'a'",
            "\"",
            "\"é\"",
            "\\",
            "\\x",
            "LDA_P",
            "JMP_LP",
            "HLT",
            "ADD",
            "é_",
            ".byte",
            ".org",
            ".zero",
            ".bank",
            ".cell",
            ".far",
            ".store",
            "\u{A0}",
        ][..],
    )
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_image_reassembles(original in prop_oneof![3 => ram(0..=256), 1 => banked_image()]) {
        let text = Sandbox::with("a.bin", &original).tlc("disasm a.bin").ok();
        prop_assert_eq!(memory(image(&text)), memory(original));
    }
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn any_text_gives_an_image_or_an_error(
        text in prop_oneof![
            prop::collection::vec(word(), 0..12).prop_map(|words| words.join(" ")),
            prop::collection::vec(word(), 0..12).prop_map(|words| words.concat()),
            any::<String>(),
        ]
    ) {
        let assembled = assemble(&text);
        prop_assert_eq!(assembled.image.is_some(), assembled.diagnostics.is_empty());
    }
}
