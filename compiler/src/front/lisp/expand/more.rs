//! Expands further forms, with the macros and functions that earlier ones have left.

use super::include::Includes;
use super::{Compile, Expanded, MAX_PASSES, Pass, too_late};
use crate::front::lisp::read::Notation;
use crate::front::lisp::syntax::{Dialect, Form, Mark};
use crate::support::diagnostic::Report;
use crate::support::source::Sources;

impl Expanded {
    /// The result has only the new forms and functions, which may define a name again. Of the
    /// earlier forms, `self` must have only `defconst` and `defvar`.
    pub fn expand_more(
        &self,
        sources: &mut Sources,
        forms: &[Form],
        compile: Compile,
        report: &mut Report,
    ) -> Option<Self> {
        let notation = Notation::of(Dialect::Full);
        let mut includes = Includes::new(sources, forms.first()?.span.file, &notation);
        let name_of = |form: &Form| form.list()?.get(1)?.name();
        let in_library =
            |form: &&Form| name_of(form).is_some_and(|name| name.mark == Mark::Library);
        let (mut names, mut late_definition) = (self.names.clone(), None);
        for _ in 0..MAX_PASSES {
            let mut pass = Pass::new(names.clone(), &mut includes, compile);
            // Earlier forms still carry the marks of earlier macro calls.
            (pass.names, pass.library) = (names, self.library.clone());
            pass.functions = self.functions.iter().filter(in_library).cloned().collect();
            pass.variables = self.forms.iter().filter_map(name_of).collect();
            self.functions.iter().for_each(|form| pass.workshop.note_function(form));
            self.forms.iter().for_each(|form| pass.workshop.note_global(form));
            let first_new = pass.functions.len();
            let expanded =
                pass.top_level(forms).and_then(|forms| pass.check_unused_macros().map(|()| forms));
            (names, late_definition) = (pass.names, pass.late_definition);
            if late_definition.is_none() {
                report.absorb(pass.report);
                let functions = pass.functions.split_off(first_new);
                return Some(Self {
                    library: pass.library,
                    forms: expanded.ok()?,
                    functions,
                    names,
                });
            }
        }
        report.add(too_late(late_definition?));
        None
    }
}
