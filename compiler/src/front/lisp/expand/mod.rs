//! The expander: replaces macro calls and includes, and learns which functions exist.
//!
//! A definition holds for the whole program, so one may change the meaning of a name that has
//! already been used. Expansion then starts again, knowing that definition from the start.

mod compute;
mod include;
mod more;
mod names;
mod template;

pub use compute::{Compile, Compiled};
pub use names::{Names, Operator};

use super::builtins::{self, Builtin, Entry};
use super::read::{Notation, read};
use super::syntax::{Dialect, Form, FormKind, List, Mark, Name};
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::limits::{MAX_DEPTH, MAX_EXPANDED_FORMS};
use crate::support::source::{FileId, Sources, Span};
use compute::Workshop;
use include::Includes;
use names::{Body, Expansion, Macro};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// Only definitions made by macros that are themselves defined late need more than two passes.
const MAX_PASSES: usize = 5;

/// A program with no macro calls left.
#[derive(Clone)]
pub struct Expanded {
    pub library: Vec<Form>,
    pub forms: Vec<Form>,
    /// Every `defun` of the library and the program, wherever it stood.
    pub functions: Vec<Form>,
    pub names: Names,
}

/// Gives `None` if expansion could not go on. After a lesser error the faulty form becomes 0.
pub fn expand(
    sources: &mut Sources,
    file: FileId,
    mut forms: &[Form],
    notation: &Notation,
    compile: Compile,
    report: &mut Report,
) -> Option<Expanded> {
    let mut library = vec![];
    let more = if notation.dialect == Dialect::Full { tlc_stdlib::FULL } else { &[] };
    for (name, text) in tlc_stdlib::CORE.iter().chain(more) {
        let file = sources.add_library(name, text);
        library.extend(read(sources, file, &Notation::of(notation.dialect), report)?);
    }
    if sources.file(file).in_library {
        library.extend_from_slice(std::mem::take(&mut forms));
    }
    let mut includes = Includes::new(sources, file, notation);
    let mut names = Names::with_builtins(notation.dialect);
    forms.iter().for_each(|form| foresee_functions(form, &mut names));
    let shorthands = forms.iter().filter_map(as_defun);
    shorthands.for_each(|form| foresee_functions(&form, &mut names));
    for passes_left in (0..MAX_PASSES).rev() {
        let mut pass = Pass::new(names, &mut includes, compile);
        let expanded = pass.program(&library, forms);
        match (expanded, pass.late_definition) {
            (_, Some(_)) if passes_left > 0 => names = pass.names,
            (_, Some(span)) => {
                report.add(too_late(span));
                break;
            }
            (expanded, None) => {
                report.absorb(pass.report);
                return Some(Expanded {
                    library: pass.library,
                    forms: expanded.ok()?,
                    functions: pass.functions,
                    names: pass.names,
                });
            }
        }
    }
    None
}

fn too_late(definition: Span) -> Diagnostic {
    Diagnostic::error("a definition comes too late")
        .label(definition, "this changes the meaning of forms before it")
        .help("define macros before their first use")
}

/// Finds the `defun`s in plain sight, so that one may take even a name such as `include`.
fn foresee_functions(form: &Form, names: &mut Names) {
    if let Some([head, name, _, _, ..]) = form.list()
        && head.symbol() == Some("defun")
        && let Some(name) = name.name().filter(|name| !builtins::is_core(&name.text))
    {
        names.operators.insert(name.clone(), Operator::Function(name));
    }
    let is_quoted =
        form.call().is_some_and(|(head, _)| head.mark == Mark::Library && &*head.text == "quote");
    let items = form.list().filter(|_| !is_quoted).unwrap_or_default();
    items.iter().for_each(|item| foresee_functions(item, names));
}

