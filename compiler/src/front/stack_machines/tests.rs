//! Tests of both front ends, through the reference evaluator.

use super::{Machine, front_end};
use crate::front::evaluate::{End, evaluate};
use crate::front::tree::Program;
use crate::support::diagnostic::Diagnostic;
use crate::support::render::{Colour, render};
use crate::support::source::Sources;
use crate::support::stage::Recorder;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn lower(machine: Machine, text: &str, recorder: &mut Recorder) -> (Option<Program>, String) {
    let (mut sources, mut diagnostics) = (Sources::default(), vec![]);
    let file = sources.add("test", text);
    let program = front_end(machine, &mut sources, file, recorder, &mut diagnostics);
    assert_eq!(program.is_none(), diagnostics.iter().any(Diagnostic::is_error));
    (program, render(&diagnostics, &sources, Colour::Off))
}

fn program(machine: Machine, text: &str) -> Program {
    let (program, messages) = lower(machine, text, &mut Recorder::off());
    program.unwrap_or_else(|| panic!("{messages}"))
}

/// The numbers printed, and then the fault, if any.
fn run(program: &Program, input: &str) -> String {
    let mut output = vec![];
    let end = match evaluate(program, &mut input.as_bytes(), &mut output, Some(3_000_000)).end {
        End::Finished => String::new(),
        End::Fault(fault, _) => fault.to_string(),
        other => format!("{other:?}"),
    };
    (String::from_utf8(output).unwrap().replace('\n', " ") + &end).trim_end().into()
}

/// Numbers the instructions, which are separated by commas.
fn milan(instructions: &str) -> Program {
    let lines = instructions.split(',').enumerate().map(|(at, text)| format!("{at}: {text}\n"));
    program(Machine::Milan, &lines.collect::<String>())
}

fn mycpu(instructions: &str) -> Program {
    program(Machine::MyCpu, &instructions.replace(',', "\n"))
}

#[test]
fn milan_instructions() {
    for (code, expected) in [
        ("PUSH 10, PUSH 8, SUB, DUP, MULT, INVERT, PUSH 1, ADD, NOP, PRINT, STOP, PRINT", "-3"),
        ("PUSH 1, PUSH 2, POP, STORE 7, LOAD 7, PRINT, LOAD 8, PRINT, PUSH 5", "1 0"),
        ("PUSH 20, PUSH 10, BSTORE 5, LOAD 15, PRINT, PUSH 14, BLOAD 1, PRINT", "20 20"),
        ("PUSH 0, JUMP_YES 5, PUSH 0, JUMP_NO 5, PRINT, PUSH 2, PRINT, JUMP 8", "2"),
        ("PUSH 1, PRINT, PUSH 1, ADD", "1 empty stack"),
        ("PUSH 1, PUSH 0, DIV", "division by zero"),
        ("PUSH 0, JUMP_YES 99, PUSH 1, PRINT, JUMP -1", "1 bad address"),
        ("PUSH 1, JUMP 0", "stack overflow"),
    ] {
        assert_eq!(run(&milan(code), ""), expected, "{code}");
    }
    let comparisons = (0..6).map(|code| milan(&format!("INPUT, INPUT, COMPARE {code}, PRINT")));
    let truths = comparisons
        .map(|program| ["-1 1", "1 1", "1 -1"].map(|input| run(&program, input)).concat());
    assert_eq!(truths.collect::<Vec<_>>(), ["010", "101", "100", "001", "110", "011"]);
}

#[test]
fn milan_text_is_a_stream_in_any_order() {
    let text = "20 : PRINT 0:PUSH\n1 ; note\n1: JUMP 15 SET 3 4 0: load 3 5: STOP SET 3 -9";
    assert_eq!(run(&program(Machine::Milan, text), ""), "-9");
    assert_eq!(run(&program(Machine::Milan, "SET 3 4 0: INPUT 1: BLOAD 1 2: PRINT"), "2"), "4");
    assert_eq!(run(&program(Machine::Milan, ""), ""), "");
}

#[test]
fn milan_needs_no_spaces() {
    for (text, expected) in [
        ("0:PUSH1\n1:PUSH-2\n2:ADD 3:PRINT", "-1"),
        ("SET0-4SET1+6;\n0:LOAD0 1:LOAD1 2:ADD3:PRINT4:STOPSET2 0", "2"),
        ("0\n:\nPUSH\n0\n1\t:JUMP_NO3 2:STOP3 :push007 4:print", "7"),
    ] {
        assert_eq!(run(&program(Machine::Milan, text), ""), expected, "{text}");
    }
}

