//! The definitions in force, as expanded forms, and the program that they make with an entry.
//!
//! A variable must outlive its entry, so `(define x e)` becomes `(defvar x 0)` and `(set! x e)`.

use crate::front::lisp::builtins::{Builtin, is_private};
use crate::front::lisp::expand::{Expanded, Operator, expand};
use crate::front::lisp::read::Notation;
use crate::front::lisp::resolve::{Resolution, macro_body, resolve};
use crate::front::lisp::syntax::{Dialect, Form, FormKind, Mark, Name, split_rest};
use crate::front::tree::Program;
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::source::{FileId, Sources, Span};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;

type Checked<T> = Result<T, Vec<Diagnostic>>;

#[derive(Clone)]
pub struct Environment {
    /// The library, and every macro. It has none of the user's forms.
    base: Expanded,
    file: FileId,
    functions: IndexMap<Name, Form>,
    globals: IndexMap<Name, Global>,
    macros: IndexMap<Name, Span>,
}

#[derive(Clone)]
struct Global {
    /// A `defconst` or a `defvar`.
    declaration: Form,
    /// The `set!` of a `define`.
    assignment: Option<Form>,
}

/// An entry that has been compiled.
pub struct Step {
    /// As it is once the entry has run.
    pub environment: Environment,
    pub program: Program,
    pub resolution: Resolution,
    pub defined: FxHashSet<Name>,
    /// Those of them that `defconst` and `defvar` give a value.
    pub initialised: FxHashSet<Name>,
    /// Whether code that was linked earlier may now mean something else.
    pub redefines: bool,
    pub is_one_define: bool,
    pub ends_in_definition: bool,
}

fn defined_name(form: &Form) -> Option<Name> {
    form.list()?.get(1)?.name()
}

impl Environment {
    pub fn new(sources: &mut Sources, file: FileId) -> Self {
        let base = expand(
            sources,
            file,
            &[],
            &Notation::of(Dialect::Full),
            macro_body,
            &mut Report::default(),
        );
        let (functions, globals, macros) = Default::default();
        Self { base: base.expect("the library has no errors"), file, functions, globals, macros }
    }

    pub fn empty_program(&self, sources: &Sources) -> Program {
        self.resolve(sources, []).expect("the library has no errors").0.pruned()
    }

    pub fn defines(&self, name: &Name) -> bool {
        self.globals.contains_key(name) || self.base.names.operator(name).is_some()
    }

    /// The library, the definitions, and then these forms.
    fn with(&self, forms: impl IntoIterator<Item = Form>) -> Expanded {
        let mut all = self.base.clone();
        all.forms =
            self.globals.values().map(|global| global.declaration.clone()).chain(forms).collect();
        all.functions.extend(self.functions.values().cloned());
        all
    }

    pub fn expand(&self, sources: &mut Sources, forms: &[Form]) -> Checked<Expanded> {
        let mut report = Report::default();
        let expanded = self.with([]).expand_more(sources, forms, macro_body, &mut report);
        expanded.filter(|_| !report.has_errors()).ok_or_else(|| report.finish())
    }

    fn resolve(
        &self,
        sources: &Sources,
        forms: impl IntoIterator<Item = Form>,
    ) -> Checked<(Program, Resolution)> {
        let mut report = Report::default();
        let mut resolution = resolve(sources, self.file, &self.with(forms), &mut report);
        Ok((resolution.program.take().ok_or_else(|| report.finish())?, resolution))
    }

    /// A call prefers a variable that `holds_function`, so a function of that name replaces it.
    pub fn step(
        &self,
        sources: &mut Sources,
        forms: &[Form],
        holds_function: impl Fn(&Name) -> bool,
    ) -> Checked<Step> {
        let Expanded { forms, functions, names, .. } = self.expand(sources, forms)?;
        let (mut next, mut defined, mut initialised) =
            (self.clone(), FxHashSet::default(), FxHashSet::default());
        next.base.names = names;
        let mut redefines = false;
        for (name, function) in
            functions.into_iter().filter_map(|form| Some((defined_name(&form)?, form)))
        {
            if holds_function(&name) {
                next.globals.shift_remove(&name);
            }
            redefines |= self.defines(&name);
            next.macros.shift_remove(&name);
            next.functions.insert(name.clone(), function);
            defined.insert(name);
        }
        let forms: Vec<_> = forms.iter().flat_map(|form| next.spliced(form)).collect();
        let mut code = vec![];
        for form in &forms {
            let Some((builtin, name)) = next.definition(form) else {
                code.push(form.clone());
                continue;
            };
            match builtin {
                Builtin::Defun => code.push(form.clone()),
                Builtin::Defmacro => {
                    next.functions.shift_remove(&name);
                    next.macros.insert(name.clone(), form.span);
                }
                _ => {
                    let global = Global::of(builtin, form);
                    let is_like_last =
                        |last: &Global| last.is_plain_variable() && global.is_plain_variable();
                    redefines |=
                        self.defines(&name) && !self.globals.get(&name).is_some_and(is_like_last);
                    initialised.extend(global.assignment.is_none().then(|| name.clone()));
                    code.extend(global.assignment.clone());
                    next.globals.insert(name.clone(), global);
                }
            }
            defined.insert(name);
        }
        let last = forms.last().and_then(|form| next.definition(form)).map(|found| found.0);
        let (program, resolution) = next.resolve(sources, code)?;
        Ok(Step {
            environment: next,
            program,
            resolution,
            defined,
            initialised,
            redefines,
            is_one_define: forms.len() == 1 && last == Some(Builtin::Define),
            ends_in_definition: last.is_some(),
        })
    }

