//! `tlc run` and `tlc eval`: statuses, faults, devices, traces and profiles.

use crate::sandbox::{Ran, Sandbox};

const BUILDS: [&str; 4] = ["-Os", "-O0", "--target banked", "-O0 --target banked"];

const DIVIDE: &str = r#"(defun share (total people)
  (/ total people))
(printstring "each: ")
(printnumber (share 200 (u8 (readnumber))))
"#;

const DEEP: &str = "(defun depth (n)
  (if (= n 0) 0 (u8 (+ 1 (depth (u16 (- n 1)))))))
(printchar (depth (u16 (* 10 (readchar)))))
";

#[test]
fn the_step_limit_is_exact() {
    let sandbox = Sandbox::with("a.tls", "OUT\nOUT\nHLT");
    let enough = sandbox.tlc("run a.tls --max-steps 3 --stats");
    assert_eq!((enough.status, enough.stderr.as_str()), (0, "steps: 3\n"));
    let cut = sandbox.tlc("run a.tls --max-steps 1 --stats");
    assert_eq!(cut.bytes, [0]);
    cut.fails(4, "step limit");
    cut.fails(4, "steps: 1\n");
    sandbox.tlc("run a.tls --max-steps 0").fails(4, "step limit");
}

#[test]
fn long_input_is_passed_whole_and_then_ends_with_one_zero() {
    let input: Vec<u8> = (0..1_000_000_u32).map(|n| (n % 251) as u8).collect();
    let ran = Sandbox::with("a.tls", "INA\nOUT\nZRP").feed("run a.tls --stats", &input);
    assert!(ran.bytes == [&input[..], &[0]].concat());
    assert_eq!((ran.status, ran.stderr.as_str()), (0, "steps: 3000004\n"));
}

#[test]
fn a_fault_is_named_from_the_image_and_placed_from_the_source() {
    let sandbox = Sandbox::with("a.lsp", DIVIDE);
    for flags in BUILDS {
        assert_eq!(sandbox.feed(&format!("run a.lsp {flags}"), "8").ok(), "each: 25");
        let ran = sandbox.feed(&format!("run a.lsp {flags}"), "0");
        assert_eq!(ran.stdout, "each: ");
        ran.fails(3, "division by zero");
        ran.fails(3, "a.lsp:2:3");
        sandbox.tlc(&format!("a.lsp {flags}")).ok();
        sandbox.feed("run a.bin", "0").fails(3, "Error: division by zero\n");
    }
    sandbox.feed("eval a.lsp", "0").fails(3, "a.lsp:2:3");
}

#[test]
fn a_fault_is_placed_after_millions_of_steps_and_much_input() {
    let source = "(while (!= (readchar) 33) 0)\n(printchar\n  (/ 9 (readchar)))";
    let input = "a".repeat(2_000_000) + "!";
    Sandbox::with("a.lsp", source).feed("run a.lsp", input).fails(3, "a.lsp:3:3");
}

#[test]
fn a_bad_index_is_placed() {
    let sandbox = Sandbox::with("a.lsp", "(define s \"abc\")\n(printchar (getchar s (readchar)))");
    for flags in BUILDS {
        let ran = sandbox.feed(&format!("run a.lsp --checked {flags}"), [9]);
        ran.fails(3, "index out of bounds");
        ran.fails(3, "a.lsp:2:12");
    }
}

#[test]
fn a_stack_fault_in_a_bare_program_suggests_the_banked_target() {
    let sandbox = Sandbox::with("a.lsp", DEEP);
    let ran = sandbox.feed("run a.lsp --target bare", [200]);
    ran.fails(3, "stack overflow");
    ran.fails(3, "a.lsp:2:");
    sandbox.tlc("a.lsp").ok();
    sandbox.feed("run a.bin", [200]).fails(3, "--target banked");
    assert_eq!(sandbox.feed("run a.lsp --target banked", [200]).bytes, [(2000 % 256) as u8]);
}

