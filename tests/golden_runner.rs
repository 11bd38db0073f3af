//! `tlc test`, and the project's golden tests through it.

use crate::sandbox::{Ran, Sandbox, is_refreshing, repository, seeded};
use proptest::prelude::*;

const CAT: &str = "language = 'tls'\nsource = '''\nINA\nOUT\nZRP\n'''\n";

fn cat_test(rest: &str) -> Sandbox {
    Sandbox::with("a.test.toml", format!("{CAT}{rest}"))
}

#[test]
fn the_projects_golden_tests_pass() {
    let mut command = Sandbox::new().command("test golden");
    command.args(is_refreshing().then_some("--update-pins"));
    Ran::of(command.current_dir(repository()), b"").ok();
}

#[test]
fn a_failure_shows_every_difference() {
    let sandbox = cat_test(
        r#"bytes = 4
        messages = "warning: none\n"
        stages.asm = "        INA ; 1: INA\n"
        [[case]]
        name = "lines"
        input = "a\nb \nc\n"
        output = "a\nb\nc\n"
        steps = 1
        [[case]]
        input = [255, "é"]
        output = [254, "é", 0]
        fault = "division by zero""#,
    );
    let ran = sandbox.tlc("test .");
    assert_eq!(ran.status, 1);
    insta::assert_snapshot!(ran.stdout);
}

#[test]
fn diffs_are_coloured_unless_colour_is_refused() {
    let sandbox = cat_test("[[case]]\noutput = 'x'");
    let mut command = sandbox.command("test .");
    assert!(Ran::of(command.env("CLICOLOR_FORCE", "1"), b"").stdout.contains("\x1B[31m- x"));
    assert!(!Ran::of(command.env("NO_COLOR", "1"), b"").stdout.contains('\x1B'));
}

#[test]
fn update_rewrites_expectations_and_keeps_comments() {
    let sandbox = cat_test(
        "bytes = 0 # three\n\n[stages]\nlisting = ''\n\n# Not text.\n[[case]]\ninput = [\"ab\", 200]\nfault = 'stack'\nsteps = 0\n",
    );
    assert!(sandbox.tlc("test a.test.toml --update").ok().contains("1 updated"));
    assert!(sandbox.tlc("test a.test.toml --update").ok().ends_with("1 passed, 0 failed\n"));
    insta::assert_snapshot!(sandbox.text("a.test.toml"));
}

#[test]
fn updating_pins_never_accepts_a_wrong_output() {
    let sandbox = cat_test("bytes = 9\n[[case]]\noutput = 'x'");
    assert_eq!(sandbox.tlc("test . --update-pins").status, 1);
    assert!(sandbox.text("a.test.toml").contains("output = 'x'"));

    let sandbox = cat_test("bytes = 9\n[[case]]\noutput = [0]");
    sandbox.tlc("test . --update-pins").ok();
    assert!(sandbox.text("a.test.toml").contains("bytes = 3"));
}

#[test]
fn a_pinned_size_leaves_out_the_longest_gap() {
    let test = "language = 'tls'\nsource = \"HLT\\nNOP\\nHLT\\n.org 255\\n.byte 2\"\nbytes = 4";
    Sandbox::with("a.test.toml", test).tlc("test .").ok();
}

#[test]
fn a_runaway_meets_the_step_limit_and_is_not_recorded() {
    let test = "language = 'tls'\nsource = 'ZRP'\n[[case]]\n";
    let sandbox = Sandbox::with("a.test.toml", test);
    let ran = sandbox.tlc("test . --max-steps 5000 --update");
    assert!(ran.status == 1 && ran.stdout.contains("+ step limit"), "{ran:?}");
    assert_eq!(sandbox.text("a.test.toml"), test);
}

#[test]
fn an_endless_case_must_go_on() {
    let case = "[[case]]\nendless = true\noutput = [1, 2, 3]";
    let counter = format!("language = 'tls'\nsource = \"ICA\\nOUT\\nZRP\"\n{case}");
    Sandbox::with("a.test.toml", counter).tlc("test .").ok();
    assert!(
        cat_test(&format!("{case}\ninput = [1, 2]")).tlc("test .").stdout.contains("+ input ended")
    );
}

#[test]
fn a_bad_test_fails_with_its_cause() {
    for (text, cause) in [
        (format!("{CAT}[[case]]\nouptut = ''"), "unknown field `ouptut`"),
        (format!("{CAT}[[case]]\ninput = [256]"), "bytes (0 to 255)"),
        (CAT.to_owned(), "expects nothing"),
        (format!("{CAT}flags = '-O9'\n[[case]]"), "in the flags `-O9`"),
        (format!("{CAT}flags = '--device random'\n[[case]]"), "needs a seed"),
        (format!("{CAT}stages.ir = ''"), "no stage `ir`"),
        (format!("{CAT}stages.parse = ''"), "`parse` is not a stage"),
        ("path = 'gone.lsp'\n[[case]]".to_owned(), "no such file"),
        ("[[case]]".to_owned(), "give the program"),
        ("language = 'tls'\nsource = 'JMP'\n[[case]]".to_owned(), "`JMP` needs a mode"),
    ] {
        let ran = Sandbox::with("a.test.toml", text).tlc("test .");
        assert!(ran.status == 1 && ran.stdout.contains(cause), "{cause}: {ran:#?}");
    }
    Sandbox::new().tlc("test .").fails(2, "holds no tests");
    Sandbox::new().tlc("test gone").fails(2, "no such file");
}

