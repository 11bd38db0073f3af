//! Warns of a step that faults in every copy of its function that reaches it.

use super::anf::{Op, StepId};
use super::flow::{Flow, InstanceId};
use super::transfer::needs;
use crate::front::tree::{Kind, Primitive};
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::fault::Fault;
use std::collections::BTreeMap;

/// How many library calls are followed to find the fault that one ends in.
const DEEPEST: usize = 3;

pub fn certain_faults(flow: &Flow) -> Vec<Diagnostic> {
    let mut verdicts = BTreeMap::new();
    for (at, id, _) in flow.reached_steps() {
        if !flow.program.functions[flow.function(at)].in_library {
            let fault = fault_at(flow, at, id, DEEPEST).map(|fault| (fault, at));
            let verdict = verdicts.entry((flow.function(at), id)).or_insert(fault);
            *verdict = verdict.and(fault);
        }
    }
    let mut report = Report::default();
    for ((_, id), (fault, at)) in
        verdicts.into_iter().filter_map(|(key, found)| Some((key, found?)))
    {
        let step = &flow.body(at).steps[id];
        let (label, help) = match &step.op {
            _ if fault == Fault::WrongArgumentCount => (
                "no function that gets here takes these arguments".into(),
                "pass one value for each parameter",
            ),
            Op::Apply => (
                "what this calls is never a function".into(),
                "remove the parentheses to use its value, or write `(do …)` to run several forms",
            ),
            &Op::Primitive(Primitive::Data(op)) if !needs(op).is_empty() => {
                let is_missing =
                    |&(&kind, &atom): &(&Kind, _)| !flow.types.has(flow.type_of(at, atom), kind);
                let kind = needs(op)
                    .iter()
                    .zip(&step.operands)
                    .find(is_missing)
                    .map_or(&needs(op)[0], |found| found.0);
                (
                    format!("`{op}` needs a {kind}, and never gets one here"),
                    "look at what is passed to it",
                )
            }
            Op::Primitive(_) => (
                "this needs a number or a string, and never gets one".into(),
                "`display` prints any value, and `equal?` compares any two",
            ),
            _ => (
                "this function never gets the kinds of value that it needs".into(),
                "look at the order of its arguments",
            ),
        };
        let warning = Diagnostic::warning(fault.to_string()).label(step.span, label);
        report.add(warning.note("the program stops with a fault if it gets this far").help(help));
    }
    report.finish()
}

fn fault_at(flow: &Flow, at: InstanceId, id: StepId, depth: usize) -> Option<Fault> {
    let outcome = &flow.instances[at].steps[id];
    let inside_library = || {
        let [target] = outcome.targets[..] else { return None };
        let callee = target
            .instance
            .filter(|&callee| flow.program.functions[flow.function(callee)].in_library)?;
        let mut steps = flow.instances[callee].steps.indices();
        steps.find_map(|id| fault_at(flow, callee, id, depth - 1))
    };
    outcome.fault.or_else(|| (outcome.ty.is_never() && depth > 0).then(inside_library)?)
}
