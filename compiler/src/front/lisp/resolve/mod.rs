//! The resolver: checks names and shapes, and turns expanded forms into the core tree.

mod asm;
mod binding;
mod constant;
mod control;
mod data;
mod expression;
mod foreign;
mod functions;
mod scope;
mod spelling;
mod unknown;
mod variables;

use super::builtins::Builtin;
use super::expand::{Compiled, Expanded, Names, Operator};
use super::syntax::{Form, Mark, Name};
use crate::front::tree::{
    ArrayId, Constant, Expr, Function, FunctionId, Global, GlobalId, LocalId, Program, Variable,
};
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::source::{FileId, Sources, Span};
use constant::CompileTime;
use functions::Parameters;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use scope::{Scopes, Width};
use spelling::{Referent, Referents};
use std::mem;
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
    /// What `defun`, `defconst` and `defvar` have named, with the place of each name.
    pub functions: FxHashMap<Name, (FunctionId, Span)>,
    pub globals: FxHashMap<Name, (GlobalName, Span, Width)>,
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
    resolver.resolve_all([&expanded.library, &expanded.forms, &expanded.functions], true);
    let is_runtime = |function: &Function| {
        function.in_library
            && sources.file(function.body.span.file).name.ends_with(tlc_stdlib::HEAP)
    };
    let functions = resolver.program.functions.iter_enumerated();
    resolver.program.runtime = functions.filter(|(_, f)| is_runtime(f)).map(|(id, _)| id).collect();
    let Resolver { program, referents, shadowings, functions, globals, .. } = resolver;
    let main = functions.get(&Name { text: "main".into(), mark: Mark::User });
    let program = (!report.has_errors()).then_some(program);
    let users_main = main.map(|&(_, span)| span);
    Resolution { program, referents, shadowings, users_main, functions, globals }
}

/// Makes a program of a macro's body, which is the last of the functions, and of what that needs.
pub fn macro_body(names: &Names, parts: [&[Form]; 3], report: &mut Report) -> Option<Compiled> {
    let mut errors = Report::default();
    let mut resolver = Resolver::new(names, &mut errors, parts[2].last()?.span);
    let entry = resolver.resolve_all(parts, false)?;
    let Resolver { program, symbols, .. } = resolver;
    let compiled = (!errors.has_errors()).then_some(Compiled { program, entry, symbols });
    report.absorb(errors);
    compiled
}

/// Where the name of a `defun` stands, and who wrote it.
type Site = (Span, Mark);

struct Resolver<'a> {
    names: &'a Names,
    report: &'a mut Report,
    program: Program,
    whole: Span,
    /// Each function, with the place of its name.
    functions: FxHashMap<Name, (FunctionId, Span)>,
    /// The place of each `defun`'s name, and its parameters.
    signatures: FxHashMap<FunctionId, (Span, &'a Form)>,
    /// The `defun`s whose bodies are still to be resolved.
    pending: FxHashMap<FunctionId, Definition<'a>>,
    operators_as_functions: FxHashMap<&'static str, FunctionId>,
    globals: FxHashMap<Name, (GlobalName, Span, Width)>,
    /// The variables of the top level that functions use.
    shared: FxHashMap<LocalId, GlobalId>,
    /// The global that stands for each function that is assigned.
    replaced: FxHashMap<FunctionId, GlobalId>,
    literals: FxHashMap<Rc<[u8]>, ArrayId>,
    symbols: FxHashMap<Rc<str>, ArrayId>,
    /// What each quote form, table and `makestring` has made.
    objects: FxHashMap<*const Form, Constant>,
    array_cells: u64,
    compile_time: CompileTime,
    referents: Referents,
    shadowings: Shadowings,
    /// The variables of the function in hand.
    scopes: Scopes,
    /// Those of the functions around it, outermost first.
    enclosing: Vec<Scopes>,
    /// Those of the top level, once it is done.
    top_level: Scopes,
    /// The outermost `defun` around the form in hand.
    defun_site: Option<Site>,
    /// For a `defun` inside others, the outermost.
    nested_defuns: FxHashMap<Site, Site>,
    /// The variable that the next `lambda` is the value of.
    name_of_lambda: Option<Name>,
    handler_form: Option<Span>,
    depth: usize,
}

