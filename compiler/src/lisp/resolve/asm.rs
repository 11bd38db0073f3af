//! Resolves inline assembly.

use super::{Resolved, Resolver};
use crate::lisp::syntax::Form;

impl Resolver<'_> {
    pub(super) fn asm(&mut self, form: &Form, _: &[Form]) -> Resolved {
        Err(self.names.error(form, "this build has no assembler", "so it cannot compile this"))
    }
}
