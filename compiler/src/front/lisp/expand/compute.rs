//! Macros that compute. The body runs on the reference evaluator, with the arguments as data.
//!
//! The program is not whole yet, so each macro becomes a small program of its own: its body, the
//! library, and the functions and globals that it mentions. A symbol from the arguments comes back
//! with its mark and its place. Any other gets the call's fresh mark, which keeps it hygienic.

use super::names::{Body, Macro, Names, Takes};
use super::{Level, Pass, Stopped};
use crate::front::evaluate::{Computer, Memory, Provenance, Value};
use crate::front::lisp::syntax::{
    Dialect, Form, FormKind, List, Mark, Name, Prefix, VECTOR, number_named, split_dotted,
};
use crate::front::tree::{Array, ArrayId, FunctionId, Program};
use crate::support::diagnostic::Report;
use crate::support::limits::MAX_DEPTH;
use crate::support::source::Span;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};
use std::num::NonZeroU32;
use std::rc::Rc;

/// The resolver, which comes after the expander and so is handed in. It takes the library's forms,
/// the globals, and the functions, of which the last is the macro's body.
pub type Compile = fn(&Names, [&[Form]; 3], &mut Report) -> Option<Compiled>;

pub struct Compiled {
    pub program: Program,
    pub entry: FunctionId,
    /// The array that holds each symbol's name.
    pub symbols: FxHashMap<Rc<str>, ArrayId>,
}

enum Definition {
    AsWritten(Form),
    Expanded(Form),
}

/// What macros may use, and those that are ready to run. A macro is known by its address.
pub struct Workshop {
    compile: Compile,
    computer: Computer,
    functions: FxHashMap<Name, Definition>,
    globals: IndexMap<Name, Form>,
    macros: Vec<Rc<Macro>>,
    ready: FxHashMap<*const Macro, (Compiled, Memory)>,
    in_preparation: FxHashSet<*const Macro>,
}

fn defined_name(form: &Form) -> Option<Name> {
    form.list()?.get(1)?.name().filter(|name| name.mark != Mark::Library)
}

impl Workshop {
    pub fn new(compile: Compile) -> Self {
        let (computer, functions, globals, macros, ready, in_preparation) = Default::default();
        Self { compile, computer, functions, globals, macros, ready, in_preparation }
    }

    /// A macro may call a function that stands after the macro's own call.
    pub fn foresee(&mut self, form: &Form) {
        if let Some(name) = defined_name(form)
            && form.call().is_some_and(|(head, _)| &*head.text == "defun")
        {
            self.functions.entry(name).or_insert(Definition::AsWritten(form.clone()));
        }
    }

    pub fn note_function(&mut self, form: &Form) {
        self.functions
            .extend(defined_name(form).map(|name| (name, Definition::Expanded(form.clone()))));
    }

    pub fn note_global(&mut self, form: &Form) {
        self.globals.extend(defined_name(form).map(|name| (name, form.clone())));
    }

    pub fn note_macro(&mut self, definition: &Rc<Macro>) {
        self.macros.push(definition.clone());
    }
}

impl Pass<'_, '_> {
    /// The form that a call yields. `mark` is the call's own.
    pub(super) fn compute(
        &mut self,
        definition: &Macro,
        call: &Form,
        arguments: &[&[Form]],
        mark: Mark,
    ) -> Result<Form, Stopped> {
        self.prepare(definition)?;
        let Workshop { ready, computer, .. } = &mut self.workshop;
        let (compiled, memory) =
            ready.get_mut(&std::ptr::from_ref(definition)).expect("it is prepared");
        let made = Form { kind: FormKind::Int(0), span: call.span, mark };
        let mut bridge =
            Bridge { compiled, memory, originals: vec![], made, budget: &mut self.budget };
        let values =
            definition.parameters.values().zip(arguments).map(
                |(parameter, forms)| match parameter.0 {
                    Takes::One => bridge.value(&forms[0]),
                    Takes::Rest => bridge.list(forms, None),
                },
            );
        let values = values.collect();
        let Compiled { program, entry, .. } = &*bridge.compiled;
        let what = format!("the macro `{}`", definition.name);
        let error = |title: String, label: &str| self.names.error(call, title, label);
        let error = match computer.call(program, bridge.memory, *entry, values) {
            Err(refusal) => refusal.explain(&what, error),
            Ok(value) => match bridge.form(value, 0) {
                Ok(form) => return Ok(form),
                Err(NoForm::TooLarge) => return Err(self.too_large(call)),
                Err(NoForm::TooDeep) => return Err(self.too_deep(call)),
                Err(NoForm::Function) => {
                    error(format!("{what} yields a function, which is no form"), "in this call")
                        .help("yield its name, or a quoted `(lambda …)`")
                }
            },
        };
        self.report.add(error);
        Ok(Form { kind: FormKind::Int(0), ..*call })
    }

