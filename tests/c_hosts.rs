//! C hosts, compiled with the system's C compiler and linked with `libtiny_lemon.a`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::LazyLock;

const ROOT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");
const SCRATCH: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/c-hosts");

/// `cargo test` builds no static library, so this does.
static LIBRARIES: LazyLock<PathBuf> = LazyLock::new(|| {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["build", "--quiet", "--offline", "--target-dir", SCRATCH]);
    cargo.args(["-p", "tiny-lemon-c", "-p", "tiny-lemon-c-1-0"]);
    assert!(cargo.current_dir(ROOT).status().unwrap().success());
    Path::new(SCRATCH).join("debug")
});

static EXAMPLE_HOST: LazyLock<PathBuf> =
    LazyLock::new(|| link("host", &["-Ivm/c/include", "vm/c/examples/host.c"]));

/// Tests in other processes may be running the program, so it is replaced and not written over.
fn link(name: &str, arguments: &[&str]) -> PathBuf {
    link_with("libtiny_lemon.a", name, arguments)
}

fn link_with(library: &str, name: &str, arguments: &[&str]) -> PathBuf {
    let program = Path::new(SCRATCH).join(name);
    let draft = program.with_extension(std::process::id().to_string());
    let mut cc = Command::new("cc");
    cc.current_dir(ROOT).args(arguments).arg(LIBRARIES.join(library)).arg("-o").arg(&draft);
    assert!(cc.status().expect("the test needs a C compiler named cc").success());
    std::fs::rename(draft, &program).unwrap();
    program
}

pub fn run_on_example_host(image: &[u8], input: &[u8]) -> Output {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(image).unwrap();
    let mut stdin = tempfile::NamedTempFile::new().unwrap();
    stdin.write_all(input).unwrap();
    let stdin = Stdio::from(stdin.reopen().unwrap());
    Command::new(&*EXAMPLE_HOST).arg(file.path()).stdin(stdin).output().unwrap()
}

fn passes(program: PathBuf) {
    let output = Command::new(program).output().unwrap();
    assert_eq!(output.stdout, b"ok\n", "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn a_host_with_our_header() {
    passes(link("ours", &["-Ivm/c/include", "tests/c/callbacks.c"]));
}

#[test]
fn a_host_compiled_for_the_original_layout() {
    passes(link("original", &["-DOWN_DECLARATIONS", "tests/c/callbacks.c"]));
}

#[test]
fn the_example_host_runs_a_bare_image() {
    let cat = [0x7C, 0x7D, 0x36];
    assert_eq!(run_on_example_host(&cat, b"lemon").stdout, b"lemon\0");
}

#[test]
fn the_example_host_names_the_fault_that_tlc_does() {
    let mut options = tlc::Options::default();
    options.target = tlc::Target::Bare;
    for (name, source, fault) in [
        ("a.lsp", "(defun f () (when (readchar) (f) (printchar 1))) (f)", Some("stack overflow")),
        ("a.lsp", "(printchar (/ 9 (- (readchar) 1)))", Some("division by zero")),
        ("a.lsp", "(car (if (readchar) 1 '(2)))", Some("wrong type")),
        ("a.lsp", "((if (readchar) car cons) 1 2)", Some("wrong number of arguments")),
        ("a.lsp", "(vector-ref (vector 5) (readchar))", Some("index out of bounds")),
        (
            "a.lsp",
            "(let f ((xs ())) (if (readchar) (f (cons 1 xs)) (car xs)))",
            Some("out of memory"),
        ),
        ("a.lsp", "(error 1)", Some("error raised")),
        ("a.ms", "0: POP", Some("empty stack")),
        ("a.ms", "0: JUMP -1", Some("bad address")),
        ("a.tls", "l: PSH_P 0\nJMP_LP l\nh: HLT\n.org 255\n.byte h", Some("stack overflow")),
        // A full stack, an underflow, a handled overflow and a marker as an operand are no faults.
        ("a.tls", "LDA_P 254\nLDS\nPSA\nHLT", None),
        ("a.tls", "PPA\nh: HLT\n.org 255\n.byte h", None),
        ("a.tls", "l: PSA\nJMP_LP l\nh: NOP\nHLT\n.org 255\n.byte h", None),
        ("a.tls", "LDA_P 0xE1\nHLT", None),
    ] {
        let (image, input) = (tlc::compile(name, source, &options).image.unwrap(), [1; 300]);
        assert_eq!(
            tlc::run(&image, &input, 100_000).unwrap().end.to_string(),
            fault.unwrap_or("halted")
        );
        let output = run_on_example_host(&image, &input);
        assert_eq!(output.status.code(), Some(if fault.is_some() { 3 } else { 0 }), "{source}");
        assert_eq!(String::from_utf8(output.stderr).unwrap().trim_end().split(": ").nth(2), fault);
    }
}

#[test]
fn the_example_host_refuses_an_empty_image() {
    assert_eq!(run_on_example_host(&[], b"").status.code(), Some(2));
}

/// The expected text is what the probe prints on the author's own library.
#[test]
fn the_library_of_revision_1_0_does_what_the_original_does() {
    let arguments = ["-Ivm/c-1.0/include", "tests/c-1.0/probe.c"];
    let output = Command::new(link_with("libtiny_lemon_1_0.a", "probe", &arguments)).output();
    let printed = String::from_utf8(output.unwrap().stdout).unwrap();
    assert_eq!(printed, include_str!("c-1.0/expected.txt"));
}

#[test]
fn the_header_of_revision_1_0_names_every_opcode_and_null_keeps_a_callback() {
    let checks = tiny_lemon_vm::isa::Instruction::all().map(|instruction| {
        let name = instruction.to_string().replace("ORA", "ORR");
        let is_direct = name.as_bytes()[name.len() - 2] == b'_';
        let name = if is_direct { name.replace('_', "__") } else { name };
        format!("_Static_assert(TLI_{name} == {}, \"{name}\");\n", instruction.opcode())
    });
    let host = r#"
        static void out(TLbyte value, TLbyte port) { puts("ok"); exit(0); }
        static void tick(TLbyte p) { if (p > 0) exit(1); }
        int main(void) {
            tlOnClockFunc(tick); tlOutputFunc(out); tlOutputFunc(NULL);
            tlSetByte(0, TLI_OUT); tlRun();
        }"#;
    let source = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    let checks: String = checks.collect();
    std::fs::write(&source, format!("#include <stdio.h>\n#include <tiny-lemon.h>\n{checks}{host}"))
        .unwrap();
    let arguments = ["-Ivm/c-1.0/include", source.path().to_str().unwrap()];
    passes(link_with("libtiny_lemon_1_0.a", "opcodes", &arguments));
}
