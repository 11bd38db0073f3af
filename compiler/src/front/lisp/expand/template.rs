//! Macro definitions: their parameter patterns, and the filling of their templates.

use super::names::{Macro, Names, Parameters, Takes};
use crate::front::lisp::builtins::{MANY, arity_mismatch};
use crate::front::lisp::syntax::{AsWritten, Form, FormKind, Mark, Prefix, View};
use crate::support::diagnostic::{Diagnostic, nearest};

const REST: &str = "&rest";

impl Macro {
    pub fn new(
        name: &Form,
        pattern: &Form,
        body: &Form,
        names: &Names,
    ) -> Result<Self, Diagnostic> {
        let mut parameters = Parameters::new();
        collect_parameters(pattern, &mut parameters, names)?;
        let FormKind::Prefixed(Prefix::Backquote, template) = &body.kind else {
            let error = names.error(body, "a macro's body must be a template", "no backquote here");
            return Err(
                error.help("write a backquote before it, and a comma before each parameter")
            );
        };
        let definition = Self {
            name: name.symbol().unwrap_or_default().into(),
            span: name.span,
            in_library: name.mark == Mark::Library,
            pattern: pattern.clone(),
            parameters,
            template: template[0].clone(),
        };
        if let FormKind::Prefixed(Prefix::CommaAt, _) = template[0].kind {
            let error =
                names.error(&template[0], "`,@` must stand in a list", "no list is around it");
            return Err(error.help("wrap it in `(do …)`"));
        }
        definition.check(&definition.template, names)?;
        Ok(definition)
    }

    /// Makes sure that every comma stands before a parameter of the right kind.
    fn check(&self, form: &Form, names: &Names) -> Result<(), Diagnostic> {
        match &form.kind {
            FormKind::List(items) => items.iter().try_for_each(|item| self.check(item, names)),
            FormKind::Prefixed(Prefix::Backquote, _) => Err(names
                .error(form, "a template inside a template", "this backquote is already inside one")
                .help("define each macro at the top level")),
            FormKind::Prefixed(prefix, inner) => {
                let inner = &inner[0];
                let text = inner.symbol().unwrap_or_default();
                match inner.name().and_then(|name| self.parameters.get(&name)) {
                    Some(Takes::Rest) if *prefix == Prefix::Comma => Err(names
                        .error(form, format!("`{text}` holds several forms"), "a comma inserts one")
                        .help(format!("write `,@{text}`"))),
                    Some(_) => Ok(()),
                    None => {
                        let title = "only a parameter may follow a comma";
                        let label = format!("not a parameter of `{}`", self.name);
                        let near = nearest(text, self.parameters.keys().map(|name| &*name.text));
                        Err(names.error(inner, title, &label).help(match near {
                            Some(near) => format!("did you mean `{near}`?"),
                            None => "a template computes nothing; remove the comma".into(),
                        }))
                    }
                }
            }
            _ => Ok(()),
        }
    }

