//! Programs that outgrow 256 bytes in each direction, on `tlc`'s machine and on the C host.

use crate::c_hosts::run_on_example_host;
use crate::sandbox::Sandbox;
use tiny_lemon_vm::devices::image::BankedImage;
use tlc::{End, Fault, OptLevel, Options, Target};

const LEVELS: [OptLevel; 3] = [OptLevel::Size, OptLevel::Plain, OptLevel::Speed];
const STEPS: u64 = 500_000_000;
const TRIANGLE: &str = "(defun triangle (n) (if (= n 0) 0 (- (* n n) (triangle (- n 1)))))
                        (printnumber (triangle (readnumber)))";

fn build(source: &str, level: OptLevel) -> Vec<u8> {
    let mut options = Options::default();
    (options.target, options.level) = (Target::Banked, level);
    let compiled = tlc::compile("test.lsp", source, &options);
    compiled.image.unwrap_or_else(|| panic!("{}", compiled.diagnostics[0]))
}

/// Checks each level on both hosts, and returns the `-Os` image.
#[track_caller]
fn prints(source: &str, input: &str, expected: &[u8]) -> BankedImage {
    let [small, ..] = LEVELS.map(|level| {
        let image = build(source, level);
        let run = tlc::run(&image, input.as_bytes(), STEPS).unwrap();
        assert_eq!((&run.output[..], run.end), (expected, End::Halted), "{level:?}");
        assert_eq!(run_on_example_host(&image, input.as_bytes()).stdout, expected, "{level:?}");
        BankedImage::decode(&image).unwrap()
    });
    small
}

#[track_caller]
fn agrees(source: &str, input: &str) -> BankedImage {
    let expected = tlc::evaluate("test.lsp", source, input.as_bytes(), STEPS).unwrap().output;
    assert!(!expected.is_empty());
    prints(source, input, &expected)
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|n| line(n) + "\n").collect()
}

#[test]
fn a_function_spans_more_than_256_banks() {
    let body =
        lines(1200, |n| format!("(set! a (bit-xor (+ a {}) b)) (set! b (- b a))", n * 99991));
    let source = format!(
        "(defun mix (a b) {body} (+ a b)) (dotimes (i 2) (printnumber (mix (readnumber) i)))"
    );
    assert!(agrees(&source, "12345 -9").banks.len() > 256);
}

#[test]
fn more_variables_are_live_than_ram_has_bytes() {
    let defines = lines(150, |n| format!("(define v{n} (readnumber))"));
    let uses = lines(150, |n| format!("(printnumber v{})", 149 - n));
    agrees(&(defines + &uses), &lines(150, |n| (n as i32 * -7654321).to_string()));
}

