//! How sources are named and configured, and the forms that messages and images take.

use crate::sandbox::Sandbox;
use serde_json::{Value, json};

#[test]
fn a_source_may_have_any_name() {
    let sandbox = Sandbox::with("a.txt", "0: PUSH 7\n1: PRINT\n");
    for command in ["a.txt", "run a.txt", "eval a.txt"] {
        sandbox.tlc(command).fails(2, "--language");
    }
    sandbox.tlc("a.txt --language milan").ok();
    for command in ["run a.bin", "run a.txt --language milan", "eval a.txt --language milan"] {
        assert_eq!(sandbox.tlc(command).ok(), "7\n");
    }
    for name in ["a.lisp", "a.scm"] {
        sandbox.write(name, "(printchar 65)");
        assert_eq!(sandbox.tlc(&format!("run {name}")).ok(), "A");
    }
}

#[test]
fn a_dash_is_standard_input() {
    let sandbox = Sandbox::with("lib.lsp", "(defconst a 65)");
    let source = "(include \"lib.lsp\") (printchar a)";
    let image = sandbox.feed("- --language lisp", source).bytes;
    assert_eq!(sandbox.feed("run -", image).ok(), "A");
    assert_eq!(sandbox.feed("eval - --language lisp", source).ok(), "A");
    sandbox.feed("run -", source).fails(2, "--language");
    sandbox.feed("- --language asm", "NOP\nOOPS").fails(1, "<stdin>:2:1");
}

#[test]
fn a_definition_makes_a_constant_or_overrides_one() {
    let sandbox = Sandbox::with("lib.lsp", "(do (defconst n 1) (defconst twice (* 2 n)))");
    sandbox.write("a.lsp", "(include \"lib.lsp\") (printnumber (+ twice on)) (printstring s)");
    let flags = "-D n=0 -D n=20 -Don -D s=\"!\"";
    for command in ["run", "eval"] {
        assert_eq!(sandbox.tlc(&format!("{command} a.lsp {flags}")).ok(), "41!");
    }
    sandbox.write("b.lsp", sandbox.tlc(&format!("a.lsp --emit expand {flags}")).ok());
    assert_eq!(sandbox.tlc("eval b.lsp").ok(), "41!");

    sandbox.write("a.tls", "n = 1\n.ifdef more\n.byte more\n.endif\n.byte n");
    assert_eq!(sandbox.tlc("a.tls -o - -D n=$41 -D more=n+1").bytes, b"BA");
    sandbox.tlc("a.tls -D n=oops").fails(1, "<command line>:1:5");
    sandbox.tlc("a.tls -D =1").fails(2, "write a name");
    sandbox.tlc("run a.tls -D n=").fails(2, "write a name");
    sandbox.feed("- --language milan -D n=1", "0: STOP").fails(2, "for Lisp and assembly");
}

#[test]
fn a_denied_warning_stops_the_build_and_the_run() {
    let sandbox = Sandbox::with("a.lsp", "(printchar \"a\")");
    for command in ["a.lsp", "run a.lsp", "eval a.lsp"] {
        let ran = sandbox.tlc(&format!("{command} --deny-warnings"));
        ran.fails(1, "`--deny-warnings` makes this an error");
        assert_eq!(ran.stdout, "");
    }
    sandbox.write("a.lsp", "(defun f () (when (readchar) (f) (printchar 1))) (f)");
    sandbox.tlc("a.lsp --deny-warnings").fails(1, "deep recursion");
    assert!(!sandbox.path("a.bin").exists());
    sandbox.tlc("a.lsp --deny-warnings --target bare").ok();
}

#[test]
fn messages_can_be_read_by_a_program() {
    let sandbox = Sandbox::with("я.lsp", "(define ёж 1)\n(printchar (+ ёж уж))\n(oops)");
    let short = sandbox.tlc("я.lsp --message-format short").stderr;
    let places: Vec<_> = short.lines().map(|line| line.split_once(" error: ").unwrap().0).collect();
    assert_eq!(places, ["я.lsp:2:18:", "я.lsp:3:2:"]);

    let json = |command: &str| -> Vec<Value> {
        let ran = sandbox.tlc(&format!("{command} --message-format json"));
        ran.stderr.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    };
    let first = &json("run я.lsp")[0];
    let fields = ["severity", "file", "line", "column", "end_line", "end_column"];
    assert_eq!(json!(fields.map(|key| &first[key])), json!(["error", "я.lsp", 2, 18, 2, 20]));
    assert_eq!(first["labels"][0]["column"], 18);
    assert_eq!(json("gone.lsp")[0]["file"], Value::Null);

    sandbox.write("a.lsp", "(+ 1 2)\n(/ 1 (readchar)) (printchar 1)");
    let fault = sandbox.tlc("run a.lsp --message-format short").stderr;
    assert_eq!(fault, "a.lsp:2:1: error: division by zero\n");
}

#[test]
fn intel_hex_holds_the_image_even_past_64_kib() {
    let sandbox = Sandbox::with("a.tls", ".bank 0\nHLT\n.far 0\n.incbin \"data\"");
    sandbox.write("data", (0..70_000u32).map(|n| (n % 251) as u8).collect::<Vec<_>>());
    sandbox.tlc("a.tls --format hex").ok();
    let (text, mut image, mut upper) = (sandbox.text("a.hex"), Vec::<u8>::new(), 0);
    for line in text.lines() {
        let byte = |at| u8::from_str_radix(&line[at..at + 2], 16).unwrap();
        let bytes: Vec<u8> = (1..line.len()).step_by(2).map(byte).collect();
        assert_eq!(bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>() % 256, 0);
        let word = |at: usize| usize::from(bytes[at]) << 8 | usize::from(bytes[at + 1]);
        if bytes[3] == 4 {
            upper = word(4) << 16;
        } else if bytes[3] == 0 {
            assert_eq!(upper + word(1), image.len());
            image.extend(&bytes[4..][..bytes[0].into()]);
        }
    }
    assert!(text.ends_with(":00000001FF\n"));
    assert_eq!(image, sandbox.tlc("a.tls -o -").bytes);
}

#[test]
fn the_c_array_compiles_whatever_the_file_is_called() {
    let sandbox = Sandbox::with("2-я*cat.tls", "INA\nOUT\nZRP");
    sandbox.tlc("2-я*cat.tls --format c -o cat.h").ok();
    let host = "#include <stdio.h>\n#include \"cat.h\"\nint main(void) { fwrite(cat_image, sizeof cat_image, 1, stdout); }";
    sandbox.write("host.c", host);
    let mut cc = std::process::Command::new("cc");
    assert!(
        cc.arg(sandbox.path("host.c"))
            .arg("-o")
            .arg(sandbox.path("host"))
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(std::process::Command::new(sandbox.path("host")).output().unwrap().stdout, b"|}6");
}
