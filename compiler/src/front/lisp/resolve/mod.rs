//! The resolver: checks names and shapes, and turns expanded forms into the core tree.

mod asm;
mod constant;
mod control;
mod expression;
mod scope;
mod spelling;
mod unknown;

use super::builtins::Builtin;
use super::expand::{Expanded, Names, Operator};
use super::syntax::{Form, Mark, Name};
use crate::front::tree::{
    ArrayId, Constant, Expr, ExprKind, Function, FunctionId, Global, GlobalId, LocalId, Program,
    Variable,
};
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::source::{FileId, Sources, Span};
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use scope::Scopes;
use spelling::{Referent, Referents};
use std::rc::Rc;

type Resolved<T = Expr> = Result<T, Diagnostic>;

/// The top level has taken the name `main`, so a function of that name goes by this one.
pub const USERS_MAIN: &str = "main#user";

pub struct Resolution {
    /// Every function, the library's too, whether it can run or not. `None` after an error.
    pub program: Option<Program>,
    pub referents: Referents,
    pub shadowings: Shadowings,
    /// Where the program defines a function called `main`.
    pub users_main: Option<Span>,
}

/// By the variable that does the hiding.
pub type Shadowings = FxHashMap<Variable, Shadowing>;

/// A `define` or a `let` that hides a variable of the same name.
pub struct Shadowing {
    pub name: Rc<str>,
    pub span: Span,
    pub hidden: Variable,
    pub hidden_span: Span,
}

pub fn resolve(
    sources: &Sources,
    file: FileId,
    expanded: &Expanded,
    report: &mut Report,
) -> Resolution {
    let whole = Span::new(file, 0..sources.file(file).text.trim_end().len());
    let mut resolver = Resolver::new(&expanded.names, report, whole);
    let definitions = expanded.functions.iter().filter_map(|form| resolver.declare_function(form));
    let (library, user): (Vec<_>, Vec<_>) = definitions.partition(|found| found.in_library);
    // The library comes first because a constant may call `max`, and the top level comes before
    // the functions so that their errors can mention its variables.
    resolver.declare_globals(&expanded.library);
    library.iter().for_each(|definition| resolver.define_function(definition));
    resolver.declare_globals(&expanded.forms);
    resolver.define_top_level(&expanded.forms, whole);
    user.iter().for_each(|definition| resolver.define_function(definition));
    let Resolver { program, referents, shadowings, functions, .. } = resolver;
    let main = functions.get(&Name { text: "main".into(), mark: Mark::User });
    let program = (!report.has_errors()).then_some(program);
    Resolution { program, referents, shadowings, users_main: main.map(|&(_, span)| span) }
}

struct Resolver<'a> {
    names: &'a Names,
    report: &'a mut Report,
    program: Program,
    /// Each function, with the place of its name.
    functions: FxHashMap<Name, (FunctionId, Span)>,
    globals: FxHashMap<Name, (GlobalName, Span)>,
    literals: FxHashMap<Rc<[u8]>, ArrayId>,
    array_cells: u64,
    referents: Referents,
    shadowings: Shadowings,
    /// The function in hand, unless it is the constant of a global.
    function: Option<FunctionId>,
    /// Its variables.
    scopes: Scopes,
    /// Those of the top level, once it is done.
    top_level: Scopes,
    handler_form: Option<Span>,
    depth: usize,
}

#[derive(Clone, Copy)]
enum GlobalName {
    Constant(Constant),
    Variable(GlobalId),
}

struct Definition<'a> {
    id: FunctionId,
    form: &'a Form,
    parameters: &'a [Form],
    body: &'a [Form],
    in_library: bool,
}

impl<'a> Resolver<'a> {
    fn new(names: &'a Names, report: &'a mut Report, whole: Span) -> Self {
        let mut functions = IndexVec::new();
        let main = functions.push(empty_function("main".into(), 0, false, whole));
        let (last_scope, handler, globals, constants, arrays, asms) = Default::default();
        Self {
            names,
            report,
            program: Program {
                functions,
                main,
                last_scope,
                handler,
                globals,
                constants,
                arrays,
                asms,
                data: IndexVec::new(),
                runtime: vec![],
            },
            functions: FxHashMap::default(),
            globals: FxHashMap::default(),
            literals: FxHashMap::default(),
            array_cells: 0,
            referents: Referents::default(),
            shadowings: Shadowings::default(),
            function: None,
            scopes: Scopes::default(),
            top_level: Scopes::default(),
            handler_form: None,
            depth: 0,
        }
    }