#[test]
fn numbers_keep_their_low_32_bits() {
    for (number, expected) in [
        ("4294967295", "-1"),
        ("2147483648", "-2147483648"),
        ("-2147483649", "2147483647"),
        ("4294967298", "2"),
    ] {
        assert_eq!(run(&milan(&format!("PUSH {number}, PRINT")), ""), expected);
        for operand in [number.to_owned(), format!("ax+{number}")] {
            assert_eq!(run(&mycpu(&format!("PUSH {operand}, OUT")), ""), expected);
        }
    }
}

#[test]
fn mycpu_text_is_a_stream_of_words() {
    for (code, expected) in [
        ("PUSH, 7, POP ; where?, [ax+1], PUSH, [1], OUT, JMP, end, OUT, end:, HLT", "7"),
        ("PUSH ax--4 OUT PUSH ax+-4 OUT PUSH ax-2147483648 OUT", "4 -4 -2147483648"),
        ("JMP a:b, a: HLT, a:b:, PUSH 1, OUT", "1"),
        ("JMP b, HLT, a:b:PUSH 2, OUT", "2"),
        ("JMP, a:, a: HLT, a:: PUSH 3, OUT", "3"),
        ("CALL, ADD, HLT, ADD: PUSH 4, OUT, RET", "4"),
        ("JMP +1 PUSH 9 -1: OUT HLT +1: PUSH 5 JMP -1", "5"),
        ("PUSH 6, OUT, HLT, POP 5", "6"),
        ("PUSH 6, DUPE, OUT, POP ax+1", "6 bad address"),
        ("PUSH 8, POP [4095], PUSH [4095], OUT, PUSH [4096]", "8 bad address"),
    ] {
        assert_eq!(run(&mycpu(code), ""), expected, "{code}");
    }
}

#[test]
fn division_rounds_toward_zero() {
    let divide = milan("INPUT, INPUT, DIV, PRINT");
    let edges = [i32::MIN, -8, -7, -2, -1, 0, 1, 2, 7, i32::MAX];
    for (a, b) in edges.into_iter().flat_map(|a| edges.map(|b| (a, b))).filter(|&(_, b)| b != 0) {
        assert_eq!(run(&divide, &format!("{a} {b}")), a.wrapping_div(b).to_string());
    }
}

#[test]
fn input_must_be_numbers() {
    let echo = milan("INPUT, PRINT, JUMP 0");
    for (input, printed) in
        [(" +1\r\n\t-2-3", "1 -2 -3 "), ("4x", "4 "), ("5\n", "5 "), ("- 1", ""), ("", "")]
    {
        assert_eq!(run(&echo, input), format!("{printed}input is missing or not a number"));
    }
}

#[test]
fn constant_and_computed_addresses_have_the_same_limits() {
    let computed = milan("PUSH -7, INPUT, DUP, STORE 1, BSTORE 0, LOAD 1, BLOAD 0, PRINT");
    for address in [i32::MIN, -1, 0, 5000, 65_535, 65_536, 1 << 30] {
        let expected = if (0..65_536).contains(&address) { "-7" } else { "bad address" };
        assert_eq!(run(&computed, &address.to_string()), expected);
        assert_eq!(
            run(&milan(&format!("PUSH -7, STORE {address}, LOAD {address}, PRINT")), ""),
            expected
        );
    }
}

const FACTORIAL: &str =
    "IN, CALL f, OUT, HLT, f: DUPE, PUSH 1, JLE done, DUPE, PUSH 1, SUB, CALL f, MUL, done: RET";

#[test]
fn mycpu_instructions() {
    for (code, expected) in [
        ("PUSH 7, POP bx, PUSH bx-9, OUT, PUSH bx + 1, DUPE, MUL, PUSH -5, DEL, OUT", "-2 -12"),
        ("PUSH 3, POP ax, PUSH 9, POP [ax + 4], PUSH [7], PUSH [ ax+4 ], ADD, OUT", "18"),
        (
            "PUSH 1, PUSH 2, PUSH 3, CALL ~swap, OUT, OUT, OUT, HLT, ~swap: POP ax, POP bx, PUSH ax, PUSH bx, RET",
            "2 3 1",
        ),
        ("CALL a, OUT, a: CALL b, PUSH 1, OUT, HLT, b:RET", "1"),
        ("CALL end, PUSH 1, OUT, end:", ""),
        ("PUSH 1, OUT, RET", "1 empty stack"),
        ("PUSH 1, CALL f, HLT, f: OUT, OUT, RET", "1 empty stack"),
        ("PUSH [ax-1]", "bad address"),
    ] {
        assert_eq!(run(&mycpu(code), ""), expected, "{code}");
    }
    let jumps = ["JE", "JNE", "JL", "JG", "JLE", "JGE"]
        .map(|jump| mycpu(&format!("IN, IN, {jump} yes, PUSH 0, OUT, HLT, yes: PUSH 1, OUT")));
    let truths =
        jumps.map(|program| ["-1 1", "1 1", "1 -1"].map(|input| run(&program, input)).concat());
    assert_eq!(truths, ["010", "101", "100", "001", "110", "011"]);
    assert_eq!(run(&mycpu(FACTORIAL), "12"), "479001600");
}