#[test]
fn assembly_that_halts_is_not_taken_for_a_fault() {
    for source in [
        "LDA_P 0xE1\nHLT",
        "FTS\nHLT",
        "PPA\nend: HLT\n.org 255\n.byte end",
        ".byte 0xE1\nNOP\nHLT",
    ] {
        Sandbox::with("a.tls", source).tlc("run a.tls").ok();
    }
}

#[test]
fn machine_1_0_runs_assembly_and_refuses_lisp() {
    // Only in 1.0 does INA set Z.
    let sandbox = Sandbox::with("a.tls", "INA\nMVF\nOUT\nHLT");
    assert_eq!(sandbox.tlc("run a.tls --machine 1.0").bytes, [1]);
    assert_eq!(sandbox.tlc("run a.tls").bytes, [0]);
    sandbox.write("a.lsp", "1");
    for command in ["", "run"] {
        sandbox.tlc(&format!("{command} a.lsp --machine 1.0")).fails(2, "targets machine 1.1 only");
    }
}

#[test]
fn devices_are_attached_only_on_request() {
    let sandbox = Sandbox::with("a.tls", "ICA\nLDI\nINA\nOUT\nHLT");
    assert_eq!(sandbox.feed("run a.tls", "x").ok(), "x");
    let expected = tiny_lemon_vm::devices::Random::new(7).next_byte();
    assert_eq!(sandbox.feed("run a.tls --device random=7", "x").bytes, [expected]);
    sandbox.tlc("run a.tls --device mouse").fails(2, "the devices are");

    sandbox.write("a.tls", "ZRP\ntick: OUT\nRTI\n.org 255\n.byte tick");
    assert_eq!(sandbox.tlc("run a.tls --device timer=10 --max-steps 35").bytes, [1, 2, 3]);

    sandbox.write("a.tls", "LDA_P 2\nLDI\nLDA_P 4\nLDO\nINA\nOUT\nLDA_P 5\nLDO\nOUT\nHLT");
    assert!(sandbox.feed("run a.tls --device screen", "k").ok().contains("+\n|k    "));
}

#[test]
fn traces_and_profiles() {
    let source = "main: INA\n      JSR_LP twice\n      INC_LP letter\n      .byte 0x16\nletter: .byte 'a'\n      OUT\n      HLT\ntwice: OUT\n      OUT\n      PPP";
    let sandbox = Sandbox::with("a.tls", source);
    let reports = ["--trace", "--trace=io", "--profile"].map(|flag| {
        let ran = sandbox.feed(&format!("run {flag} a.tls"), "\n");
        assert_eq!(ran.stdout, "\n\nb");
        format!("{flag}\n{}", ran.stderr)
    });
    insta::assert_snapshot!(reports.join("\n"));
}

#[test]
fn traces_and_profiles_of_lisp_account_for_every_step() {
    let sandbox = Sandbox::with("a.lsp", DIVIDE);
    for flags in BUILDS {
        let report = |flag| sandbox.feed(&format!("run a.lsp {flags} {flag}"), "8\n").stderr;
        let stats = report("--stats");
        let steps: usize = stats.rsplit_once("steps: ").unwrap().1.trim().parse().unwrap();
        let trace = report("--trace");
        assert_eq!(trace.lines().filter(|line| line.contains(" F=")).count(), steps);
        assert!(trace.contains("a.lsp:2\n"));
        assert_eq!(report("--trace=io").matches(" port ").count(), "8\neach: 25".len());

        let profile = report("--profile");
        let by_function = profile.split("steps   share").nth(1).unwrap().lines().skip(1);
        let counts =
            by_function.filter_map(|row| row.split_whitespace().next()?.parse::<usize>().ok());
        assert_eq!(counts.sum::<usize>(), steps);
        assert!(profile.contains("a.lsp:2  (/ total people))"), "{profile}");
    }
}

#[test]
fn the_evaluator_has_the_same_statuses() {
    let eval = |source: &str| Sandbox::with("a.lsp", source).tlc("eval a.lsp --max-steps 100");
    assert_eq!(eval("(printnumber (* 6 7))").ok(), "42");
    assert_eq!(eval("").ok(), "");
    eval("(oops)").fails(1, "oops");
    eval("(asm \"NOP\")").fails(1, "cannot run inline assembly");
    eval("(while 1 1)").fails(4, "step limit");
    Sandbox::with("a.tls", "HLT").tlc("eval a.tls").fails(2, "use `tlc run`");
}