/// The name, the parameters and the body of `(define (name parameter…) form…)`.
fn function_shorthand(form: &Form) -> Option<(&Form, Form, &[Form])> {
    let [head, signature, body @ ..] = form.list()? else { return None };
    let (name, parameters) = signature.list()?.split_first()?;
    (head.symbol() == Some("define"))
        .then(|| (name, signature.with_items(parameters.to_vec()), body))
}

/// What that shorthand means at the top level.
fn as_defun(form: &Form) -> Option<Form> {
    let (name, parameters, body) = function_shorthand(form)?;
    name.symbol()?;
    Some(form.with_items([&[form.keyword("defun"), name.clone(), parameters], body].concat()))
}

/// What it means elsewhere. The name may itself be such a list, for a function that makes one.
fn as_lambda(form: &Form) -> Option<Form> {
    let (name, parameters, body) = function_shorthand(form)?;
    let lambda = form.with_items([&[form.keyword("lambda"), parameters], body].concat());
    Some(form.with_items(vec![form.keyword("define"), name.clone(), lambda]))
}

/// An error after which the rest of the program cannot be understood. It has been reported.
struct Stopped;

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Top,
    Inner,
}

struct Pass<'a, 'b> {
    names: Names,
    includes: &'a mut Includes<'b>,
    report: Report,
    library: Vec<Form>,
    functions: Vec<Form>,
    workshop: Workshop,
    /// The names that the program gives to variables. These hide the full dialect's macros.
    variables: FxHashSet<Name>,
    defined: FxHashMap<Name, Span>,
    /// Names that were looked for, and were not defined at the time.
    missed: FxHashSet<Name>,
    late_definition: Option<Span>,
    depth: usize,
    macro_depth: usize,
    budget: usize,
}

impl<'a, 'b> Pass<'a, 'b> {
    fn new(mut names: Names, includes: &'a mut Includes<'b>, compile: Compile) -> Self {
        includes.start_pass();
        names.expansions.clear();
        names.operators.retain(|name, _| !matches!(name.mark, Mark::Template(_)));
        Self {
            names,
            includes,
            report: Report::default(),
            library: vec![],
            functions: vec![],
            workshop: Workshop::new(compile),
            variables: FxHashSet::default(),
            defined: FxHashMap::default(),
            missed: FxHashSet::default(),
            late_definition: None,
            depth: 0,
            macro_depth: 0,
            budget: MAX_EXPANDED_FORMS,
        }
    }

    fn program(&mut self, library: &[Form], forms: &[Form]) -> Result<Vec<Form>, Stopped> {
        self.library = self.top_level(library)?;
        let forms = self.top_level(forms)?;
        self.check_unused_macros()?;
        Ok(forms)
    }

    fn top_level(&mut self, forms: &[Form]) -> Result<Vec<Form>, Stopped> {
        forms
            .iter()
            .for_each(|form| self.workshop.foresee(&as_defun(form).unwrap_or(form.clone())));
        self.each(forms, Level::Top)
    }

    fn each(&mut self, forms: &[Form], level: Level) -> Result<Vec<Form>, Stopped> {
        forms.iter().map(|form| self.form(form, level)).collect()
    }

    fn form(&mut self, form: &Form, level: Level) -> Result<Form, Stopped> {
        if !matches!(form.kind, FormKind::List(_) | FormKind::Prefixed(..)) {
            return self.keep(form);
        }
        if self.depth == MAX_DEPTH {
            return Err(self.too_deep(form));
        }
        self.depth += 1;
        let expanded = match form.call() {
            None if form.list().is_some() => self.after(form, 0, Level::Inner),
            None => self.unquotes(form, 0),
            Some((head, arguments)) => match self.operator(&head) {
                Some(Operator::Macro(definition)) if !self.is_hidden(&head, &definition) => {
                    self.macro_call(form, definition, level)
                }
                Some(Operator::Builtin(entry)) => self.builtin(form, entry, arguments, level),
                _ => self.after(form, 1, Level::Inner),
            },
        };
        self.depth -= 1;
        expanded
    }

