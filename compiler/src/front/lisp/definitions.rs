//! `-D NAME=VALUE` is a `defconst` before the program, and the program's own for that name gives way.

use super::syntax::{Form, FormKind, List, Name};
use rustc_hash::FxHashSet;

/// `forms` are expanded, and start with the `given` definitions.
pub fn drop_overridden(forms: &mut Vec<Form>, given: usize) {
    let own = forms.split_off(given.min(forms.len()));
    let mut names = forms.iter().filter_map(constant_name).collect();
    forms.extend(without(&own, &mut names));
}

/// Only the first definition of each name goes, so that a second is still an error.
fn without(forms: &[Form], names: &mut FxHashSet<Name>) -> Vec<Form> {
    let keep = |form: &Form| match form.list() {
        _ if constant_name(form).is_some_and(|name| names.remove(&name)) => None,
        Some(items @ [head, ..]) if head.symbol() == Some("do") && !names.is_empty() => {
            Some(Form { kind: FormKind::List(List::new(without(items, names))), ..*form })
        }
        _ => Some(form.clone()),
    };
    forms.iter().filter_map(keep).collect()
}

fn constant_name(form: &Form) -> Option<Name> {
    let [head, name, _] = form.list()? else { return None };
    name.name().filter(|_| head.symbol() == Some("defconst"))
}
