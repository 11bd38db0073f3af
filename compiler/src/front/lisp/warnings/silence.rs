//! Warns of a program that has no way to print, and of a `main` that never runs.

use crate::front::lisp::resolve::USERS_MAIN;
use crate::front::tree::{Expr, ExprKind, Primitive, Program};
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::source::Span;

/// The title of a warning that does not hold where the last value is shown.
pub const PRINTS_NOTHING: &str = "the program prints nothing";

/// Whether the program has a function that it calls `main`.
fn has_users_main(program: &Program) -> bool {
    program.functions.iter().any(|function| function.name == USERS_MAIN)
}

/// `program` holds only what can run. `main` is where the source defines a function of that name.
pub fn warn_of_silence(program: &Program, main: Option<Span>, report: &mut Report) {
    if let Some(span) = main.filter(|_| !has_users_main(program)) {
        report.add(
            Diagnostic::warning("`main` is never called")
                .label(span, "this is a function like any other")
                .help("a program runs from top to bottom, so call `main` at its end"),
        );
    } else if !program
        .functions
        .iter()
        .flat_map(|function| function.body.descendants())
        .any(may_print)
    {
        report.add(
            Diagnostic::warning(PRINTS_NOTHING)
                .note(
                    "the value of a form is not shown, and a function runs only when it is called",
                )
                .help("print with `display`, `printnumber`, `printstring` or `printchar`"),
        );
    }
}

fn may_print(expr: &Expr) -> bool {
    use Primitive::{Asm, PortOut, PrintChar, PrintNumber};
    matches!(expr.kind, ExprKind::Primitive(PrintChar | PrintNumber | PortOut | Asm(_), _))
}
