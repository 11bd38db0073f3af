//! Keeps the example at the top of each pass true: its left half must become its right half.

use super::parse::parse;
use super::{End, run, verify};
use crate::middle::analysis::{Facts, Overlay, narrow};
use crate::middle::optimise::{Context, PASSES, Run};
use crate::middle::ssa::{self, Program, Variable};
use crate::middle::target::TargetInfo;
use crate::support::choice::{Choice, Choices, Spending};
use crate::support::origin::Author;

macro_rules! sources {
    ($($folder:ident: $($file:ident)*;)*) => {
        [$($(include_str!(concat!("../", stringify!($folder), "/", stringify!($file), ".rs"))),*),*]
    };
}

const SOURCES: &[&str] = &sources! {
    ssa: mem2reg last_cell bounds_checks;
    analysis: solver trip_count demanded_bytes relations;
    optimise: correlated_branches dce fold_phi gvn induction_variables inline loop_reversal
        partial_evaluation promote_globals range_propagation schedule simplify_cfg tail_calls
        trivial_phis unsigned_division base_cases inline_hot jump_threading licm
        strength_reduction switch unroll;
};

/// The name of each example's pass, and the text before and after it.
fn examples() -> impl Iterator<Item = (&'static str, String, String)> {
    SOURCES.iter().flat_map(|source| source.split("//! ```text\n").skip(1)).map(|example| {
        let mut rows = example.lines().map_while(|line| line.strip_prefix("//! ")?.split_once('|'));
        let pass = rows.next().and_then(|row| row.1.strip_prefix(" after ")).expect("a heading");
        let (before, after): (Vec<_>, Vec<_>) = rows.unzip();
        (pass, before.join("\n"), after.join("\n"))
    })
}

fn apply(name: &str, program: &mut Program) {
    let choices = Choices::default().with((Choice::Inline(Author::Function(1.into())), 1));
    let choices = choices.spending(Spending::Freely);
    let context = Context { target: TargetInfo::BARE, choices: &choices, is_interruptible: false };
    let initial = |variable| matches!(variable, Variable::Local(..)).then_some(0.into());
    match (name, PASSES.iter().find(|pass| pass.name == name).map(|pass| pass.run)) {
        (_, Some(Run::Function(run))) => {
            program.functions.iter_mut().for_each(|f| _ = run(f, &context))
        }
        (_, Some(Run::Program(run))) => _ = run(program, &context),
        (_, Some(Run::WithRanges(run))) => {
            _ = run(program, &Facts::of(program, context.target), &context)
        }
        ("mem2reg", _) => ssa::mem2reg(&mut program.functions[0], 100, initial).unwrap(),
        ("finding last cells", _) => _ = ssa::find_last_cells(program),
        ("bounds checks", _) => ssa::check_indexes(program),
        _ => panic!("no pass is called {name}"),
    }
}

/// Without blank lines, and with single spaces.
fn words(text: &str) -> Vec<String> {
    let lines = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    lines.filter(|line| !line.is_empty()).collect()
}

#[test]
fn every_pass_does_what_its_example_shows() {
    let mut wrong = String::new();
    for (name, before, after) in examples() {
        let (mut program, names) = parse(&before);
        assert_eq!(words(&program.dump(&names).to_string()), words(&before), "{name}");
        let printed = if name == "narrowing" {
            narrow(program, TargetInfo::BARE).dump(&names).to_string()
        } else {
            apply(name, &mut program);
            assert_eq!(verify(&program), Ok(()), "{name}");
            program.dump(&names).to_string()
        };
        assert_ne!(words(&printed), words(&before), "{name} does nothing");
        if words(&printed) != words(&after) {
            wrong += &format!("after {name}:\n{printed}\n");
        }
    }
    assert!(wrong.is_empty(), "\n{wrong}");
    for pass in PASSES {
        assert!(examples().any(|example| example.0 == pass.name), "{} has none", pass.name);
    }
}

#[test]
fn a_run_says_how_it_ended() {
    for (code, output, end) in [
        ("v0 = readnumber\nv1 = div v0, 5\nv2 = printnumber v1\nhalt", "-3", End::Halted),
        (
            "v0 = load a0+1\nprintchar v0\nv1 = load a0+3\nhalt",
            "b",
            End::Undefined("an access lies outside its array"),
        ),
        (
            "v0 = mul a0, 2\nprint \"x\"\nprintchar v0\nhalt",
            "x",
            End::Undefined("a reference is used as a number"),
        ),
        ("jump b1\nb1:\njump b1", "", End::Unfinished),
    ] {
        let (program, _) = parse(&format!("array a0 = \"ab\"\nfunction main\nb0:\n{code}"));
        let ran = run(&program, TargetInfo::BARE, b" -12", 100);
        assert_eq!((&ran.output[..], ran.end), (output.as_bytes(), end), "{code}");
    }
}

#[test]
fn a_false_claim_ends_a_run_whose_output_is_right() {
    let text = "function main\nb0:\nv0 = readchar\nv1 = shl v0, 4\nv2 = printnumber v1\nhalt";
    let claim = |spoil: fn(&mut crate::middle::analysis::Narrowed)| {
        let mut narrowed = narrow(parse(text).0, TargetInfo::BARE);
        spoil(&mut narrowed);
        super::run_narrowed(&narrowed, b"a", 100).end
    };
    let broken = |claim: &str| End::BrokenClaim(format!("in b0 of function 0, {claim}"));
    assert_eq!(claim(|_| {}), End::Halted);
    assert_eq!(
        claim(|narrowed| narrowed.facts.functions[0].values[1].range.high = 1000),
        broken("v1 is 1552, outside its range 0..1000")
    );
    assert_eq!(
        claim(|narrowed| narrowed.widths.values[0][1] = 1),
        broken("v1 keeps 1 bytes, and 4 are used")
    );
}

#[test]
fn a_buffer_exposes_the_cells_that_may_be_read_unwritten() {
    let exposed = |end: &str| {
        let text = format!(
            "array a0 = (makestring 99)\narray a1 = \"?\"\nfunction main
             b0:\nv0 = load a1\nprintchar v0\njump b1(a0)
             b1(v1):\nv2 = readchar\nif v2 = 0 then b3 else b2
             b2:\nstore v1, v2\nv3 = add v1, 1\njump b1(v3)
             b3:\n{end}
             b4(v4):\nv5 = load v4\nif v5 = 0 then b6 else b5
             b5:\nv6 = add v4, 1\njump b4(v6)
             b6:\nhalt"
        );
        let overlay = Overlay::of(&narrow(parse(&text).0, TargetInfo::BARE))?;
        Some((overlay.exposed_cells, overlay.dead_before.len()))
    };
    assert_eq!(exposed("store v1, 0\njump b4(a0)"), Some((0, 1)));
    assert_eq!(exposed("store v1, 0\njump b4(a0+1)"), Some((2, 1)));
    assert_eq!(exposed("store v1, 0\nv7 = load a0+20\njump b4(a0)"), Some((21, 1)));
    assert_eq!(exposed("store v1, 0\nv7 = load a1\njump b4(a0)"), Some((0, 0)));
    assert_eq!(exposed("store v1, 33\njump b4(a0)"), None);
    assert_eq!(exposed("jump b4(a0)"), None);
}