#[derive(Clone, Copy)]
pub enum GlobalName {
    Constant(Constant),
    Variable(GlobalId),
}

#[derive(Clone, Copy)]
struct Definition<'a> {
    id: FunctionId,
    form: &'a Form,
    site: Site,
    parameters: Parameters<'a>,
    body: &'a [Form],
}

impl<'a> Resolver<'a> {
    fn new(names: &'a Names, report: &'a mut Report, whole: Span) -> Self {
        let mut functions = IndexVec::new();
        let main = functions.push(empty_function("main".into(), 0, false, whole));
        let (last_scope, handler, globals, constants, arrays, asms, data, runtime) =
            Default::default();
        let program = Program {
            functions,
            main,
            last_scope,
            handler,
            globals,
            constants,
            arrays,
            asms,
            data,
            runtime,
            represented: None,
        };
        Self {
            names,
            report,
            program,
            whole,
            functions: FxHashMap::default(),
            signatures: FxHashMap::default(),
            pending: FxHashMap::default(),
            operators_as_functions: FxHashMap::default(),
            globals: FxHashMap::default(),
            shared: FxHashMap::default(),
            replaced: FxHashMap::default(),
            literals: FxHashMap::default(),
            symbols: FxHashMap::default(),
            objects: FxHashMap::default(),
            array_cells: 0,
            compile_time: CompileTime::default(),
            referents: Referents::default(),
            shadowings: Shadowings::default(),
            scopes: Scopes::default(),
            enclosing: vec![],
            top_level: Scopes::default(),
            defun_site: None,
            nested_defuns: FxHashMap::default(),
            name_of_lambda: None,
            handler_form: None,
            depth: 0,
        }
    }

