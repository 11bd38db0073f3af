//! Finds the opcode of a mnemonic, or explains why there is none.

use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;
use tiny_lemon_vm::isa::{Instruction, Mode};

/// The instruction with this mnemonic, as revision 1.1 or 1.0 spells it: `ORA_P` was `ORR__P`.
pub fn find(word: &str) -> Option<Instruction> {
    let (operation, mode) = word.split_at(word.find('_').unwrap_or(word.len()));
    let operation = if operation.eq_ignore_ascii_case("ORR") { "ORA" } else { operation };
    let mode = if mode.len() == 3 && mode.starts_with("__") { &mode[1..] } else { mode };
    Instruction::from_mnemonic(&format!("{operation}{mode}"))
}

/// The opcode of `word`, which is written with an operand if `has_operand`.
pub fn opcode(word: &str, span: Span, has_operand: bool) -> Result<u8, Box<Diagnostic>> {
    let error = match find(word) {
        Some(found) if found.has_operand() == has_operand => return Ok(found.opcode()),
        Some(found) if has_operand => needless_operand(found, span),
        Some(found) => {
            let wanted = if found.mode() == Some(Mode::P) { "a value" } else { "an address" };
            Diagnostic::error(format!("`{found}` needs an operand"))
                .label(span, format!("write {wanted} after this"))
        }
        None => unknown(word, span, has_operand),
    };
    Err(error.into())
}

fn needless_operand(found: Instruction, span: Span) -> Diagnostic {
    let error = Diagnostic::error(format!("`{found}` takes no operand"));
    let error = error.label(span, "this stands alone");
    // `LDA` is an instruction of its own, but with an operand the load is what was meant.
    let name = found.to_string();
    let mut forms = family(operation(&name)).into_iter().filter(|form| form.has_operand());
    match (forms.next(), forms.next()) {
        (Some(immediate), Some(absolute)) => {
            error.help(format!("`{immediate}` takes a value, and `{absolute}` an address"))
        }
        _ => error,
    }
}

fn unknown(word: &str, span: Span, has_operand: bool) -> Diagnostic {
    let upper = word.to_uppercase();
    let operation = operation(&upper);
    let forms: Vec<String> = family(operation).iter().map(|form| format!("`{form}`")).collect();
    if !forms.is_empty() {
        let title = match &upper[operation.len()..] {
            "" => format!("`{operation}` needs a mode"),
            mode => format!("`{operation}` has no mode `{mode}`"),
        };
        let help = format!("the forms of `{operation}` are {}", forms.join(", "));
        return Diagnostic::error(title).label(span, "no such instruction").help(help);
    }
    let error = Diagnostic::error(format!("unknown instruction `{word}`"));
    let error = error.label(span, "no such instruction");
    let names: Vec<String> = Instruction::all().map(|found| found.to_string()).collect();
    match super::nearest(&upper, names.iter().map(String::as_str)) {
        Some(near) => error.help(format!("did you mean `{near}`?")),
        None if has_operand => error,
        None => error.help(format!("a label ends with a colon: `{word}:`")),
    }
}

/// A mnemonic without its mode.
fn operation(mnemonic: &str) -> &str {
    mnemonic.split_once('_').map_or(mnemonic, |(operation, _)| operation)
}

/// One operation in every mode that it has.
fn family(name: &str) -> Vec<Instruction> {
    Instruction::all().filter(|found| operation(&found.to_string()) == name).collect()
}