    /// A malformed `defun` is passed over here, and reported where it stands.
    fn declare_function(&mut self, form: &'a Form) -> Option<Definition<'a>> {
        let [_, name_form, parameters, body @ ..] = form.list()? else { return None };
        let (name, parameters) = (name_form.name()?, parameters.list()?);
        let in_library = name.mark == Mark::Library;
        let spelling = if &*name.text == "main" { USERS_MAIN.into() } else { name.to_string() };
        let function = empty_function(spelling, parameters.len(), in_library, form.span);
        let id = self.program.functions.push(function);
        self.referents.note(name_form, Referent::Operator(name.clone()));
        self.functions.insert(name, (id, name_form.span));
        Some(Definition { id, form, parameters, body, in_library })
    }

    fn define_function(&mut self, definition: &Definition) {
        self.function = Some(definition.id);
        for parameter in definition.parameters {
            match self.new_name(parameter, "a parameter", 0) {
                Ok(name) => _ = self.bind(name, parameter),
                Err(error) => self.report.add(error),
            }
        }
        let body = self.sequence(definition.body, self.names.place(definition.form));
        let function = &mut self.program.functions[definition.id];
        (function.body, function.locals) = (body, std::mem::take(&mut self.scopes).locals);
        self.function = None;
    }

    fn define_top_level(&mut self, forms: &[Form], whole: Span) {
        (self.function, self.scopes) = (Some(self.program.main), Scopes::top_level());
        let body = self.sequence(forms, whole);
        self.program.last_scope = self.scopes.newest();
        let main = &mut self.program.functions[self.program.main];
        (main.body, main.locals) = (body, std::mem::take(&mut self.scopes.locals));
        self.top_level = std::mem::take(&mut self.scopes);
    }

    /// Gives every `defconst` and `defvar` its value, in order.
    fn declare_globals(&mut self, forms: &[Form]) {
        for form in forms {
            let Some((head, arguments)) = form.call() else { continue };
            let Some(Operator::Builtin(entry)) = self.names.operator(&head) else { continue };
            match (entry.builtin, arguments) {
                (Builtin::Do, _) => self.declare_globals(arguments),
                (Builtin::Defconst | Builtin::Defvar, [name, value]) => {
                    let declared = self.declare_global(entry.builtin, name, value);
                    declared.unwrap_or_else(|error| self.report.add(error));
                }
                _ => {}
            }
        }
    }

    fn declare_global(&mut self, builtin: Builtin, name_form: &Form, value: &Form) -> Resolved<()> {
        let name = self.name(name_form, "what is defined")?;
        if let Some(&(_, first)) = self.globals.get(&name) {
            let title = format!("`{}` is defined twice", name.text);
            let error = self.names.error(name_form, title, "defined again here");
            return Err(error.label(first, "first defined here").help("rename one of them"));
        }
        let initial = self.constant(value).unwrap_or(Constant::Int(0));
        self.name_array(initial, &name);
        let meaning = if builtin == Builtin::Defvar {
            let global =
                Global { name: name.to_string(), initial, span: self.names.place(name_form) };
            GlobalName::Variable(self.program.globals.push(global))
        } else {
            self.program.constants.push((name.to_string(), initial));
            GlobalName::Constant(initial)
        };
        self.referents.note(name_form, Referent::Global(name.clone()));
        self.globals.insert(name, (meaning, name_form.span));
        Ok(())
    }

    fn bind_local(&mut self, name: Name, form: &Form, value: Expr, span: Span) -> Expr {
        if let ExprKind::Constant(constant) = value.kind {
            self.name_array(constant, &name);
        }
        let (text, old) = (name.text.clone(), self.find_variable(&name));
        let local = self.bind(name, form);
        if let Some((function, old)) = self.function.zip(old)
            && let Some(hidden) = old.variable(function)
        {
            let (span, hidden_span) = (self.names.place(form), old.span);
            let shadowing = Shadowing { name: text, span, hidden, hidden_span };
            self.shadowings.insert(Variable::Local(function, local), shadowing);
        }
        Expr::set_local(local, value, span)
    }

    fn bind(&mut self, name: Name, form: &Form) -> LocalId {
        let local = self.scopes.bind(name.clone(), form.span);
        self.referents.note(form, self.scopes.referent(name, local));
        local
    }

    fn name_array(&mut self, constant: Constant, name: &Name) {
        if let Constant::Array(id) = constant
            && self.program.arrays[id].text.is_none()
        {
            self.program.arrays[id].name.get_or_insert_with(|| name.text.to_string());
        }
    }

    fn name(&self, form: &Form, role: &str) -> Resolved<Name> {
        form.name().ok_or_else(|| {
            let label = format!("this is {}", form.description());
            let error = self.names.error(form, format!("{role} must be a name"), &label);
            error.help("write a name here, such as `count`")
        })
    }

    /// A name that is not among the bindings made since there were `first` of them.
    fn new_name(&self, form: &Form, role: &str, first: usize) -> Resolved<Name> {
        let name = self.name(form, role)?;
        let Some(earlier) = self.scopes.bound_since(&name, first) else { return Ok(name) };
        let error =
            self.names.error(form, format!("`{}` is bound twice", name.text), "bound again here");
        Err(error.label(earlier, "first bound here").help("rename one of them"))
    }
}

fn empty_function(name: String, arity: usize, in_library: bool, span: Span) -> Function {
    Function {
        name,
        arity,
        locals: IndexVec::new(),
        body: Expr::int(0, span),
        in_library,
        linkage: Default::default(),
    }
}