    /// Gives the last function. Unless the forms are to run, only their globals count.
    fn resolve_all(
        &mut self,
        [library, forms, functions]: [&'a [Form]; 3],
        run_forms: bool,
    ) -> Option<FunctionId> {
        let definitions: Vec<_> =
            functions.iter().filter_map(|form| self.declare_function(form)).collect();
        let (in_library, user): (Vec<_>, Vec<_>) =
            definitions.iter().partition(|found| found.site.1 == Mark::Library);
        for &&Definition { id, .. } in &in_library {
            self.program.functions[id].linkage.general =
                self.general_form(&self.program.functions[id].name);
        }
        self.declare_globals(library);
        in_library.into_iter().for_each(|definition| self.define_function(definition));
        self.declare_globals(forms);
        // The functions see the top level's variables, and a nested one follows its outer one.
        if run_forms {
            self.define_top_level(forms);
        }
        let is_in_sight = |definition: &&Definition| self.top_level.has_site(definition.site);
        let (outer, nested): (Vec<_>, Vec<_>) = user.into_iter().partition(is_in_sight);
        outer
            .into_iter()
            .chain(nested.into_iter().rev())
            .for_each(|definition| self.define_function(definition));
        self.keep_computed_state();
        if !self.replaced.is_empty() {
            self.program.call_through(&self.replaced);
        }
        if !self.shared.is_empty() {
            self.program.make_global(self.program.main, &self.shared);
        }
        definitions.last().map(|definition| definition.id)
    }

    /// A malformed `defun` is passed over here, and reported where it stands.
    fn declare_function(&mut self, form: &'a Form) -> Option<Definition<'a>> {
        let [_, name_form, list, body @ ..] = form.list()? else { return None };
        let (name, parameters) = (name_form.name()?, self.parameters(list)?);
        let spelling = if &*name.text == "main" { USERS_MAIN.into() } else { name.to_string() };
        let id = self.new_function(spelling, parameters, name.mark == Mark::Library, form.span);
        self.referents.note(name_form, Referent::Operator(name.clone()));
        self.functions.insert(name, (id, name_form.span));
        self.signatures.insert(id, (name_form.span, list));
        let definition =
            Definition { id, form, site: (name_form.span, name_form.mark), parameters, body };
        self.pending.insert(id, definition);
        self.program.functions[id].body = constant::not_known(name_form.span);
        Some(definition)
    }

    fn define_function(&mut self, &Definition { id, form, site, parameters, body }: &Definition) {
        self.pending.remove(&id);
        let site = self.nested_defuns.get(&site).copied().unwrap_or(site);
        let outer_site = self.defun_site.replace(site);
        let outer = mem::replace(&mut self.scopes, Scopes::of(Some(id), false));
        let enclosing = mem::take(&mut self.enclosing);
        let body = self.function_body(parameters, body, self.names.place(form));
        let function = &mut self.program.functions[id];
        (function.body, function.locals) = (body, mem::replace(&mut self.scopes, outer).locals);
        (self.enclosing, self.defun_site) = (enclosing, outer_site);
    }

    /// Resolves a function ahead of its turn, for a constant. It cannot see the top level yet, so
    /// its errors are left for its turn, and until then it may not be called.
    fn define_early(&mut self, id: FunctionId) {
        let Some(definition) = self.pending.get(&id).copied() else { return };
        let (report, top_level) = (mem::take(self.report), mem::take(&mut self.top_level));
        self.define_function(&definition);
        self.top_level = top_level;
        if let Some(error) =
            mem::replace(self.report, report).finish().iter().find(|found| found.is_error())
        {
            let culprit = error.labels.first().map_or(definition.site.0, |label| label.0);
            self.program.functions[id].body = constant::not_known(culprit);
            self.program.functions[id].locals.resize(definition.parameters.fixed.len() + 1, None);
            self.pending.insert(id, definition);
        }
    }

    fn define_top_level(&mut self, forms: &[Form]) {
        self.scopes = Scopes::of(Some(self.program.main), true);
        self.enter(forms);
        let body = self.sequence(forms, self.whole);
        self.program.last_scope = self.scopes.newest();
        let main = &mut self.program.functions[self.program.main];
        (main.body, main.locals) = (body, mem::take(&mut self.scopes.locals));
        self.top_level = mem::take(&mut self.scopes);
    }

    /// Gives every `defconst` and `defvar` its value, in order.
    fn declare_globals(&mut self, forms: &[Form]) {
        for form in forms {
            let Some((head, arguments)) = form.call() else { continue };
            let Some(Operator::Builtin(entry)) = self.names.operator(&head) else { continue };
            match (entry.builtin, arguments) {
                (Builtin::Do, _) => self.declare_globals(arguments),
                (Builtin::Defconst | Builtin::Defvar, [name, value, width @ ..]) => {
                    let declared = self.declare_global(entry.builtin, name, value, width.first());
                    declared.unwrap_or_else(|error| self.report.add(error));
                }
                _ => {}
            }
        }
    }

    fn declare_global(
        &mut self,
        builtin: Builtin,
        name_form: &Form,
        value: &Form,
        width: Option<&Form>,
    ) -> Resolved<()> {
        let name = self.name(name_form, "what is defined")?;
        if let Some(&(_, first, _)) = self.globals.get(&name) {
            let title = format!("`{}` is defined twice", name.text);
            let error = self.names.error(name_form, title, "defined again here");
            return Err(error.label(first, "first defined here").help("rename one of them"));
        }
        let width = self.width(width)?;
        let initial = self.constant(value, width).unwrap_or(Constant::Int(0));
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
        self.globals.insert(name, (meaning, name_form.span, width));
        Ok(())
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