    fn is_hidden(&self, head: &Name, definition: &Macro) -> bool {
        definition.in_library
            && !builtins::is_core_macro(&head.text)
            && self.variables.contains(head)
    }

    /// Notes the names in a variable, or in a list of parameters.
    fn note_variables(&mut self, form: &Form) {
        if self.names.dialect == Dialect::Full {
            let names = form.list().unwrap_or(std::slice::from_ref(form));
            self.variables.extend(names.iter().filter_map(Form::name));
        }
    }

    /// Expands what the commas mark as code, in a form inside so many backquotes.
    fn unquotes(&mut self, form: &Form, depth: usize) -> Result<Form, Stopped> {
        let FormKind::Prefixed(prefix, inner) = &form.kind else {
            return self.rebuild(form, 0, |pass, item| pass.unquotes(item, depth));
        };
        let inner = match prefix.depth_inside(depth) {
            0 => self.form(&inner[0], Level::Inner)?,
            depth => self.unquotes(&inner[0], depth)?,
        };
        Ok(Form { kind: FormKind::Prefixed(*prefix, List::new(vec![inner])), ..*form })
    }

    /// Passes a form through as it is. Each copy that macros make of it is charged here.
    fn keep(&mut self, form: &Form) -> Result<Form, Stopped> {
        if self.macro_depth > 0 {
            self.budget =
                self.budget.checked_sub(form.size()).ok_or_else(|| self.too_large(form))?;
        }
        Ok(form.clone())
    }

    fn operator(&mut self, head: &Name) -> Option<Operator> {
        for name in self.names.candidates(head) {
            match self.names.operators.get(&name) {
                Some(operator) => return Some(operator.clone()),
                None => _ = self.missed.insert(name),
            }
        }
        None
    }

    /// Expands the items of a list, apart from the first `kept`.
    fn after(&mut self, form: &Form, kept: usize, level: Level) -> Result<Form, Stopped> {
        self.rebuild(form, kept, |pass, item| pass.form(item, level))
    }

    /// A form that is no list is left for the resolver to complain of.
    fn rebuild(
        &mut self,
        form: &Form,
        kept: usize,
        mut change: impl FnMut(&mut Self, &Form) -> Result<Form, Stopped>,
    ) -> Result<Form, Stopped> {
        let Some(items) = form.list() else { return self.keep(form) };
        let items = items.iter().enumerate();
        let items =
            items.map(|(at, item)| if at < kept { self.keep(item) } else { change(self, item) });
        Ok(form.with_items(items.collect::<Result<_, _>>()?))
    }

    /// Expands `(keyword… (name value)…)`, where only the values are expressions.
    fn bindings(&mut self, list: &Form, keywords: usize) -> Result<Form, Stopped> {
        self.rebuild(list, keywords, |pass, binding| {
            binding.list().and_then(<[_]>::first).inspect(|name| pass.note_variables(name));
            pass.after(binding, 1, Level::Inner)
        })
    }

    /// Expands a form whose item at `at` is special, and whose later ones are expressions.
    fn with_header(
        &mut self,
        form: &Form,
        at: usize,
        header: impl FnOnce(&mut Self, &Form) -> Result<Form, Stopped>,
    ) -> Result<Form, Stopped> {
        let items = form.list().unwrap_or_default();
        let mut expanded = items[..at].to_vec();
        expanded.push(header(self, &items[at])?);
        expanded.extend(self.each(&items[at + 1..], Level::Inner)?);
        Ok(form.with_items(expanded))
    }

