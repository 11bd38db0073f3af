//! What a name means at a stop: the same as it would in the source, on the line in hand.

use super::command::Cell;
use super::timeline::Moment;
use crate::object::map::Symbol;
use crate::tools::view::View;
use tiny_lemon_vm::isa::Register;

pub enum Lookup<'a> {
    Found(&'a Symbol),
    /// The variables of that name, in other parts of the program.
    OutOfScope(Vec<&'a Symbol>),
    Register(Register),
    /// It is an address, or may be a label.
    NoVariable,
}

pub fn look_up<'a>(cell: &Cell, view: &View<'a>, now: &Moment) -> Result<Lookup<'a>, String> {
    let Cell::Name(name) = cell else { return Ok(Lookup::NoVariable) };
    if let Some(symbol) = in_sight(view, now).chain(view.lone_arrays()).find(|s| s.name == *name) {
        return Ok(Lookup::Found(symbol));
    }
    let all = || view.build.map.symbols.all.iter();
    let mut namesakes: Vec<_> = all().filter(|symbol| symbol.name == *name).collect();
    if namesakes.iter().any(|symbol| !symbol.in_library) {
        namesakes.retain(|symbol| !symbol.in_library);
    }
    if !namesakes.is_empty() {
        return Ok(Lookup::OutOfScope(namesakes));
    }
    // The cell of a macro's variable has a label with no number, which must not stand in for it.
    let is_private =
        |symbol: &&Symbol| symbol.name.rsplit_once('#').is_some_and(|(s, _)| s == name);
    match in_sight(view, now).chain(all()).find(is_private) {
        Some(private) => {
            Err(format!("no variable is named `{name}`: a macro has its own, `{}`", private.name))
        }
        None => Ok(register(name, view).map_or(Lookup::NoVariable, Lookup::Register)),
    }
}

/// `$A` is always a register, and `A` is one unless the program has taken that name.
fn register(name: &str, view: &View) -> Option<Register> {
    let is_label = || view.build.map.items.iter().any(|item| item.label.as_deref() == Some(name));
    let letter = name
        .strip_prefix('$')
        .map(str::to_uppercase)
        .or_else(|| (!is_label()).then(|| name.into()))?;
    Register::ALL.into_iter().find(|register| register.to_string() == letter)
}

/// Nearest first, so the first of each name hides the rest. A stop in the library is on the line
/// that called it, so the library's own variables come last.
pub fn in_sight<'a>(view: &View<'a>, now: &Moment) -> impl Iterator<Item = &'a Symbol> + use<'a> {
    let symbols = &view.build.map.symbols;
    let here = view.index.instruction_at(now.place()).and_then(|item| item.viewpoint.scope);
    let library = symbols.in_scope(here).filter(|symbol| symbol.in_library);
    let globals = symbols.all.iter().rev().filter(|symbol| symbol.is_global && !symbol.is_scoped);
    symbols.in_scope(now.calls.scope()).chain(globals).chain(library)
}
