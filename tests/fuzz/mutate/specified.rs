//! Finds runs that use a reference in a way that the language leaves unspecified.
//!
//! The evaluator gives such a run some result, which a compiler need not match. So the program runs
//! once more with a guard on every operand, and must do the same.

use super::super::compare::{EVALUATOR_STEPS, evaluate};
use super::{Case, Node, Type, fixed};
use tlc::End;

/// On the evaluator, `bit-or` turns a reference into its offset, a number that is unequal to it.
const GUARDS: &str = "
    (defun guard/require (holds) (if holds 0 (do (printnumber -1234567890) (halt))))
    (defun guard/number? (x) (= x (bit-or x 0)))
    (defun guard/array (x) (- x (bit-or x 0)))
    (defun guard/number (x) (guard/require (guard/number? x)) x)
    (defun guard/reference (x) (guard/require (= 0 (guard/number? x))) x)
    (defun guard/inside (x) (if (guard/number? x) 0 (getchar x 0)) x)
    (defun guard/related (a b) (guard/require (= (guard/array a) (guard/array b))))
    (defun guard/+ (a b)
      (guard/require (or (guard/number? a) (guard/number? b)))
      (guard/inside (+ a b)))
    (defun guard/- (a b) (or (guard/number? b) (guard/related a b)) (guard/inside (- a b)))
    (defun guard/= (a b)
      (guard/require (or (= a 0) (= b 0) (= (guard/number? a) (guard/number? b))))
      (= a b))
    (defun guard/!= (a b) (= 0 (guard/= a b)))
    (defun guard/< (a b) (guard/related a b) (< a b))
    (defun guard/> (a b) (guard/related a b) (> a b))
    (defun guard/<= (a b) (guard/related a b) (<= a b))
    (defun guard/>= (a b) (guard/related a b) (>= a b))
";
/// The most that the guards multiply the steps of a run by.
const SLOWDOWN: u64 = 30;

/// These take numbers or references, and each has a guarded version.
const MIXED: [&str; 8] = ["+", "-", "=", "!=", "<", ">", "<=", ">="];
/// These only pass values on, or test them for truth.
const CONTROL: [&str; 14] = [
    "do", "if", "cond", "when", "unless", "and", "or", "not", "while", "let", "define", "set!",
    "defun", "defmacro",
];
/// These take constants, in which no guard may stand and no reference can.
const CONSTANT: [&str; 5] = ["defvar", "defconst", "makestring", "makearray16", "makearray32"];

/// Whether the program is valid, and its run on `input` ends and has a specified result.
pub fn is_specified(case: &Case, input: &[u8]) -> bool {
    let result = |source: &str, limit: u64| {
        let run = evaluate(source, input, limit).ok()?;
        (run.end != End::StepLimit).then_some((run.output, run.end))
    };
    result(&case.source(), EVALUATOR_STEPS)
        .is_some_and(|plain| Some(plain) == result(&with_guards(case), EVALUATOR_STEPS * SLOWDOWN))
}

/// The source of a valid program, guarded.
fn with_guards(case: &Case) -> String {
    let definitions = case.forms.iter().filter(|f| matches!(f.head(), Some("defun" | "defmacro")));
    let own: Vec<_> = definitions.map(|form| form.items()[1].to_string()).collect();
    let forms = case.forms.iter().map(|form| format!("{}\n", guarded(form, &own)));
    forms.chain([GUARDS.into()]).collect()
}

fn guard(name: &str, operands: Vec<Node>) -> Node {
    Node::form(Type::Fixed, &format!("guard/{name}"), operands)
}

/// `own` names the program's functions and macros, which take anything.
fn guarded(node: &Node, own: &[String]) -> Node {
    let head = node.head().unwrap_or_default();
    let is_call = node.ty != Type::Fixed && !head.is_empty();
    if node.items().is_empty() || CONSTANT.contains(&head) {
        return node.clone();
    }
    let mut items = node.items().iter().map(|item| guarded(item, own));
    if is_call && head == "dotimes" {
        let mut form = Node::list(items);
        let count = &mut form.siblings_mut(&[1])[1];
        *count = guard("number", vec![count.clone()]);
        return form;
    }
    if !is_call || CONTROL.contains(&head) || own.iter().any(|name| name == head) {
        return Node::list(items);
    }
    items.next();
    if MIXED.contains(&head) && items.len() > 1 {
        return items
            .reduce(|left, right| guard(head, vec![left, right]))
            .expect("it has operands");
    }
    let references = match head {
        "strcmp" | "strcpy" => 2,
        "getchar" | "setchar" | "strlen" | "printstring" | "readstring" => 1,
        "get16" | "set16" | "get32" | "set32" => 1,
        _ => 0,
    };
    let operands = items.enumerate().map(|(at, operand)| {
        guard(if at < references { "reference" } else { "number" }, vec![operand])
    });
    Node::list([fixed(head)].into_iter().chain(operands))
}