    /// The forms of `call` that each parameter stands for.
    pub fn arguments<'a>(
        &self,
        call: &'a Form,
        names: &Names,
    ) -> Result<Vec<&'a [Form]>, Diagnostic> {
        let mut arguments = vec![];
        let given = &call.list().unwrap_or_default()[1..];
        match bind(&self.pattern, call, given, &mut arguments) {
            Ok(()) => Ok(arguments),
            Err((form, label)) => {
                let title = format!("wrong arguments for `{}`", self.name);
                let error =
                    names.error(form, title, &label).help(format!("write `{}`", self.usage()));
                Err(if self.in_library { error } else { error.label(self.span, "defined here") })
            }
        }
    }

    fn usage(&self) -> String {
        let name = Form { kind: FormKind::Symbol(self.name.clone()), ..self.pattern };
        let items = [&[name], self.pattern.list().unwrap_or_default()].concat();
        let text = AsWritten.dump(&[self.pattern.with_items(items)]).to_string();
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// Copies the template with `mark` on everything but the arguments. Each form made is taken
    /// from `budget`, and the result is `None` if that runs out.
    pub fn fill(&self, arguments: &[&[Form]], mark: Mark, budget: &mut usize) -> Option<Form> {
        let mut filled = vec![];
        self.fill_into(&self.template, arguments, mark, budget, &mut filled)?;
        filled.pop()
    }

    fn fill_into(
        &self,
        form: &Form,
        arguments: &[&[Form]],
        mark: Mark,
        budget: &mut usize,
        filled: &mut Vec<Form>,
    ) -> Option<()> {
        *budget = budget.checked_sub(1)?;
        match &form.kind {
            FormKind::Prefixed(prefix, inner) => {
                let parameter = inner[0].name().and_then(|name| self.parameters.get_full(&name));
                let (index, _, takes) = parameter.expect("the template has been checked");
                let forms = match (prefix, takes, arguments[index]) {
                    (Prefix::CommaAt, Takes::One, one) => one[0].list().unwrap_or(one),
                    (.., forms) => forms,
                };
                *budget = budget.checked_sub(forms.len())?;
                filled.extend_from_slice(forms);
            }
            FormKind::List(template) => {
                let mut items = Vec::with_capacity(template.len());
                for item in template.iter() {
                    self.fill_into(item, arguments, mark, budget, &mut items)?;
                }
                filled.push(Form { mark, ..form.with_items(items) });
            }
            _ => filled.push(Form { mark, ..form.clone() }),
        }
        Some(())
    }
}

/// Splits a pattern into its fixed part and the name after `&rest`.
fn split(pattern: &[Form]) -> (&[Form], Option<&Form>) {
    match pattern {
        [fixed @ .., marker, rest] if marker.symbol() == Some(REST) => (fixed, Some(rest)),
        _ => (pattern, None),
    }
}

fn collect_parameters(
    pattern: &Form,
    found: &mut Parameters,
    names: &Names,
) -> Result<(), Diagnostic> {
    let malformed = |form: &Form, label: &str| {
        let error = names.error(form, "malformed macro parameters", label);
        error.help("write a list of different names, which may end in `&rest name`")
    };
    let (fixed, rest) =
        split(pattern.list().ok_or_else(|| malformed(pattern, "this is not a list"))?);
    let parameters = fixed.iter().map(|form| (form, Takes::One));
    for (form, takes) in parameters.chain(rest.map(|form| (form, Takes::Rest))) {
        match form.name() {
            None if form.list().is_some() && takes == Takes::One => {
                collect_parameters(form, found, names)?;
            }
            None => return Err(malformed(form, &format!("this is {}", form.description()))),
            Some(name) if name.text.starts_with('&') => {
                return Err(malformed(form, "only `&rest` is known, and one last name follows it"));
            }
            Some(name) if found.contains_key(&name) => {
                return Err(malformed(form, "this name is used twice"));
            }
            Some(name) => _ = found.insert(name, takes),
        }
    }
    Ok(())
}

/// Matches `given`, the items of `whole`, against a pattern. A failure is a form and its label.
fn bind<'a>(
    pattern: &Form,
    whole: &'a Form,
    given: &'a [Form],
    arguments: &mut Vec<&'a [Form]>,
) -> Result<(), (&'a Form, String)> {
    let (fixed, rest) = split(pattern.list().unwrap_or_default());
    let most = if rest.is_some() { MANY } else { fixed.len() };
    if !(fixed.len()..=most).contains(&given.len()) {
        return Err((whole, format!("this {}", arity_mismatch(fixed.len(), most, given.len()))));
    }
    for (parameter, argument) in fixed.iter().zip(given) {
        match (parameter.list(), argument.list()) {
            (None, _) => arguments.push(std::slice::from_ref(argument)),
            (Some(_), Some(items)) => bind(parameter, argument, items, arguments)?,
            (Some(_), None) => return Err((argument, "this must be a list".into())),
        }
    }
    arguments.extend(rest.map(|_| &given[fixed.len()..]));
    Ok(())
}
