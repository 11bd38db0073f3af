//! Source as people save it, source past the limits, and source that is noise.

use super::{check, check_file};
use crate::front::evaluate::evaluate;
use crate::support::limits::{MAX_DEPTH, MAX_DIAGNOSTICS, MAX_NESTING};
use encoding_rs::WINDOWS_1251;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[test]
fn the_way_of_saving_does_not_change_the_program() {
    let source = "; привет\n(defun f (n)\n  (printstring \"a\nb\")\n  (+ n #\\x))\n(f 1)\n";
    let tree = |bytes: &[u8]| check_file("a.lsp", bytes).program.unwrap().dump().to_string();
    let variants = [
        format!("\u{FEFF}{source}").into_bytes(),
        format!("\u{FEFF}{source}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        source.replace('\n', "\r\n").into_bytes(),
        source.replace(' ', "\t").into_bytes(),
        source.replace(' ', "\u{A0}").into_bytes(),
        source.trim_end().into(),
        WINDOWS_1251.encode(source).0.into_owned(),
    ];
    for variant in variants {
        assert_eq!(tree(&variant), tree(source.as_bytes()));
    }
}

#[test]
fn legacy_bytes_outside_a_comment_are_refused() {
    for source in ["(printstring \"да\")", "(define да 1)", "(printchar #\\д)"] {
        assert_eq!(
            check_file("a.lsp", &WINDOWS_1251.encode(source).0).titles(),
            ["this text is not UTF-8"]
        );
    }
}

#[test]
fn limits_are_reached_but_not_passed() {
    let nested =
        |depth: usize| format!("(printnumber {}0{})", "(+ 1 ".repeat(depth), ")".repeat(depth));
    assert_eq!(check(&nested(MAX_NESTING - 1)).run(""), (MAX_NESTING - 1).to_string());
    let sum = |count: usize| format!("(printnumber (+ {}))", "1 ".repeat(count));
    assert_eq!(check(&sum(MAX_DEPTH - 5)).run(""), (MAX_DEPTH - 5).to_string());
    for (source, title) in [
        (nested(MAX_NESTING), "forms are nested too deeply"),
        ("(".repeat(1 << 20), "forms are nested too deeply"),
        ("`".repeat(100_000), "a form must follow a backquote"),
        (sum(100_000), "forms are nested too deeply"),
        (format!("(cond {})", "(0 1) ".repeat(100_000)), "forms are nested too deeply"),
        ("(makestring 2000000000)".into(), "array length out of range"),
        ("(makestring 1000000)".repeat(100), "the arrays are too large"),
        ("\x1B[32m(halt)".into(), "a control character stands outside a string"),
        ("9".repeat(100_000), "number out of range"),
    ] {
        assert_eq!(check(&source).titles(), [title]);
    }
    assert_eq!(check(&"oops\n".repeat(10_000)).diagnostics.len(), MAX_DIAGNOSTICS);
}

/// Balanced forms of meaningful words, which get past the reader.
fn form() -> impl Strategy<Value = String> {
    let words = "do if define defun defmacro defvar defconst let set! cond else and or while dotimes \
                 when makestring getchar printstring asm in out changes A on-interrupt + - / max &rest \
                 f g x x 0 1 -1 \"s\" \"NOP\" #\\a ,x ,@x `x () (x) ((x_1)) é";
    let word = prop::sample::select(
        words.split(' ').map(|word| word.replace('_', " ")).collect::<Vec<_>>(),
    );
    word.prop_recursive(4, 40, 5, |inner| {
        let heads = [
            "(",
            "(",
            "`(",
            "(defun f ",
            "(defmacro g (x) `",
            "(defmacro g (&rest x) `",
            "(g ",
            "(f ",
            "(let ",
        ];
        (prop::sample::select(heads.to_vec()), prop::collection::vec(inner, 0..5))
            .prop_map(|(head, items)| format!("{head}{})", items.join(" ")))
    })
}

/// Checking asserts that there is a program or an error. A program must then run.
fn survives(bytes: &[u8]) {
    if let Some(program) = check_file("a.lsp", bytes).program {
        assert!(evaluate(&program, &mut &b"12"[..], &mut vec![], Some(1000)).steps <= 1000);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_bytes(bytes in prop::collection::vec(any::<u8>(), 0..12)) {
        survives(&bytes);
    }

    #[test]
    fn any_punctuation(text in "[()\"\\\\#;`,@ \n\tx0-9a“”я\u{A0}\u{2028}-]{0,24}") {
        survives(text.as_bytes());
    }

    #[test]
    fn any_forms(forms in prop::collection::vec(form(), 1..4)) {
        survives(forms.join("\n").as_bytes());
    }
}
