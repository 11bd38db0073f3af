//! Prints a value of the reference evaluator.

use crate::front::evaluate::{Memory, Value};
use crate::front::tree::Program;
use crate::support::pretty::quote;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// As the library's `display` does.
    Display,
    /// Strings are in quotes, and a function has its name and what it has captured.
    Inspect,
}

/// What is still to be printed. A stack of these keeps deep data off the native stack.
enum Task<'a> {
    Text(&'a str),
    /// `true` inside a closure, where another shows only its name: a local function holds itself.
    Value(Value, bool),
    /// What follows the first item of a list.
    Rest(Value, bool),
    Items(&'a [Value], bool),
}

/// Data may be circular, so the text ends in `…` once it has `most_bytes`.
pub fn printed(
    value: Value,
    program: &Program,
    memory: &Memory,
    style: Style,
    most_bytes: usize,
) -> Vec<u8> {
    let (mut text, mut tasks) = (vec![], vec![Task::Value(value, false)]);
    while let Some(task) = tasks.pop() {
        if text.len() >= most_bytes {
            text.extend("…".bytes());
            break;
        }
        match task {
            Task::Text(piece) => text.extend(piece.bytes()),
            Task::Rest(Value::Empty, _) | Task::Items([], _) => text.push(b')'),
            Task::Rest(Value::Pair(id, _), inside) | Task::Value(Value::Pair(id, _), inside) => {
                text.push(if matches!(task, Task::Rest(..)) { b' ' } else { b'(' });
                tasks.extend([
                    Task::Rest(memory.heap[id][1], inside),
                    Task::Value(memory.heap[id][0], inside),
                ]);
            }
            Task::Rest(tail, inside) => {
                tasks.extend([Task::Text(")"), Task::Value(tail, inside), Task::Text(" . ")])
            }
            Task::Items([first, rest @ ..], inside) => {
                let gap = if rest.is_empty() { "" } else { " " };
                tasks.extend([
                    Task::Items(rest, inside),
                    Task::Text(gap),
                    Task::Value(*first, inside),
                ]);
            }
            Task::Value(Value::Vector(id), inside) => {
                tasks.extend([Task::Items(&memory.heap[id], inside), Task::Text("#(")])
            }
            Task::Value(Value::Number(number), _) => text.extend(number.to_string().bytes()),
            Task::Value(Value::Empty, _) => text.extend(b"()"),
            Task::Value(Value::Symbol(name, _), _) => text.extend(memory.text(name, 0)),
            Task::Value(Value::Reference { array, offset }, _) => match style {
                Style::Display => text.extend(memory.text(array, offset)),
                Style::Inspect => text.extend(quote(memory.text(array, offset)).bytes()),
            },
            Task::Value(cell @ Value::Cell(_), inside) => {
                tasks.push(Task::Value(memory.contents(cell), inside))
            }
            Task::Value(_, _) if style == Style::Display => text.extend(b"#<function>"),
            Task::Value(value @ (Value::Function(id) | Value::Closure(id, _)), inside) => {
                let function = &program.functions[id];
                text.extend(format!("#<function {}", function.name).bytes());
                tasks.push(Task::Text(">"));
                let cells =
                    value.object().filter(|_| !inside).map_or(&[][..], |cells| &memory.heap[cells]);
                for (&local, &cell) in function.linkage.captures.iter().zip(cells).rev() {
                    let name = function.locals[local].as_ref().map_or("", |local| &local.name);
                    tasks.extend([
                        Task::Value(cell, true),
                        Task::Text("="),
                        Task::Text(name),
                        Task::Text(" "),
                    ]);
                }
            }
        }
    }
    text
}