#[test]
fn only_what_is_not_static_takes_real_memory() {
    let arrays = |program: Program| program.arrays.len();
    assert_eq!(arrays(mycpu("IN, CALL f, IN, CALL f, OUT, HLT, f: POP [ax+3], PUSH [3], RET")), 0);
    assert_eq!(arrays(milan("PUSH 1, PUSH 2, PUSH 3, PRINT, INPUT, JUMP_YES 3")), 0);
    assert_eq!(arrays(milan("INPUT, DUP, JUMP_YES 0")), 1);
    assert_eq!(arrays(milan("INPUT, BLOAD 0")), 1);
    assert_eq!(arrays(mycpu(FACTORIAL)), 1);
}

#[test]
fn stages_print() {
    let mut recorder = Recorder::on();
    lower(
        Machine::MyCpu,
        "PUSH 2\nloop: DUPE\nPOP [bx+1]\nPUSH 1\nSUB\nDUPE\nPUSH 0\nJG loop\n",
        &mut recorder,
    );
    let stages = recorder.snapshots().iter().map(|s| format!("== {:?}\n{}", s.stage, s.dump));
    let text: String = stages.collect();
    insta::assert_snapshot!(text);
}

#[test]
fn errors_point_at_the_line() {
    let milan = "0: PUHS 1\n1: PUSH\n2: PUSH x\nADD\n4: COMPARE 6\n5: PUSH 99999999999999999999\n\
                 SET -1 0\n6: PRINT 4\n7: PUSH 1 2\nSET 1 2 3\n8: PUSH 1.5\n9: RESET\n10:\n";
    let mycpu = "a:\na:\nDIV\nPUSH\nPUSH [ex+1]\nPOP 5\nJMP\nloop: JMP lop\n";
    let texts = [
        (Machine::Milan, milan),
        (Machine::Milan, "0: LOAD 65536\n1: JUMP 7\n2: PUSH 4294967298\n"),
        (Machine::MyCpu, mycpu),
    ];
    let text = texts.map(|(machine, text)| lower(machine, text, &mut Recorder::off()).1).concat();
    insta::assert_snapshot!(text);
}

fn soup(
    words: &'static str,
    separator: &'static str,
    most: usize,
) -> impl Strategy<Value = String> {
    let word = prop::sample::select(words.split(',').collect::<Vec<_>>());
    prop::collection::vec(word, 0..most).prop_map(move |words| words.join(separator))
}

const MYCPU_PIECES: &str = "PUSH 1,PUSH 2,IN,IN,PUSH ax,POP ax,POP [1],PUSH [1],SUB,DUPE,OUT,OUT,\
                            JL a,JE b,JMP c,CALL a,CALL b,CALL c,RET,RET";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 300,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_text_gives_a_program_or_an_error(
        text in soup("0:,1:,7,-,+,:,;,\n, , ,[,],ax,é,a:,a,SET ,PUSH ,POP ,JUMP ,JMP ,CALL ,COMPARE ,99999999999", "", 12),
    ) {
        for machine in [Machine::Milan, Machine::MyCpu] {
            let (program, messages) = lower(machine, &text, &mut Recorder::on());
            prop_assert!(program.is_some() || messages.contains("test:"));
        }
    }

    /// A recursive subroutine that is never run forces the real stack, and must change nothing.
    #[test]
    fn static_slots_and_the_real_stack_agree(parts in prop::array::uniform4(soup(MYCPU_PIECES, ",", 7))) {
        let [main, a, b, c] = parts;
        let code = format!("PUSH 3,PUSH 4,PUSH 5,{main},OUT,HLT,a:,{a},RET,b:,{b},RET,c:,{c},RET");
        let forced = format!("PUSH 0,PUSH 0,JE go,r: CALL r,go:,{code}");
        let [plain, real] = [code, forced].map(|code| {
            let mut output = vec![];
            let end = evaluate(&mycpu(&code), &mut &b"1 2 3 2 1"[..], &mut output, Some(20_000)).end;
            let fault = if let End::Fault(fault, _) = end { Some(fault) } else { None };
            (!matches!(end, End::StepLimit)).then_some((output, fault))
        });
        prop_assert!(plain == real || plain.is_none() || real.is_none(), "{plain:?} {real:?}");
    }
}
