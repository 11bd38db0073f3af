//! Resolves inline assembly:
//! `(asm (in (register value)…) (out register) (changes register…) "line"…)`.

use super::{Resolved, Resolver};
use crate::front::lisp::syntax::{Form, FormKind};
use crate::front::tree::{AsmRegister, Expr, InlineAsm, Primitive};
use crate::object::assemble;
use crate::support::diagnostic::Diagnostic;

impl Resolver<'_> {
    pub(super) fn asm(&mut self, form: &Form, parts: &[Form]) -> Resolved {
        let (mut inputs, mut output, mut changes) = (vec![], None, vec![]);
        let (mut values, mut lines) = (vec![], vec![]);
        for part in parts {
            let clause = part.call();
            match (&part.kind, clause.as_ref().map(|(name, items)| (&*name.text, *items))) {
                (FormKind::Text(bytes), _) => {
                    lines.push((String::from_utf8_lossy(bytes), part.span))
                }
                (_, Some(("in", bindings))) => {
                    for binding in bindings {
                        let Some([register, value]) = binding.list() else {
                            return Err(
                                self.malformed_asm(binding, "this is not a register and a value")
                            );
                        };
                        let register = self.register(register)?;
                        if inputs.contains(&register) {
                            return Err(
                                self.malformed_asm(binding, "this register already has a value")
                            );
                        }
                        inputs.push(register);
                        values.push(self.expr(value));
                    }
                }
                (_, Some(("out", [register]))) if output.is_none() => {
                    output = Some(self.register(register)?)
                }
                (_, Some(("out", _))) => {
                    return Err(self.malformed_asm(part, "one register is the result"));
                }
                (_, Some(("changes", registers))) => {
                    for register in registers {
                        changes.push(self.register(register)?);
                    }
                }
                _ => return Err(self.malformed_asm(part, "this is neither a clause nor a string")),
            }
        }
        changes.extend(output.filter(|register| !changes.contains(register)));

        let span = self.names.place(form);
        let pieces: Vec<_> = lines.iter().map(|(text, span)| (&**text, *span)).collect();
        let mut errors = vec![];
        let fragment = assemble::fragment(&pieces, &mut errors);
        for error in errors {
            let in_macro = span != form.span;
            self.report.add(if in_macro {
                error.label(span, "in this call of a macro")
            } else {
                error
            });
        }
        let Some(assemble::Fragment { code, relocations }) = fragment else {
            return Ok(Expr::int(0, span));
        };
        let id = self.program.asms.push(InlineAsm { inputs, output, changes, code, relocations });
        Ok(Expr::primitive(Primitive::Asm(id), values, span))
    }

    fn register(&self, form: &Form) -> Resolved<AsmRegister> {
        match form.symbol().unwrap_or_default() {
            "A" | "a" => Ok(AsmRegister::A),
            "D" | "d" => Ok(AsmRegister::D),
            "I" | "i" => Ok(AsmRegister::I),
            "K" | "k" => Ok(AsmRegister::K),
            "O" | "o" => Ok(AsmRegister::O),
            _ => {
                Err(self.malformed_asm(form, "this must be one of the registers A, D, I, K and O"))
            }
        }
    }

    fn malformed_asm(&self, form: &Form, label: &str) -> Diagnostic {
        let usage =
            "write (asm (in (register value)…) (out register) (changes register…) \"line\"…)";
        self.names.error(form, "malformed `asm`", label).help(usage)
    }
}