    fn builtin(
        &mut self,
        form: &Form,
        entry: &Entry,
        arguments: &[Form],
        level: Level,
    ) -> Result<Form, Stopped> {
        use Builtin::*;
        let is_declaration =
            matches!(entry.builtin, Defconst | Defvar | Defmacro | Include | OnInterrupt);
        if is_declaration && level != Level::Top {
            let title = format!("`{}` belongs at the top level", entry.name());
            let error = self.names.error(form, title, "this is inside another form");
            self.report.add(error.help("move it out of the forms around it"));
            return Err(Stopped);
        }
        match (entry.builtin, arguments) {
            (Do, _) => self.after(form, 1, level),
            (Define, [target]) if target.call().is_some() => {
                let error = self.names.error(
                    form,
                    "a function needs a body",
                    "this ends after the parameters",
                );
                Err(self.stop(error.help("write (define (name parameter…) form…)")))
            }
            (Define, [target, ..]) => {
                let defun = as_defun(form).filter(|_| level == Level::Top);
                let defun = defun.map(|defun| self.redefinition(form).unwrap_or(defun));
                if let Some(longhand) = defun.or_else(|| as_lambda(form)) {
                    return self.form(&longhand, level);
                }
                self.note_variables(target);
                self.after(form, 2, Level::Inner)
            }
            (Defconst | Defvar, _) => self
                .after(form, 2, Level::Inner)
                .inspect(|global| self.workshop.note_global(global)),
            (Set | OnInterrupt, _) => self.after(form, 2, Level::Inner),
            (Quote | VectorLiteral, _) => self.keep(form),
            (Lambda, [parameters, _, ..]) => {
                self.note_variables(parameters);
                self.after(form, 2, Level::Inner)
            }
            (For, [header, ..]) if header.list().is_some_and(|items| items.len() > 2) => {
                self.with_header(form, 1, |pass, header| pass.after(header, 1, Level::Inner))
            }
            (Case, [_, ..]) => {
                let mut is_clause = false;
                self.rebuild(form, 1, |pass, item| match std::mem::replace(&mut is_clause, true) {
                    true => pass.after(item, 1, Level::Inner),
                    false => pass.form(item, Level::Inner),
                })
            }
            (Cond, _) => self.rebuild(form, 1, |pass, clause| pass.after(clause, 0, Level::Inner)),
            (Asm, _) => self.rebuild(form, 1, |pass, clause| pass.bindings(clause, 1)),
            (Let, [name, _, ..]) if name.symbol().is_some() => {
                self.note_variables(name);
                self.with_header(form, 2, |pass, list| pass.bindings(list, 0))
            }
            (Let | LetStar | Letrec, [_, ..]) => {
                self.with_header(form, 1, |pass, list| pass.bindings(list, 0))
            }
            (Defun, [name, rest @ ..]) => {
                rest.first().inspect(|parameters| self.note_variables(parameters));
                let is_new =
                    name.name().is_some_and(|key| self.define(name, Operator::Function(key)));
                let function = self.after(form, 3, Level::Inner)?;
                if is_new {
                    self.workshop.note_function(&function);
                    self.functions.push(function.clone());
                }
                Ok(function)
            }
            (Defmacro, [name, _, _, ..]) if name.symbol().is_some() => {
                let definition = Macro::new(form, arguments, &self.names);
                let definition = Rc::new(definition.map_err(|error| self.stop(error))?);
                self.workshop.note_macro(&definition);
                self.define(name, Operator::Macro(definition));
                self.keep(form)
            }
            (Defmacro, _) => {
                let label = "this needs a name, a list of parameters and a body";
                let error = self.names.error(form, "malformed `defmacro`", label);
                Err(self.stop(error.help(format!("write {}", entry.usage))))
            }
            (Include, [path]) => {
                let forms =
                    self.includes.enter(path, &self.names, &mut self.report).ok_or(Stopped)?;
                let items = [vec![form.keyword("do")], self.top_level(&forms)?].concat();
                self.includes.leave();
                Ok(form.with_items(items))
            }
            _ => self.after(form, 1, Level::Inner),
        }
    }

