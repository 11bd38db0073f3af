//! The accumulator CPU: its simulator, and its back end. The fuzzer has the rest.

use crate::sandbox::{Sandbox, seeded};
use proptest::prelude::*;
use serde_json::Value;
use tiny_lemon_vm::acc::{Machine, Ports, Stop};
use tlc::{Cpu, End, Fault, OptLevel, Options};

struct NoInput(Vec<u32>);

impl Ports for NoInput {
    fn read(&mut self) -> Option<u32> {
        None
    }

    fn write(&mut self, character: u32) -> Option<()> {
        self.0.push(character);
        Some(())
    }
}

fn unhex(text: &Value) -> Vec<u8> {
    let digits = text.as_str().unwrap().as_bytes().chunks(2);
    digits.map(|pair| u8::from_str_radix(str::from_utf8(pair).unwrap(), 16).unwrap()).collect()
}

/// Each case has what the original simulator answered.
#[test]
fn the_simulator_agrees_with_the_original_at_the_edges() {
    let cases: Vec<Value> = serde_json::from_str(include_str!("acc/edge-cases.json")).unwrap();
    assert_eq!(cases.len(), 35);
    for case in cases {
        let (code, data, name) = (unhex(&case["code"]), unhex(&case["data"]), &case["name"]);
        let limit = if case["options"][0] == "--limit" { 5 } else { 10_000 };
        let (output, steps, failed) = match case["input_file"].as_str() {
            Some(input) => {
                let run = tlc::run_acc(&code, &data, input.as_bytes(), limit);
                (
                    String::from_utf8(run.output).unwrap(),
                    run.steps,
                    matches!(run.end, End::Fault(_)),
                )
            }
            None => {
                let (mut machine, mut ports) = (Machine::new(&code, &data), NoInput(vec![]));
                let failed = matches!(machine.run(&mut ports, limit), Stop::Error(_));
                (ports.0.into_iter().filter_map(char::from_u32).collect(), machine.steps, failed)
            }
        };
        let list: Vec<_> =
            output.chars().map(|c| format!("{c:?}").replace("\\0", "\\x00")).collect();
        let summary =
            format!("{steps} instructions executed\nFinal output stream: [{}]\n", list.join(", "));
        assert_eq!(if failed { "" } else { &summary }, case["stdout"], "{name}");
    }
}

const PRINT_A: [u8; 12] = [0, 1, b'A', 0, 0, 0, 1, 2, 1, 0, 0, 0];

#[test]
fn a_fault_is_named_and_loses_no_output() {
    let sandbox = Sandbox::with("a.dat", [0, 0]);
    for (last, phrase) in [
        (&[5, 1, 0, 0, 0, 0][..], "division by zero"),
        (&[0, 2, 1, 0, 0, 0], "bad address"),
        (&[0x11, 0, 0, 0, 0, 0], "empty stack"),
        (&[0x10, 2, 2, 0, 0, 0], "stack overflow"),
        (&[0x13, 0, 0, 0, 0, 0], "bad instruction"),
        (&[], "bad instruction"),
        (&[3, 1, 99, 0, 0, 0, 1, 2, 1, 0, 0, 0], "bad character"),
    ] {
        sandbox.write("a.bin", [&PRINT_A, last].concat());
        let ran = sandbox.tlc("run a.bin --machine acc");
        ran.fails(3, phrase);
        assert!(ran.stdout.starts_with('A'), "{ran:?}");
    }
    sandbox.tlc("run a.bin --machine acc --max-steps 2").fails(4, "step limit");
    sandbox.tlc("run a.bin --machine acc --data gone").fails(2, "cannot read `gone`");
}

#[test]
fn the_levels_of_trace_add_up() {
    let sandbox = Sandbox::with("a.lsp", "(printchar (- (readchar) 32))");
    let trace =
        |level| sandbox.feed(&format!("run a.lsp --target acc --trace={level}"), "a").stderr;
    insta::assert_snapshot!(["io", "instructions", "all"].map(trace).join("\n"));
}

const SUM: &str =
    "(defun sum (n) (if (= n 0) 0 (+ n (sum (- n 1)))))\n(printchar (sum (readchar)))";

#[test]
fn the_stages_and_the_size_are_shown() {
    let sandbox = Sandbox::with("a.lsp", SUM);
    let show = |flag| sandbox.tlc(&format!("a.lsp --target acc {flag}")).ok();
    insta::assert_snapshot!(
        ["--emit select", "--emit tighten", "--emit asm", "--size"].map(show).join("\n")
    );
}

