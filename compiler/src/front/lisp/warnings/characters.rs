//! Warns of a character that is displayed, since it prints as its number.

use crate::front::tree::{Constant, Expr, ExprKind, Program};
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::source::Sources;

pub fn warn_of_displayed_characters(program: &Program, sources: &Sources, report: &mut Report) {
    let own = program.functions.iter().filter(|function| !function.in_library);
    for expr in own.flat_map(|function| function.body.descendants()) {
        if let ExprKind::Call(callee, arguments) = &expr.kind
            && let [Expr { kind: ExprKind::Constant(Constant::Int(code)), span, .. }] =
                arguments[..]
            && program.functions[*callee].in_library
            && program.functions[*callee].name == "display"
            && sources.text(span).starts_with("#\\")
        {
            report.add(
                Diagnostic::warning("a character is displayed as a number")
                    .label(span, format!("this prints {code}"))
                    .help(format!("write `(write-char {})`, or use a string", sources.text(span))),
            );
        }
    }
}