    /// As in Scheme, `(define (name …) …)` may replace a function from there on. For one of the
    /// core's it makes a variable, which a call prefers.
    fn redefinition(&mut self, form: &Form) -> Option<Form> {
        let definition = as_lambda(form).filter(|_| self.names.dialect == Dialect::Full)?;
        let [_, target, lambda] = definition.list()? else { return None };
        let name = target.name().filter(|name| name.mark != Mark::Library)?;
        match self.names.operator(&name)? {
            Operator::Builtin(entry) if !entry.builtin.is_function() => None,
            _ if builtins::is_core(&name.text) => Some(definition),
            Operator::Function(_) if self.defined.contains_key(&name) => {
                self.names.redefined.insert(name);
                Some(form.with_items(vec![form.keyword("set!"), target.clone(), lambda.clone()]))
            }
            _ => None,
        }
    }

    /// Says whether the definition was accepted.
    fn define(&mut self, form: &Form, operator: Operator) -> bool {
        let name = form.name().expect("the caller has checked for a name");
        let text = &name.text;
        if name.mark != Mark::Library && builtins::is_core(text) {
            let title = format!("`{text}` cannot be redefined");
            let error = self.names.error(form, title, "this name belongs to the core language");
            self.report.add(error.help("choose another name"));
            return false;
        }
        if let Some(&first) = self.defined.get(&name) {
            let error =
                self.names.error(form, format!("`{text}` is defined twice"), "defined again here");
            self.report.add(error.label(first, "first defined here").help("rename one of them"));
            return false;
        }
        // A call of an unknown name was already expanded as a function's would be.
        let changes_expansion = matches!(operator, Operator::Macro(_))
            || !matches!(self.names.operator(&name), None | Some(Operator::Function(_)));
        if changes_expansion && self.missed.contains(&name) {
            self.late_definition = Some(form.span);
        }
        self.defined.insert(name.clone(), form.span);
        self.names.operators.insert(name, operator);
        true
    }

    fn macro_call(
        &mut self,
        call: &Form,
        definition: Rc<Macro>,
        level: Level,
    ) -> Result<Form, Stopped> {
        let arguments = match definition.arguments(call, &self.names) {
            Ok(arguments) => arguments,
            Err(error) => {
                self.report.add(error);
                return Ok(Form { kind: FormKind::Int(0), ..*call });
            }
        };
        let (first_call, first_macro) = match self.names.expansion(call.mark) {
            Some(outer) => (outer.first_call, outer.first_macro.clone()),
            None => (call.span, definition.name.clone()),
        };
        let expansion =
            Expansion { definition: definition.clone(), call: call.span, first_call, first_macro };
        let mark = Mark::Template(self.names.expansions.push(expansion));
        let filled = match &definition.body {
            Body::Template(template) => {
                definition.fill(template, &arguments, mark, &mut self.budget)
            }
            Body::Code(_) => Some(self.compute(&definition, call, &arguments, mark)?),
        };
        let filled = filled.filter(|filled| filled.size() <= MAX_EXPANDED_FORMS);
        let filled = filled.ok_or_else(|| self.too_large(call))?;
        if filled.height() > MAX_DEPTH {
            return Err(self.too_deep(call));
        }
        self.macro_depth += 1;
        let expanded = self.form(&filled, level);
        self.macro_depth -= 1;
        expanded
    }

    fn too_deep(&mut self, form: &Form) -> Stopped {
        let label = format!("still expanding after {MAX_DEPTH} levels");
        let error = self.names.error(form, "macro expansion is too deep or does not end", &label);
        self.stop(error.help(
            "a template alone cannot stop its own recursion; choose between templates with `if`",
        ))
    }

    fn too_large(&mut self, form: &Form) -> Stopped {
        let label = format!("this goes past the limit of {MAX_EXPANDED_FORMS} forms");
        let error = self.names.error(form, "macro expansion is too large or does not end", &label);
        self.stop(
            error.help("look for a macro that calls itself, or repeats an argument at every level"),
        )
    }

    fn stop(&mut self, error: Diagnostic) -> Stopped {
        self.report.add(error);
        Stopped
    }
}
