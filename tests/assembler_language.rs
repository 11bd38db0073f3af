//! The assembler's expressions, local labels, macros and conditions.

use crate::assembler::{assemble, image};
use crate::sandbox::{Sandbox, seeded};
use proptest::prelude::*;
use tiny_lemon_vm::isa::Instruction;

#[test]
fn numbers_are_written_as_in_other_assemblers() {
    assert_eq!(image(".byte $41, %01000001, 41h, 0FFH, 0Bh, 0b1h, $b1"), b"AAA\xFF\x0B\xB1\xB1");
    assert_eq!(image("ah = 3\n.byte ah, 7 %10, 7 % %10, 7%4"), [3, 7, 1, 3]);
}

#[test]
fn the_mnemonics_of_revision_1_0_are_the_same_instructions() {
    let mut renamed = 0;
    for instruction in Instruction::all() {
        let mut old = instruction.to_string().replace("ORA", "ORR");
        if old.as_bytes()[old.len() - 2] == b'_' {
            old = old.replace('_', "__");
        }
        renamed += usize::from(old != instruction.to_string());
        let operand = if instruction.has_operand() { "1" } else { "" };
        assert_eq!(image(&format!("{old} {operand}\nHLT"))[0], instruction.opcode(), "{old}");
    }
    assert_eq!(renamed, 57);
}

#[test]
fn operators_bind_as_in_c() {
    let cases = [
        ("2 + 3 * 4", 14),
        ("(2 + 3) * 4", 20),
        ("20 - 5 - 3", 12),
        ("-7 / 2", 253),
        ("-7 % 2", 255),
        ("1 << 2 + 1", 8),
        ("6 & 3 == 3 | 8", 8),
        ("1 | 6 ^ 3 & 2", 5),
        ("~1 + !0 + !5", 255),
        ("1 || 0 && 0", 1),
        ("2 < 3 != 3 <= 2", 1),
        ("<0x1234", 0x34),
        (">0x1234 + 1", 0x13),
        ("-(-(((1))))", 1),
    ];
    for (text, value) in cases {
        assert_eq!(image(&format!(".byte {text}")), [value], "{text}");
    }
    assert_eq!(image(&format!(".byte {}1{}", "(".repeat(100_000), ")".repeat(100_000))), [1]);
}

#[test]
fn the_dollar_is_the_address_of_its_statement() {
    assert_eq!(
        image("NOP\nJMP_LP $\nn = $ - 1\n.org ($ + 3) & ~3\n.byte n, $"),
        [0, 0x67, 1, 0, 2, 4]
    );
    assert_eq!(image(&(".org $ + 1\n".repeat(100) + "HLT")).len(), 101);
    assert_eq!(image(".zero 4 / (b - a)\na: NOP\nHLT\nb:"), [0, 0, 0, 0x7E]);
}

#[test]
fn a_local_name_belongs_to_the_label_before_it() {
    let source = ".l: JMP_LP .l\na: .n = 9\n.l: .byte .l, .n\nb: JMP_LP .l\n.l: .byte a.l";
    assert_eq!(image(source), [0x67, 0, 2, 9, 0x67, 6, 2]);
}

const MACROS: &str = "
    .macro times n, op
      .if n > 0
        op
        times n - 1, op
      .endif
    .endm
    .macro wait n, then
        LDA_P n * 2
    .l: LUP_LP .l
        JMP_LP then
    .end: .endm
    main:
    .l: times 3, ICA
        wait 1 + 2, .l
        wait 1, .next
    .next: HLT";

#[test]
fn each_use_of_a_macro_has_its_own_local_labels() {
    let wait = |count, at, then| [0x16, count, 0x77, at, 0x67, then];
    assert_eq!(image(MACROS), [&[0xD0; 3][..], &wait(6, 5, 0), &wait(2, 11, 15), &[0x7E]].concat());
    assert_eq!(image(&MACROS.replace("times 3", "times 200")).len(), 213);
}

#[test]
fn the_assembly_of_a_program_with_macros_reassembles() {
    let printed = Sandbox::with("a.tls", MACROS).tlc("a.tls --emit asm").ok();
    assert_eq!(image(&printed), image(MACROS));
}

#[test]
fn only_the_first_branch_that_holds_is_assembled() {
    let chosen = |n: i32| {
        image(&format!(
            "n = {n}\n.if n == 1\n.byte 1\n.elif n < 3\n.ifdef n\n.byte 2\n.else\nrubbish\n.endif
             .else\n.if 0\n.if never\n.endif\n.endif\n.ifndef m\n.byte 3\n.endif\n.endif\nm = 0"
        ))
    };
    assert_eq!([1, 2, 3].map(chosen), [[1], [2], [3]]);
}