    fn builtin(&self, form: &Form) -> Option<Builtin> {
        match self.base.names.operator(&form.call()?.0)? {
            Operator::Builtin(entry) if entry.accepts(form.list()?.len() - 1) => {
                Some(entry.builtin)
            }
            _ => None,
        }
    }

    /// A malformed one is none, and is left for the resolver to complain of.
    fn definition(&self, form: &Form) -> Option<(Builtin, Name)> {
        use Builtin::*;
        let builtin = self
            .builtin(form)
            .filter(|it| matches!(it, Define | Defun | Defvar | Defconst | Defmacro));
        builtin.zip(defined_name(form))
    }

    /// The forms of a `do` or an include stand at the top level if any is a definition.
    fn spliced(&self, form: &Form) -> Vec<Form> {
        let parts =
            form.call().filter(|_| self.builtin(form) == Some(Builtin::Do)).map(|call| call.1);
        let parts: Vec<_> =
            parts.unwrap_or_default().iter().flat_map(|part| self.spliced(part)).collect();
        if parts.iter().any(|part| self.definition(part).is_some()) {
            parts
        } else {
            vec![form.clone()]
        }
    }

    pub fn program(&self, sources: &mut Sources, forms: &[Form]) -> Checked<Program> {
        let Expanded { forms, functions, names, .. } = self.expand(sources, forms)?;
        let mut whole = self.clone();
        whole.base.names = names;
        whole
            .functions
            .extend(functions.into_iter().filter_map(|form| Some((defined_name(&form)?, form))));
        let mut used = FxHashSet::default();
        loop {
            let wanted = self.globals.iter().filter(|(name, _)| used.contains(&name.to_string()));
            let assignments = wanted.filter_map(|(_, global)| global.assignment.clone());
            let (mut program, _) = whole.resolve(sources, assignments.chain(forms.clone()))?;
            program = program.pruned();
            let count = used.len();
            used.extend(program.globals.iter().map(|global| global.name.clone()));
            if used.len() == count {
                if program.is_first_order() {
                    program.runtime.clear();
                }
                return Ok(program.pruned());
            }
        }
    }

    pub fn names(&self) -> Vec<String> {
        let in_library = self.base.library.iter().filter_map(|form| Some(self.definition(form)?.1));
        let all =
            self.base.names.operators.keys().chain(self.globals.keys()).cloned().chain(in_library);
        let can_be_typed = |name: &Name| {
            name.mark == Mark::User || name.mark == Mark::Library && !is_private(&name.text)
        };
        all.filter(can_be_typed).map(|name| name.to_string()).collect()
    }

    pub fn functions(&self) -> Vec<(String, usize, Span)> {
        let named = self
            .functions
            .iter()
            .filter_map(|(name, form)| Some((name, form.list()?.get(2)?, form)));
        let lambdas = self.globals.iter().filter_map(|(name, global)| {
            let form = global.assignment.as_ref()?;
            let value =
                form.list()?.last().filter(|value| self.builtin(value) == Some(Builtin::Lambda))?;
            Some((name, value.list()?.get(1)?, form))
        });
        let function = |(name, parameters, form): (&Name, &Form, &Form)| {
            let (fixed, _) = split_rest(parameters.list().unwrap_or_default());
            (name.to_string(), fixed.len(), self.base.names.place(form))
        };
        named.chain(lambdas).map(function).collect()
    }

    pub fn definitions(&self) -> Vec<Span> {
        let forms =
            self.functions.values().chain(self.globals.values().map(|global| &global.declaration));
        let mut places: Vec<_> = forms
            .map(|form| self.base.names.place(form))
            .chain(self.macros.values().copied())
            .collect();
        places.sort_unstable();
        places.dedup_by(|later, earlier| earlier.contains(*later));
        places
    }
}

impl Global {
    fn of(builtin: Builtin, form: &Form) -> Self {
        let (Builtin::Define, Some([_, name, value, width @ ..])) = (builtin, form.list()) else {
            return Self { declaration: form.clone(), assignment: None };
        };
        let zero = Form { kind: FormKind::Int(0), ..*value };
        Self {
            declaration: form
                .with_items([&[form.keyword("defvar"), name.clone(), zero], width].concat()),
            assignment: Some(form.with_items(vec![
                form.keyword("set!"),
                name.clone(),
                value.clone(),
            ])),
        }
    }

    /// Code has a constant's value, or a variable's width, built into it.
    fn is_plain_variable(&self) -> bool {
        matches!(self.declaration.list(), Some([head, _, _]) if head.symbol() == Some("defvar"))
    }
}