#[test]
fn arrays_and_strings_pass_64_kib() {
    let text = "the quick brown fox ".repeat(40);
    let source = format!(
        "(define first (makestring 70000)) (define second (makestring 70000)) (define n (readnumber))
         (dotimes (i n) (setchar first (* i 7) i) (setchar second (* i 7) (shr i 3)))
         (define sum 0)
         (dotimes (i n) (set! sum (+ (* sum 3) (getchar first (* i 7)) (getchar second (* i 7)))))
         (printnumber sum) (printstring \"{text}\")"
    );
    assert!(agrees(&source, "10001").store_size > 140_000);
}

#[test]
fn recursion_goes_deep() {
    prints(TRIANGLE, "20000", b"200010000");
}

#[test]
fn a_recursion_with_large_frames_crosses_banks() {
    let defines = lines(70, |n| format!("(define v{n} (bit-xor (+ n {n}) x))"));
    let sum = lines(70, |n| format!("(set! r (- v{n} (shl r 1)))"));
    let source = format!(
        "(defun down (n x) (if (= n 0) x (do {defines} (define r (up (- n 1) (+ x v9))) {sum} r)))
         (defun up (n x) (+ 1 (down n (* x 3))))
         (printnumber (down (readnumber) (readnumber)))"
    );
    agrees(&source, "2000 123456789");
}

#[test]
fn endless_recursion_is_a_fault_with_the_output_intact() {
    let source = "(defun dive (n) (- n (dive (+ n 1)))) (printstring \"ok\") (printnumber (dive (readnumber)))";
    for image in LEVELS.map(|level| build(source, level)) {
        let run = tlc::run(&image, b"1", STEPS).unwrap();
        assert_eq!((&run.output[..], run.end), (&b"ok"[..], End::Fault(Fault::StackOverflow)));
        assert_eq!(run_on_example_host(&image, b"1").status.code(), Some(3));
    }
}

#[test]
fn calls_nest_deeper_than_the_hardware_stack_without_recursion() {
    let chain = lines(300, |n| {
        format!("(defun f{} (x) (if (= x 7) (+ 1 (f{n} 0)) (- (f{n} (+ x 8)) {n})))", n + 1)
    });
    agrees(
        &format!("(defun f0 (x) (printnumber x)) {chain} (printnumber (f300 (readnumber)))"),
        "5",
    );
}

#[test]
fn a_hot_loop_and_its_routines_share_a_bank() {
    let filler = lines(30, |n| format!("(printnumber (* (readnumber) {}))", 1001 + n));
    let source = format!(
        "{filler} (define x (u16 (readnumber))) (define y (u16 (readnumber)))
         (dotimes (i 200) (set! x (u16 (+ (* x y) i)))) (printnumber x) {filler}"
    );
    let sandbox = Sandbox::with("loop.lsp", source);
    let trace = sandbox.feed("run loop.lsp --target banked --trace", "3 ".repeat(62)).stderr;
    let switches =
        trace.lines().filter(|line| line.contains("OUT") && line.contains("O=E0")).count();
    assert!((1..400).contains(&switches), "{switches} bank switches");
}

#[test]
fn inline_assembly_keeps_its_registers_and_its_own_bytes() {
    let filler = lines(20, |n| format!("(set! x (bit-xor (+ x x) {}))", n * 99991));
    let source = format!(
        r#"(defun count () (asm (out A) "INC_LP n + 1" "n: LDA_P 64"))
           (define x (readnumber))
           (dotimes (i 3)
             (printchar (count))
             {filler}
             (printchar (asm (in (I 97) (K i) (O 1)) (out O) "XCK" "STA_LP t + 1" "MVI" "t: ADD_P 0" "LDO")))
           (printchar (if (= x 1) #\? #\!))"#
    );
    prints(&source, "5", b"AaBbCc!");
}

#[test]
fn assembly_longer_than_a_bank_is_refused() {
    let sandbox = Sandbox::with("long.lsp", format!("(asm {})", "\"ICA\" ".repeat(200)));
    sandbox.tlc("long.lsp --target banked").fails(1, "too long for a bank");
}

#[test]
fn an_interrupt_may_come_at_any_step() {
    let source = format!(
        "(defvar ticks 0) (defvar log (makestring 300)) (defvar cells (makestring 300))
         (defun tick (byte) (set! ticks (+ ticks 1)) (setchar log (+ 40 byte) (port-in 1)))
         (on-interrupt tick)
         {TRIANGLE}
         (dotimes (i 20) (setchar cells (* i 15) (+ i 65)))
         (dotimes (i 20) (port-out 0 (getchar cells (* i 15))))
         (printnumber (> ticks 20))"
    );
    let sandbox = Sandbox::with("ticks.lsp", source);
    for level in ["-Os", "-O0"] {
        // A period of 1 interrupts after every instruction outside the handler.
        for period in [1, 251] {
            let run = format!(
                "run ticks.lsp {level} --target banked --device random --device timer={period}"
            );
            assert_eq!(sandbox.feed(&run, "12").ok(), "78ABCDEFGHIJKLMNOPQRST1");
        }
    }
}

#[test]
fn auto_falls_back_with_a_warning_and_bare_refuses() {
    let sandbox = Sandbox::with("big.lsp", "(printstring (readstring (makestring 400)))");
    let built = sandbox.tlc("big.lsp");
    assert!(built.status == 0 && built.stderr.contains("banked"), "{built:#?}");
    assert_eq!(sandbox.feed("run big.bin", "lemon\n").ok(), "lemon");
    sandbox.tlc("big.lsp --target bare").fails(1, "256");
    assert_eq!(sandbox.tlc("big.lsp --target banked").stderr, "");
}

#[test]
fn data_past_the_store_is_refused() {
    let arrays = lines(16, |_| "(printstring (readstring (makestring 1048575)))".into());
    Sandbox::with("huge.lsp", arrays)
        .tlc("huge.lsp --target banked")
        .fails(1, "does not fit the memory device");
}

#[test]
fn the_listing_assembles_to_the_same_image() {
    let sandbox =
        Sandbox::with("deep.lsp", format!("{TRIANGLE} (printstring \" done\") (asm \"NOP\")"));
    for level in ["-Os", "-O0"] {
        sandbox.tlc(&format!("deep.lsp {level} --target banked")).ok();
        sandbox.write(
            "again.tls",
            sandbox.tlc(&format!("deep.lsp {level} --target banked --emit asm")).ok(),
        );
        sandbox.tlc("again.tls").ok();
        assert_eq!(sandbox.read("again.bin"), sandbox.read("deep.bin"));
    }
}

#[test]
fn the_c_host_refuses_a_damaged_image() {
    let image = build(TRIANGLE, OptLevel::Size);
    for at in [3, 7, 9, 300] {
        let mut damaged = image.clone();
        damaged[at] ^= 2;
        assert_eq!(run_on_example_host(&damaged, b"").status.code(), Some(2));
    }
}