#[test]
fn files_are_included_from_beside_the_file_that_names_them() {
    let sandbox = Sandbox::with("a.tls", ".include \"lib/io.tls\"\n.include \"lib/io.tls\"\nput 1");
    let library = ".ifndef put\n.macro put c\n.byte c\n.endm\n.endif\n.incbin \"t.dat\", 1, 2\n.incbin \"t.dat\"";
    sandbox.write("lib/io.tls", library);
    sandbox.write("lib/t.dat", b"\xFF\r\n\0");
    assert_eq!(sandbox.tlc("a.tls -o -").bytes, b"\r\n\xFF\r\n\0\r\n\xFF\r\n\0\x01");
    sandbox.tlc("a.tls -o lib/t.dat").fails(2, "is also an input");
    sandbox.tlc("a.tls -o lib/io.tls").fails(2, "is also an input");
}

#[test]
fn a_file_that_cannot_be_included_is_named() {
    let sandbox = Sandbox::with("bad.tls", "NOP\nLDA_P 999");
    sandbox.write("big", vec![0; (1 << 20) + 1]);
    for (source, phrase) in [
        (".include \"gone.tls\"", "no such file"),
        (".include \".\"", "cannot include"),
        (".include bad", "a file name in quotes"),
        (".include \"bad.tls\"", "bad.tls:2:7"),
        (".include \"a.tls\"\n.include \"a.tls\"", "expand too far"),
        (".incbin \"bad.tls\", 4, 10", "from 0 to 9"),
        (".incbin \"big\"", "more than 1048576 bytes"),
    ] {
        sandbox.write("a.tls", source);
        sandbox.tlc("a.tls").fails(1, phrase);
    }
    sandbox.write("a.lsp", r#"(asm ".incbin \"bad.tls\"")"#);
    sandbox.tlc("a.lsp").fails(1, "inline assembly cannot read a file");
}

#[test]
fn errors() {
    let sources = [
        "LDA_P (1\nLDA_P 1)\nLDA_P %2\nLDA_P $g\nLDA_P FFh\n.org: NOP\n.incude 1",
        "n = 0\nLDA_P 1 / n",
        "LDA_P 1 << 64",
        "a: .loop: NOP\nsecond: JMP_LP .loop",
        ".macro put c\nLDA_P c\n.endm\nput 300",
        ".macro put c\nagain: LDA_P c\n.endm\nput\nput 1\nput 2",
        ".macro out\n.endm\n.endm\n.macro m a, a\n.endm\n.macro open",
        ".macro m\nm\nm\n.endm\nm",
        ".macro m a\nm a + a\n.endm\nm 1",
        "a: .if a\n.else\n.else\n.endif\n.endif\n.if 1",
        "size = 300\n.if size > 256\n.error \"the buffer is too large\"\n.endif",
    ];
    let messages = sources.iter().flat_map(|source| {
        let refused = assemble(source);
        assert_eq!(refused.image, None, "{source}");
        refused.diagnostics
    });
    insta::assert_snapshot!(messages.map(|message| message.to_string()).collect::<String>());
}

fn line() -> impl Strategy<Value = String> {
    let heads =
        ".macro m|.macro m a|.endm|m|.if|.ifdef|.elif|.else|.endif|.l:|a:|a =|.byte|.org|.zero|a";
    let words = "a .l m 1 64 $ % ( ) , - * / << > : = \"é\" 4294967295";
    let head = prop::sample::select(heads.split('|').collect::<Vec<_>>());
    let word = prop::sample::select(words.split(' ').collect::<Vec<_>>());
    (head, prop_oneof![Just(vec![]), prop::collection::vec(word, 0..5)])
        .prop_map(|(head, words)| format!("{head} {}\n", words.join(" ")))
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_lines_give_an_image_or_an_error(lines in prop::collection::vec(line(), 0..7)) {
        let assembled = assemble(&lines.concat());
        prop_assert_eq!(assembled.image.is_some(), assembled.diagnostics.is_empty());
    }
}

#[test]
fn a_label_on_an_operand_makes_a_variable_of_it() {
    let source = "loop: LDA_P digit: '0'\nOUT\nINC_LP digit\nCMP_P '3'\nJFZ_LP loop\nHLT";
    assert_eq!(Sandbox::with("a.tls", source).tlc("run a.tls").ok(), "0123");
    Sandbox::with("a.tls", "OUT digit: 0").tlc("a.tls").fails(1, "operand");
}

#[test]
fn compiled_code_names_a_variable_in_the_operand_that_holds_it() {
    let source = "(defvar total 7) (dotimes (i (readchar)) (set! total (+ (readchar) (* total 3))) (printnumber (u16 total)))";
    let sandbox = Sandbox::with("a.lsp", source);
    let assembly = sandbox.tlc("a.lsp --emit asm").ok();
    assert!(assembly.contains("_P total"), "{assembly}");
    sandbox.write("b.tls", assembly);
    assert_eq!(sandbox.tlc("b.tls -o -").bytes, sandbox.tlc("a.lsp -o -").bytes);
}