    /// The errors in a macro's body are reported even if nothing calls it.
    pub(super) fn check_unused_macros(&mut self) -> Result<(), Stopped> {
        self.workshop.macros.clone().iter().try_for_each(|definition| self.prepare(definition))
    }

    fn prepare(&mut self, definition: &Macro) -> Result<(), Stopped> {
        let (Body::Code(body), key) = (&definition.body, std::ptr::from_ref(definition)) else {
            return Ok(());
        };
        if self.workshop.ready.contains_key(&key) {
            return Ok(());
        }
        let place = Form { span: definition.span, ..definition.pattern.clone() };
        // The core dialect has no lists, so the program must be tried again in the full one.
        if self.names.dialect == Dialect::Core || !self.workshop.in_preparation.insert(key) {
            let title = format!("the macro `{}` is needed to compute itself", definition.name);
            let error =
                self.names.error(&place, title, "its body, or a function that it calls, uses it");
            return Err(self.stop(error.help("use it only in the forms that it yields")));
        }
        let parameter = |(name, &(_, span)): (&Name, &(Takes, Span))| Form {
            kind: FormKind::Symbol(name.text.clone()),
            span,
            mark: name.mark,
        };
        let parameters = place.with_items(definition.parameters.iter().map(parameter).collect());
        let header = [
            place.keyword("defun"),
            Form { mark: Mark::User, ..place.keyword("macro body") },
            parameters,
        ];
        let entry = self.expand_aside(&place.with_items([&header, &body[..]].concat()))?;
        let (globals, mut functions) = self.needs_of(&entry)?;
        let in_library = |form: &&Form| defined_name(form).is_none();
        functions.splice(..0, self.functions.iter().filter(in_library).cloned());
        functions.push(entry);
        let parts = [&self.library[..], &globals, &functions];
        let compiled =
            (self.workshop.compile)(&self.names, parts, &mut self.report).ok_or(Stopped)?;
        self.workshop.ready.insert(key, (compiled, Memory::default()));
        Ok(())
    }

    /// Expands a function ahead of its turn, leaving no definition behind.
    fn expand_aside(&mut self, function: &Form) -> Result<Form, Stopped> {
        let count = self.functions.len();
        let expanded = self.after(function, 3, Level::Inner);
        for nested in self.functions.split_off(count) {
            defined_name(&nested).map(|name| self.defined.remove(&name));
        }
        expanded
    }

    /// The globals and the functions that `entry` mentions, and those that they mention.
    fn needs_of(&mut self, entry: &Form) -> Result<(Vec<Form>, Vec<Form>), Stopped> {
        let (mut wanted, mut functions) = (IndexSet::new(), vec![]);
        self.mentions(entry, 0, &mut wanted);
        for index in 0.. {
            let Some(name) = wanted.get_index(index).cloned() else { break };
            if let Some(global) = self.workshop.globals.get(&name) {
                self.mentions(global, 0, &mut wanted);
            }
            let function = match self.workshop.functions.get(&name) {
                Some(Definition::Expanded(form)) => form.clone(),
                Some(Definition::AsWritten(form)) => self.expand_aside(&form.clone())?,
                None => continue,
            };
            self.mentions(&function, 0, &mut wanted);
            functions.push(function);
        }
        let globals = self.workshop.globals.iter().filter(|(name, _)| wanted.contains(*name));
        Ok((globals.map(|(_, form)| form.clone()).collect(), functions))
    }

    /// Adds what each name may stand for, in a form inside so many backquotes.
    fn mentions(&self, form: &Form, depth: usize, found: &mut IndexSet<Name>) {
        match &form.kind {
            FormKind::List(items)
                if depth > 0 || items.first().and_then(Form::symbol) != Some("quote") =>
            {
                items.iter().for_each(|item| self.mentions(item, depth, found));
            }
            FormKind::Prefixed(prefix, inner) => {
                self.mentions(&inner[0], prefix.depth_inside(depth), found)
            }
            _ => form
                .name()
                .filter(|_| depth == 0)
                .iter()
                .for_each(|name| found.extend(self.names.candidates(name))),
        }
    }
}

enum NoForm {
    TooLarge,
    TooDeep,
    Function,
}

/// Turns forms into values and back, for one call.
struct Bridge<'a> {
    compiled: &'a mut Compiled,
    memory: &'a mut Memory,
    /// The place and the mark of each symbol and list of the arguments.
    originals: Vec<(Span, Mark)>,
    /// The place and the mark of all that the macro makes.
    made: Form,
    budget: &'a mut usize,
}

