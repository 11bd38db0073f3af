//! The printed form of the IR.

use super::{Edge, Exit, FunctionId, Instr, Op, Operand, Program, Test, Value, Variable};
use crate::front::tree::{self, Array};
use crate::support::origin::Author;
use crate::support::stage::Dump;

impl Variable {
    pub fn name(self, tree: &tree::Program) -> Option<&str> {
        match self {
            Self::Local(function, local) => {
                Some(&tree.functions[function].locals[local].as_ref()?.name)
            }
            Self::Global(global) => Some(&tree.globals[global].name),
        }
    }
}

/// Where the names in a dump come from.
pub trait Names {
    fn of_function(&self, author: Author) -> String;
    fn of_variable(&self, variable: Variable) -> Option<&str>;
}

impl Names for tree::Program {
    fn of_function(&self, author: Author) -> String {
        author.owner(self).name
    }

    fn of_variable(&self, variable: Variable) -> Option<&str> {
        variable.name(self)
    }
}

impl Op {
    /// The word that it is printed as, for one that names no variable, function or text.
    pub fn mnemonic(self) -> String {
        match self {
            Self::Binary(op) => format!("{op:?}").to_lowercase(),
            Self::SignExtend(bytes) => format!("i{}", 8 * bytes),
            Self::LastCell => "last-cell".into(),
            Self::PortIn => "port-in".into(),
            Self::PortOut => "port-out".into(),
            Self::MaskInterrupts(true) => "mask-interrupts".into(),
            Self::MaskInterrupts(false) => "unmask-interrupts".into(),
            op => format!("{op:?}").to_lowercase(),
        }
    }
}

impl Array {
    /// What reports call it: its text, cut short, or the form that made it.
    pub fn describe(&self) -> String {
        self.text.as_deref().map_or_else(|| format!("(makestring {})", self.length - 1), quote)
    }
}

/// A text as a string literal, cut short.
pub fn quote(text: &[u8]) -> String {
    const SHOWN: usize = 24;
    let text = String::from_utf8_lossy(text);
    let dots = if text.chars().nth(SHOWN).is_some() { "..." } else { "" };
    format!("{:?}{dots}", text.chars().take(SHOWN).collect::<String>())
}

impl Program {
    pub fn dump(&self, names: &dyn Names) -> Dump {
        self.dump_with(names, |_, _| None)
    }

    /// `note` may give a comment for each value.
    pub fn dump_with(
        &self,
        names: &dyn Names,
        note: impl Fn(FunctionId, Value) -> Option<String>,
    ) -> Dump {
        let mut dump = Dump::default();
        for (id, array) in self.arrays.iter_enumerated() {
            dump.line(format!("array a{} = {}", id.index(), array.describe()), Some(array.span));
        }
        let (printer, users) =
            (Printer { program: self, names, id: self.main }, self.global_users());
        for (id, global) in self.globals.iter_enumerated().filter(|(id, _)| !users[*id].is_empty())
        {
            let name = printer.variable(Variable::Global(id));
            dump.line(format!("global {name} = {}", printer.operand(global.initial)), None);
        }
        for id in self.functions.indices() {
            if !dump.lines.is_empty() {
                dump.line("", None);
            }
            Printer { id, ..printer }.function(&mut dump, |value| note(id, value));
        }
        dump
    }
}

struct Printer<'a> {
    program: &'a Program,
    names: &'a dyn Names,
    id: FunctionId,
}

impl Printer<'_> {
    fn function(&self, dump: &mut Dump, note: impl Fn(Value) -> Option<String>) {
        let function = &self.program.functions[self.id];
        let kind = if self.program.handler == Some(self.id) { "interrupt" } else { "function" };
        dump.line(format!("{kind} {}", self.name(self.id)), None);
        let noted = |text: String, note: Option<String>| match note {
            Some(note) => format!("{text:39} ; {note}"),
            None => text,
        };
        for (id, block) in function.blocks.iter_enumerated() {
            let params = block.params.iter().map(|&param| param.into()).collect();
            let notes: Vec<_> = block.params.iter().filter_map(|&param| note(param)).collect();
            let heading = format!("  {}:", self.edge(&Edge { target: id, args: params }));
            dump.line(noted(heading, (!notes.is_empty()).then(|| notes.join("; "))), None);
            for instr in &block.instrs {
                let note = note(instr.result).filter(|_| has_result(instr.op));
                dump.line(noted(format!("    {}", self.instr(instr)), note), instr.origin.span);
            }
            dump.line(format!("    {}", self.exit(&block.exit)), block.origin.span);
        }
    }

    fn name(&self, id: FunctionId) -> String {
        self.names.of_function(self.program.functions[id].author)
    }

    fn variable(&self, variable: Variable) -> String {
        match (self.names.of_variable(variable), variable) {
            (None, Variable::Local(_, local)) => format!("#{}", local.index()),
            (name, _) => name.unwrap_or_default().into(),
        }
    }

    fn operand(&self, operand: Operand) -> String {
        match operand {
            Operand::Value(value) => {
                let variable = self.program.functions[self.id].values[value].variable;
                match variable.and_then(|variable| self.names.of_variable(variable)) {
                    Some(name) => format!("v{}.{name}", value.index()),
                    None => format!("v{}", value.index()),
                }
            }
            Operand::Int(number) => number.to_string(),
            Operand::Address(array, 0) => format!("a{}", array.index()),
            Operand::Address(array, offset) => format!("a{}{offset:+}", array.index()),
        }
    }

    fn list(&self, operands: &[Operand]) -> String {
        operands.iter().map(|&operand| self.operand(operand)).collect::<Vec<_>>().join(", ")
    }

    fn edge(&self, edge: &Edge) -> String {
        match &edge.args[..] {
            [] => format!("b{}", edge.target.index()),
            args => format!("b{}({})", edge.target.index(), self.list(args)),
        }
    }

    fn instr(&self, instr: &Instr) -> String {
        let args = self.list(&instr.args);
        let text = match instr.op {
            Op::Get(variable) => format!("get {}", self.variable(variable)),
            Op::Set(variable) => format!("set {}, {args}", self.variable(variable)),
            Op::Call(callee) => format!("call {}({args})", self.name(callee)),
            Op::PrintText(id) => {
                format!("print {:?}", String::from_utf8_lossy(&self.program.texts[id]))
            }
            Op::Asm(id) => format!("asm {}({args})", id.index()),
            op => format!("{} {args}", op.mnemonic()).trim_end().into(),
        };
        if has_result(instr.op) {
            format!("{} = {text}", self.operand(instr.result.into()))
        } else {
            text
        }
    }

    fn exit(&self, exit: &Exit) -> String {
        match exit {
            Exit::Jump(edge) => format!("jump {}", self.edge(edge)),
            Exit::Branch(test, [left, right], [yes, no]) => {
                let (left, right) = (self.operand(*left), self.operand(*right));
                let sign = if *test == Test::Equal { "=" } else { "<" };
                format!("if {left} {sign} {right} then {} else {}", self.edge(yes), self.edge(no))
            }
            Exit::Return(operand) => format!("return {}", self.operand(*operand)),
            Exit::TailCall(callee, args) => {
                format!("tail-call {}({})", self.name(*callee), self.list(args))
            }
            Exit::Halt => "halt".into(),
            Exit::Fault(fault) => format!("fault \"{fault}\""),
        }
    }
}

fn has_result(op: Op) -> bool {
    use Op::*;
    !matches!(op, Store | Set(_) | PrintChar | PrintText(_) | PortOut | MaskInterrupts(_))
}