#[test]
fn compiled_files_run_on_bytes_and_name_their_faults() {
    let sandbox =
        Sandbox::with("a.lsp", "(printchar (readchar)) (printstring \"я\") (/ 1 (readchar))");
    sandbox.tlc("a.lsp --target acc").ok();
    for command in ["run a.bin", "run a.bin --machine acc --data a.dat", "run a.lsp --machine acc"]
    {
        let ran = sandbox.feed(command, " ");
        ran.fails(3, "division by zero");
        assert_eq!(ran.stdout, " я");
    }
    assert!(sandbox.tlc("disasm a.bin").ok().starts_with("0000: LD [0]\n"));
    sandbox.write(
        "a.test.toml",
        "path = 'a.lsp'\nalso = ['--target acc']\n[[case]]\ninput = 'ab'\noutput = 'aя'",
    );
    sandbox.write("b.test.toml", "path = 'a.bin'\n[[case]]\ninput = 'ab'\noutput = 'aя'");
    assert!(sandbox.tlc("test .").ok().ends_with("2 passed, 0 failed\n"));
}

#[test]
fn the_two_files_are_written_together_or_not_at_all() {
    let sandbox = Sandbox::with("a.lsp", "(printchar 65)");
    sandbox.write("a.bin", "old");
    sandbox.tlc("a.lsp --target acc --data no/a.dat").fails(2, "cannot write");
    sandbox.tlc("a.lsp --target acc --data ./a.bin").fails(2, "a.bin");
    sandbox.tlc("a.lsp --target acc --data a.lsp").fails(2, "also an input");
    sandbox.tlc("a.lsp --target acc -o a.dat").fails(2, "--data");
    sandbox.tlc("a.lsp --target acc -o -").fails(2, "--data");
    assert_eq!(sandbox.text("a.bin"), "old");
}

#[test]
fn what_only_tiny_lemon_has_is_refused() {
    for source in ["(port-out 3 1)", "(asm \"NOP\")", "(defun f (b) 0) (on-interrupt f)"] {
        Sandbox::with("a.lsp", source).tlc("a.lsp --target acc").fails(1, "this needs tiny-lemon");
    }
    let sandbox = Sandbox::with("a.lsp", "(printchar 65)");
    sandbox.tlc("debug a.lsp --target acc").fails(2, "for tiny-lemon");
    sandbox.tlc("run a.lsp --target acc --device timer").fails(2, "no `--device`");
    sandbox.tlc("run a.lsp --target bare --machine acc").fails(2, "different CPUs");
}

fn run(source: &str, level: OptLevel, input: &str) -> tlc::Run {
    let mut options = Options::default();
    (options.cpu, options.level) = (Cpu::Accumulator, level);
    let built = tlc::compile("a.lsp", source, &options);
    tlc::run_acc(&built.image.unwrap(), &built.data.unwrap(), input.as_bytes(), 100_000_000)
}

#[test]
fn deep_recursion_works_and_then_faults_before_it_reaches_the_data() {
    let source =
        "(defun depth (n) (if (= n 0) 0 (- n (depth (- n 1))))) (printnumber (depth (readnumber)))";
    for level in [OptLevel::Plain, OptLevel::Size] {
        assert_eq!(run(source, level, "131072").output, b"65536");
        assert_eq!(run(source, level, "131073").end, End::Fault(Fault::StackOverflow));
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_routines_compute_what_the_evaluator_does(a in number(), b in number()) {
        let source = "(defun p (n) (printnumber (printnumber n)) (printchar 32))
            (define a (readnumber)) (define b (readnumber))
            (p a) (p (bit-and a b)) (p (bit-or a b)) (p (bit-xor a b)) (p (shl a b)) (p (shr a b))
            (p (shr a 31)) (p (shl a 31)) (p (bit-and a 0x7FFFFFFF)) (p (i16 a)) (p (bit-not a)) (p (< a b))";
        let input = format!("{a} {b}");
        let expected = tlc::evaluate("a.lsp", source, input.as_bytes(), 10_000).unwrap();
        prop_assert_eq!(run(source, OptLevel::Size, &input).output, expected.output);
    }
}

fn number() -> impl Strategy<Value = i32> {
    prop_oneof![any::<i32>(), -11..33, Just(i32::MIN), Just(i32::MAX)]
}