#[test]
fn a_path_is_relative_to_the_test_and_may_be_an_image() {
    let sandbox =
        Sandbox::with("deep/er/a.test.toml", "path = '../cat.bin'\n[[case]]\noutput = [0]");
    sandbox.write("deep/cat.bin", [0x7C, 0x7D, 0x36]);
    assert!(sandbox.tlc("test .").ok().ends_with("1 passed, 0 failed\n"));
}

/// The text as each kind of editor saves it.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let mut all = vec![];
    for (mark, end) in
        ["", "\u{FEFF}"].iter().flat_map(|mark| ["\n", "\r\n", "\r"].map(|end| (mark, end)))
    {
        let text = format!("{mark}{}", text.replace('\n', end));
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            all.push(text.encode_utf16().flat_map(order).collect());
        }
        all.push(text.into_bytes());
    }
    all
}

#[test]
fn a_test_passes_and_keeps_its_format_however_it_was_saved() {
    let test = |output: &str| {
        format!("# café\n{CAT}[[case]]\ninput = \"\"\"\n1\né\n\"\"\"\noutput = {output}\n")
            .replace("INA\n", "INA\nCMP_P 0\nJTZ_LP end\n")
            .replace("ZRP\n", "ZRP\nend: HLT\n")
    };
    let (stale, right) = (savings(&test("''")), savings(&test("\"\"\"\n1\né\n\"\"\"")));
    for (stale, right) in stale.into_iter().zip(right) {
        let sandbox = Sandbox::with("a.test.toml", stale);
        sandbox.tlc("test . --update").ok();
        assert_eq!(sandbox.read("a.test.toml"), right);
        sandbox.tlc("test .").ok();
    }
}

#[test]
fn a_legacy_encoding_is_for_comments_only() {
    let start = b"# \xE4\xE0\nsource = '(printstring \"\\xC3\\xA9\")'\n[[case]]\n";
    let sandbox = Sandbox::with("a.test.toml", start);
    sandbox.tlc("test . --update").ok();
    assert_eq!(
        sandbox.read("a.test.toml"),
        [start, &b"output = \"\"\"\n\\u00E9\"\"\"\n"[..]].concat()
    );
    sandbox.tlc("test .").ok();

    sandbox.write("a.test.toml", [start, &b"input = '\xE4'"[..]].concat());
    let ran = sandbox.tlc("test .");
    assert!(ran.status == 1 && ran.stdout.contains("save the file as UTF-8"), "{ran:?}");
}

#[test]
fn update_escapes_a_blank_at_the_end_of_a_line() {
    let source = r#"source = '(printstring "0  \n\\\"\t\n\r\n \n1 ")'"#;
    let sandbox = Sandbox::with("a.test.toml", format!("{source}\n[[case]]\noutput = ''\n"));
    sandbox.tlc("test . --update").ok();
    let text = sandbox.text("a.test.toml");
    let output: Vec<_> = text.lines().skip(3).collect();
    assert_eq!(output, [r"0 \u0020", r#"\\\"\t"#, r"\r", r"\u0020", r#"1 """"#]);
    sandbox.tlc("test .").ok();
}

#[test]
fn a_test_may_be_larger_than_a_source() {
    cat_test(&format!("# {}\n[[case]]\noutput = [0]", "x".repeat(1 << 20))).tlc("test .").ok();
}

fn line() -> impl Strategy<Value = String> {
    let keys = "path flags also max-steps bytes messages stages stages.asm case name input output endless fault steps";
    let values = r#"0 -1 7 true '' 'x' '-O0' "\u0000" [] [1,'a'] ['-O0'] [{}] [{steps=1}] [[]] {} {asm=''} 1.5"#;
    let one_of = |words: &'static str| prop::sample::select(words.split(' ').collect::<Vec<_>>());
    prop_oneof![
        8 => (one_of(keys), one_of(values)).prop_map(|(key, value)| format!("{key} = {value}")),
        4 => one_of("[[case]] [[case]] [stages] [case]").prop_map(str::to_owned),
        1 => any::<String>(),
    ]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_file_fails_cleanly_or_passes_once_updated(lines in prop::collection::vec(line(), 0..4)) {
        let sandbox = cat_test(&lines.join("\n"));
        let updated = sandbox.tlc("test . --update");
        prop_assert!(updated.status <= 1 && updated.stderr.is_empty(), "{:?}", updated);
        prop_assert_eq!(sandbox.tlc("test .").status, updated.status);
    }
}