#[test]
fn standard_output_carries_only_the_programs_output() {
    let ran =
        Sandbox::with("a.lsp", DIVIDE).feed("run a.lsp --size --emit ir --stats --profile", "1");
    assert!(ran.stderr.contains("free:"));
    assert_eq!(ran.ok(), "each: 200");
}

#[test]
fn errors_are_coloured_unless_colour_is_refused() {
    let sandbox = Sandbox::with("a.tls", "oops");
    let mut command = sandbox.command("a.tls");
    assert!(!Ran::of(&mut command, b"").stderr.contains('\x1B'));
    assert!(Ran::of(command.env("CLICOLOR_FORCE", "1"), b"").stderr.contains('\x1B'));
    assert!(!Ran::of(command.env("NO_COLOR", "1"), b"").stderr.contains('\x1B'));
}

#[test]
fn every_command_has_examples_and_completions() {
    let sandbox = Sandbox::new();
    let scripts =
        ["bash", "zsh", "fish"].map(|shell| sandbox.tlc(&format!("completions {shell}")).ok());
    for command in ["", "run", "eval", "disasm", "test", "debug", "explore", "completions"] {
        assert!(sandbox.tlc(&format!("{command} --help")).ok().contains("Examples:"), "{command}");
        assert!(scripts.iter().all(|script| script.contains(command)), "{command}");
    }
}

#[test]
fn bad_usage_is_explained() {
    let sandbox = Sandbox::with("a.lsp", "1");
    sandbox.tlc("").fails(2, "Usage:");
    sandbox.tlc("rnu a.lsp").fails(2, "did you mean `run`?");
    sandbox.tlc("-O0 run a.lsp").fails(2, "the command comes first");
    sandbox.tlc("a.lsp a.bin").fails(2, "name the output with `-o`");
    sandbox.tlc("test a.lsp").fails(2, "is a program, not a test");
    sandbox.tlc("a.lsp -O3").fails(2, "invalid value");
}

#[test]
fn a_fault_that_needs_no_test_still_shows_its_own_line() {
    let lisp = Sandbox::with("a.lsp", "(printchar 65)\n(printchar (/ (readchar) 0))");
    let milan = Sandbox::with("a.ms", "0: PUSH 1\n1: PRINT\n2: POP\n3: STOP");
    for flags in ["-Os", "-O0", "--target banked"] {
        for (sandbox, file, line) in [(&lisp, "a.lsp", 2), (&milan, "a.ms", 3)] {
            let ran = sandbox.tlc(&format!("run {file} {flags}"));
            let (_, fault) = ran.stderr.rsplit_once("rror").expect("it faults");
            assert!(fault.contains(&format!("{file}:{line}:")), "{flags}: {}", ran.stderr);
        }
    }
}

#[test]
fn verifying_changes_neither_the_image_nor_the_run() {
    let sandbox = Sandbox::with("p.lsp", "(printnumber (* 3 (readnumber)))");
    sandbox.tlc("p.lsp -o plain.bin").ok();
    sandbox.tlc("p.lsp -o verified.bin --verify").ok();
    assert_eq!(sandbox.read("plain.bin"), sandbox.read("verified.bin"));
    assert_eq!(sandbox.feed("run p.lsp --verify", "-14").ok(), "-42");
}

#[test]
fn verifying_blames_no_pass_for_a_bad_index() {
    let source = "(define i (readnumber)) (define n (readnumber))
        (setchar (readstring (+ \"ab\" (bit-and i 0))) i n) (printnumber n)";
    let sandbox = Sandbox::with("p.lsp", source);
    let input = "2147483646 7 ";
    assert_eq!(sandbox.feed("run p.lsp --verify --target banked", input).ok(), "7");
    sandbox.feed("run p.lsp --verify --target banked --checked", input).fails(3, "out of bounds");
}
