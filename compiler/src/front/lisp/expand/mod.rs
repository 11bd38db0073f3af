//! The expander: replaces macro calls and includes, and learns which functions exist.
//!
//! A definition holds for the whole program, so one may change the meaning of a name that has
//! already been used. Expansion then starts again, knowing that definition from the start.

mod include;
mod names;
mod template;

pub use names::{Names, Operator};

use super::builtins::{self, Builtin, Entry};
use super::read::read;
use super::syntax::{Form, FormKind, Mark, Name};
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::limits::{MAX_DEPTH, MAX_EXPANDED_FORMS};
use crate::support::source::{FileId, Sources, Span};
use include::Includes;
use names::Expansion;
use names::Macro;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// Only definitions made by macros that are themselves defined late need more than two passes.
const MAX_PASSES: usize = 5;

/// A program with no macro calls left.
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
    report: &mut Report,
) -> Option<Expanded> {
    let mut library = vec![];
    for (name, text) in tlc_stdlib::LISP {
        let file = sources.add_library(name, text);
        library.extend(read(sources, file, report)?);
    }
    if sources.file(file).in_library {
        library.extend_from_slice(std::mem::take(&mut forms));
    }
    let mut includes = Includes::new(sources, file);
    let mut names = Names::with_builtins();
    forms.iter().for_each(|form| foresee_functions(form, &mut names));
    for passes_left in (0..MAX_PASSES).rev() {
        let mut pass = Pass::new(names, &mut includes);
        let expanded = pass.top_level(&library).and_then(|l| Ok((l, pass.top_level(forms)?)));
        match (expanded, pass.late_definition) {
            (_, Some(_)) if passes_left > 0 => names = pass.names,
            (_, Some(span)) => {
                report.add(
                    Diagnostic::error("a definition comes too late")
                        .label(span, "this changes the meaning of forms before it")
                        .help("define macros before their first use"),
                );
                break;
            }
            (expanded, None) => {
                report.absorb(pass.report);
                let (library, forms) = expanded.ok()?;
                return Some(Expanded {
                    library,
                    forms,
                    functions: pass.functions,
                    names: pass.names,
                });
            }
        }
    }
    None
}

/// Finds the `defun`s in plain sight, so that one may take even a name such as `include`.
fn foresee_functions(form: &Form, names: &mut Names) {
    if let Some([head, name, _, _, ..]) = form.list()
        && head.symbol() == Some("defun")
        && let Some(name) = name.name().filter(|name| !builtins::is_core(&name.text))
    {
        names.operators.insert(name.clone(), Operator::Function(name));
    }
    form.list().unwrap_or_default().iter().for_each(|item| foresee_functions(item, names));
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
    functions: Vec<Form>,
    defined: FxHashMap<Name, Span>,
    /// Names that were looked for, and were not defined at the time.
    missed: FxHashSet<Name>,
    late_definition: Option<Span>,
    depth: usize,
    macro_depth: usize,
    budget: usize,
}

impl<'a, 'b> Pass<'a, 'b> {
    fn new(mut names: Names, includes: &'a mut Includes<'b>) -> Self {
        includes.start_pass();
        names.expansions.clear();
        names.operators.retain(|name, _| !matches!(name.mark, Mark::Template(_)));
        Self {
            names,
            includes,
            report: Report::default(),
            functions: vec![],
            defined: FxHashMap::default(),
            missed: FxHashSet::default(),
            late_definition: None,
            depth: 0,
            macro_depth: 0,
            budget: MAX_EXPANDED_FORMS,
        }
    }

    fn top_level(&mut self, forms: &[Form]) -> Result<Vec<Form>, Stopped> {
        self.each(forms, Level::Top)
    }

    fn each(&mut self, forms: &[Form], level: Level) -> Result<Vec<Form>, Stopped> {
        forms.iter().map(|form| self.form(form, level)).collect()
    }

    fn form(&mut self, form: &Form, level: Level) -> Result<Form, Stopped> {
        let Some((head, arguments)) = form.call() else { return self.keep(form) };
        if self.depth == MAX_DEPTH {
            return Err(self.too_deep(form));
        }
        self.depth += 1;
        let expanded = match self.operator(&head) {
            Some(Operator::Macro(definition)) => self.macro_call(form, definition, level),
            Some(Operator::Builtin(entry)) => self.builtin(form, entry, arguments, level),
            Some(Operator::Function(_)) | None => self.after(form, 1, Level::Inner),
        };
        self.depth -= 1;
        expanded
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
        self.rebuild(list, keywords, |pass, binding| pass.after(binding, 1, Level::Inner))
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
            (Define | Set | Defconst | Defvar | OnInterrupt, _) => {
                self.after(form, 2, Level::Inner)
            }
            (Cond, _) => self.rebuild(form, 1, |pass, clause| pass.after(clause, 0, Level::Inner)),
            (Asm, _) => self.rebuild(form, 1, |pass, clause| pass.bindings(clause, 1)),
            (Let, [bindings, body @ ..]) => {
                let mut items = vec![form.list().unwrap_or_default()[0].clone()];
                items.push(self.bindings(bindings, 0)?);
                items.extend(self.each(body, Level::Inner)?);
                Ok(form.with_items(items))
            }
            (Defun, [name, ..]) => {
                let is_new =
                    name.name().is_some_and(|key| self.define(name, Operator::Function(key)));
                let function = self.after(form, 3, Level::Inner)?;
                self.functions.extend(is_new.then(|| function.clone()));
                Ok(function)
            }
            (Defmacro, [name, pattern, body]) if name.symbol().is_some() => {
                let definition = Macro::new(name, pattern, body, &self.names);
                let definition = definition.map_err(|error| self.stop(error))?;
                self.define(name, Operator::Macro(Rc::new(definition)));
                self.keep(form)
            }
            (Defmacro, _) => {
                let label = "this needs a name, a list of parameters and one template";
                let error = self.names.error(form, "malformed `defmacro`", label);
                Err(self.stop(error.help(format!("write {}", entry.usage))))
            }
            (Include, [path]) => {
                let forms =
                    self.includes.enter(path, &self.names, &mut self.report).ok_or(Stopped)?;
                let sequence =
                    Form { kind: FormKind::Symbol("do".into()), mark: Mark::Library, ..*form };
                let items = [vec![sequence], self.top_level(&forms)?].concat();
                self.includes.leave();
                Ok(form.with_items(items))
            }
            _ => self.after(form, 1, Level::Inner),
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
        let filled = definition.fill(&arguments, mark, &mut self.budget);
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
        self.stop(error.help("a template cannot stop its own recursion; use a function to recurse"))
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