impl Bridge<'_> {
    fn value(&mut self, form: &Form) -> Value {
        self.originals.push((form.span, form.mark));
        let provenance = NonZeroU32::new(self.originals.len() as u32);
        match &form.kind {
            FormKind::Int(number) => Value::Number(*number),
            FormKind::Text(bytes) => Value::Reference { array: self.array(bytes), offset: 0 },
            FormKind::Symbol(text) => match number_named(text) {
                Some(number) => Value::Number(number),
                None => Value::Symbol(self.symbol(text), provenance),
            },
            FormKind::List(items) => self.list(items, provenance),
            FormKind::Prefixed(prefix, inner) => {
                self.list(&[form.keyword(prefix.word()), inner[0].clone()], provenance)
            }
        }
    }

    fn list(&mut self, items: &[Form], provenance: Provenance) -> Value {
        let (items, tail) = split_dotted(items);
        let mut list = tail.map_or(Value::Empty, |tail| self.value(tail));
        for (index, item) in items.iter().enumerate().rev() {
            let fields = [self.value(item), list];
            list =
                Value::Pair(self.memory.heap.allocate(fields), provenance.filter(|_| index == 0));
        }
        list
    }

    fn array(&mut self, bytes: &[u8]) -> ArrayId {
        let (text, length) = (Some(bytes.to_vec()), bytes.len() as u32 + 1);
        self.compiled.program.arrays.push(Array {
            text,
            length,
            name: None,
            span: self.made.span,
            is_trusted: false,
        })
    }

    fn symbol(&mut self, text: &Rc<str>) -> ArrayId {
        let known = self.compiled.symbols.get(text).copied();
        let name = known.unwrap_or_else(|| self.array(text.as_bytes()));
        self.compiled.symbols.insert(text.clone(), name);
        name
    }

    fn form(&mut self, value: Value, depth: usize) -> Result<Form, NoForm> {
        *self.budget = self.budget.checked_sub(1).ok_or(NoForm::TooLarge)?;
        let (kind, provenance) = match value {
            _ if depth > MAX_DEPTH => return Err(NoForm::TooDeep),
            Value::Number(number) => (FormKind::Int(number), None),
            Value::Reference { array, offset } => {
                (FormKind::Text(self.text(array, offset).into()), None)
            }
            Value::Symbol(name, provenance) => {
                (FormKind::Symbol(self.compiled.program.symbol_name(name).into()), provenance)
            }
            Value::Empty => (FormKind::List(List::new(vec![])), None),
            Value::Pair(_, provenance) => (self.items(value, depth)?, provenance),
            Value::Vector(id) => {
                let items = self.memory.heap[id].to_vec();
                let list = self.memory.list(&items);
                let items = vec![self.made.keyword(VECTOR), self.form(list, depth + 1)?];
                (FormKind::List(List::new(items)), None)
            }
            Value::Function(_) | Value::Closure(..) | Value::Cell(_) => {
                return Err(NoForm::Function);
            }
        };
        let original = provenance.and_then(|number| self.originals.get(number.get() as usize - 1));
        let &(span, mark) = original.unwrap_or(&(self.made.span, self.made.mark));
        let mark = if matches!(&kind, FormKind::Symbol(text) if &**text == VECTOR) {
            Mark::Library
        } else {
            mark
        };
        Ok(Form { kind, span, mark })
    }

    /// A literal keeps any zeros inside it.
    fn text(&self, array: ArrayId, offset: i32) -> &[u8] {
        let cells = &self.memory.arrays[array];
        match self.compiled.program.arrays[array].text {
            Some(_) if offset == 0 => &cells[..cells.len() - 1],
            _ => self.memory.text(array, offset),
        }
    }

    fn items(&mut self, mut list: Value, depth: usize) -> Result<FormKind, NoForm> {
        let mut items = vec![];
        while let Value::Pair(pair, _) = list {
            items.push(self.form(self.memory.heap[pair][0], depth + 1)?);
            list = self.memory.heap[pair][1];
        }
        if list != Value::Empty {
            items.extend([self.made.keyword("."), self.form(list, depth + 1)?]);
        }
        let is_sign =
            |prefix: &Prefix| items.len() == 2 && items[0].symbol() == Some(prefix.word());
        Ok(match [Prefix::Backquote, Prefix::Comma, Prefix::CommaAt].into_iter().find(is_sign) {
            Some(prefix) => FormKind::Prefixed(prefix, List::new(items.split_off(1))),
            None => FormKind::List(List::new(items)),
        })
    }
}
