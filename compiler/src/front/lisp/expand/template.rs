//! Macro definitions: their parameter patterns, and the filling of their templates.

use super::names::{Body, Macro, Names, Parameters, Takes};
use crate::front::lisp::builtins::{MANY, arity_mismatch};
use crate::front::lisp::syntax::{
    AsWritten, Dialect, Form, FormKind, Mark, Prefix, View, split_rest,
};
use crate::support::diagnostic::Diagnostic;

impl Macro {
    /// `parts` are the items of the `defmacro` form after the keyword.
    pub fn new(form: &Form, parts: &[Form], names: &Names) -> Result<Self, Diagnostic> {
        let [name, pattern, body @ ..] = parts else { unreachable!("the caller has counted") };
        let pattern = match pattern.symbol() {
            Some(_) => pattern.with_items(vec![pattern.keyword("&rest"), pattern.clone()]),
            None => pattern.clone(),
        };
        let mut parameters = Parameters::new();
        collect_parameters(&pattern, &mut parameters, names)?;
        let template = match body {
            [Form { kind: FormKind::Prefixed(Prefix::Backquote, template), .. }] => {
                Some(&template[0])
            }
            _ => None,
        };
        if let Some(splice @ Form { kind: FormKind::Prefixed(Prefix::CommaAt, _), .. }) = template {
            let error = names.error(splice, "`,@` must stand in a list", "no list is around it");
            return Err(error.help("wrap it in `(do …)`"));
        }
        // Filling a template is what running it would do, and is quicker.
        let (home, body) = match template.filter(|template| only_inserts(template, &parameters)) {
            Some(template) if template.mark == Mark::User => {
                (Mark::User, Body::Template(template.clone()))
            }
            Some(template) => (form.mark, Body::Template(template.clone())),
            None => (form.mark, Body::Code(body.to_vec())),
        };
        Ok(Self {
            name: name.symbol().unwrap_or_default().into(),
            span: name.span,
            in_library: name.mark == Mark::Library,
            home,
            pattern,
            parameters,
            body,
        })
    }

    /// The forms of `call` that each parameter stands for.
    pub fn arguments<'a>(
        &self,
        call: &'a Form,
        names: &Names,
    ) -> Result<Vec<&'a [Form]>, Diagnostic> {
        let mut arguments = vec![];
        let given = &call.list().unwrap_or_default()[1..];
        match bind(&self.pattern, call, given, names.dialect, &mut arguments) {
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
    pub fn fill(
        &self,
        template: &Form,
        arguments: &[&[Form]],
        mark: Mark,
        budget: &mut usize,
    ) -> Option<Form> {
        let mut filled = vec![];
        self.fill_into(template, arguments, mark, budget, &mut filled)?;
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
                let (index, _, (takes, _)) = parameter.expect("the template has been checked");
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
            // The `quote` that a sign stands for is the library's, wherever it is.
            _ if form.mark == Mark::Library && !self.in_library => filled.push(form.clone()),
            _ => filled.push(Form { mark, ..form.clone() }),
        }
        Some(())
    }
}

/// Whether each comma stands before a parameter that can be copied in as it is.
fn only_inserts(form: &Form, parameters: &Parameters) -> bool {
    match &form.kind {
        FormKind::List(items) => {
            let has_tail = matches!(&items[..], [.., dot, tail]
                if dot.symbol() == Some(".") && matches!(tail.kind, FormKind::Prefixed(..)));
            !has_tail && items.iter().all(|item| only_inserts(item, parameters))
        }
        FormKind::Prefixed(prefix, inner) => {
            let takes = inner[0].name().and_then(|name| parameters.get(&name));
            matches!(
                (prefix, takes),
                (Prefix::Comma, Some((Takes::One, _))) | (Prefix::CommaAt, Some(_))
            )
        }
        _ => true,
    }
}

/// Splits a pattern into its fixed part and the name that takes the rest.
fn split(pattern: &[Form], dialect: Dialect) -> (&[Form], Option<&Form>) {
    match pattern {
        [.., dot, _] if dot.symbol() == Some(".") && dialect == Dialect::Core => (pattern, None),
        _ => split_rest(pattern),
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
    let (fixed, rest) = split(
        pattern.list().ok_or_else(|| malformed(pattern, "this is not a list"))?,
        names.dialect,
    );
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
            Some(name) => _ = found.insert(name, (takes, form.span)),
        }
    }
    Ok(())
}

/// Matches `given`, the items of `whole`, against a pattern. A failure is a form and its label.
fn bind<'a>(
    pattern: &Form,
    whole: &'a Form,
    given: &'a [Form],
    dialect: Dialect,
    arguments: &mut Vec<&'a [Form]>,
) -> Result<(), (&'a Form, String)> {
    let (fixed, rest) = split(pattern.list().unwrap_or_default(), dialect);
    let most = if rest.is_some() { MANY } else { fixed.len() };
    if !(fixed.len()..=most).contains(&given.len()) {
        return Err((whole, format!("this {}", arity_mismatch(fixed.len(), most, given.len()))));
    }
    for (parameter, argument) in fixed.iter().zip(given) {
        match (parameter.list(), argument.list()) {
            (None, _) => arguments.push(std::slice::from_ref(argument)),
            (Some(_), Some(items)) => bind(parameter, argument, items, dialect, arguments)?,
            (Some(_), None) => return Err((argument, "this must be a list".into())),
        }
    }
    arguments.extend(rest.map(|_| &given[fixed.len()..]));
    Ok(())
}
