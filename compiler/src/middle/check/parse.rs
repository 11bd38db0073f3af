//! Reads the printed form of the IR, so that a test can give a pass a few lines of text.
//!
//! The first function is the main one, and one whose name starts with `lib-` is in the library. A
//! variable with no `global` line is a local. Bad text is a mistake in a test, and panics.

use crate::front::tree::{self, Array};
use crate::middle::ssa::{Args, Binary, BlockId, Edge, Exit, Function, FunctionId, Global, Instr};
use crate::middle::ssa::{Names, Op, Operand, Program, Test, Value, Variable};
use crate::support::fault::Fault;
use crate::support::origin::{Author, Origin};
use crate::support::source::Span;
use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;

/// The names in a text, by which the program can be printed again.
#[derive(Default)]
pub struct Spellings {
    functions: IndexSet<String>,
    globals: IndexSet<String>,
    locals: IndexSet<String>,
}

impl Names for Spellings {
    fn of_function(&self, author: Author) -> String {
        match author {
            Author::Function(id) => self.functions[id.index()].clone(),
            Author::Routine(name) => name.into(),
        }
    }

    fn of_variable(&self, variable: Variable) -> Option<&str> {
        Some(match variable {
            Variable::Global(id) => &self.globals[id.index()],
            Variable::Local(_, id) => &self.locals[id.index()],
        })
    }
}

struct Parser {
    program: Program,
    names: Spellings,
    /// One more than the highest value in the text. Results that are not shown come after it.
    values: usize,
}

pub fn parse(text: &str) -> (Program, Spellings) {
    let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty());
    let named =
        lines().filter_map(|l| l.strip_prefix("function ").or(l.strip_prefix("interrupt ")));
    let names = Spellings { functions: named.map(String::from).collect(), ..Default::default() };
    let (functions, globals, arrays, texts) = Default::default();
    let program = Program { functions, main: 0.into(), handler: None, globals, arrays, texts };
    let digits =
        text.split('v').filter_map(|rest| rest.split(|c: char| !c.is_ascii_digit()).next());
    let values = digits.filter_map(|digits| digits.parse().ok()).max().map_or(0, |n: usize| n + 1);
    let mut parser = Parser { program, names, values };
    lines().for_each(|line| parser.line(line));
    (parser.program, parser.names)
}

fn number<T: std::str::FromStr>(word: &str) -> T {
    word.parse().unwrap_or_else(|_| panic!("`{word}` is no number"))
}

/// The text between a line's quotes.
fn quoted(line: &str) -> Option<Vec<u8>> {
    let inside = line.split_once('"')?.1.rsplit_once('"')?.0;
    Some(inside.replace("\\n", "\n").replace("\\\"", "\"").into_bytes())
}

impl Parser {
    fn function(&mut self) -> &mut Function {
        self.program.functions.last_mut().expect("code lies in a function")
    }

    fn line(&mut self, line: &str) {
        let code = line.split([';', '"']).next().unwrap_or_default().trim_end();
        let words: Vec<_> =
            code.split([' ', ',', '(', ')', ':']).filter(|w| !w.is_empty()).collect();
        match words[..] {
            ["array", _, "=", ref rest @ ..] => {
                let text = quoted(line);
                let length = text.as_ref().map_or_else(|| number(rest[1]), |t| t.len() as u32) + 1;
                let span = Span::new(0.into(), 0..0);
                self.program.arrays.push(Array {
                    text,
                    length,
                    name: None,
                    span,
                    is_trusted: false,
                });
            }
            ["global", name, "=", initial] => {
                let initial = self.operand(initial);
                self.names.globals.insert(name.into());
                self.program.globals.push(Global { initial, shared: false });
            }
            [kind @ ("function" | "interrupt"), ..] => {
                let author = Author::Function(self.program.functions.len().into());
                let in_library = words[1].starts_with("lib-");
                let (blocks, values) =
                    (IndexVec::new(), index_vec![Default::default(); self.values]);
                let id = self.program.functions.push(Function {
                    author,
                    in_library,
                    levels: 1.0,
                    blocks,
                    values,
                });
                self.program.handler = self.program.handler.or((kind == "interrupt").then_some(id));
            }
            [_, ref params @ ..] if code.ends_with(':') => {
                let params = self.operands(params).iter().filter_map(|p| p.value()).collect();
                let origin = Origin { author: self.function().author, ..Origin::routine("") };
                let block = self.function().new_block(origin);
                self.function().blocks[block].params = params;
            }
            [result, "=", ref rest @ ..] => {
                let result = self.operand(result).value().expect("a result is a value");
                self.instr(Some(result), rest, line);
            }
            _ => match self.exit(&words, line) {
                Some(exit) => self.function().blocks.last_mut().expect("a block").exit = exit,
                None => self.instr(None, &words, line),
            },
        }
    }

    fn instr(&mut self, result: Option<Value>, words: &[&str], line: &str) {
        use Binary::*;
        let binaries = [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr].map(Op::Binary);
        let others = [Op::Copy, Op::Load, Op::Store, Op::LastCell, Op::PortIn, Op::PortOut];
        let terminal = [Op::ReadChar, Op::PrintChar, Op::ReadNumber, Op::PrintNumber];
        let masks = [true, false].map(Op::MaskInterrupts);
        let mut plain = (binaries.into_iter().chain(others).chain(terminal).chain(masks))
            .chain([1, 2, 3, 4].map(Op::SignExtend));
        let (op, args) = match *words {
            ["get", name] => (Op::Get(self.variable(name)), &[][..]),
            ["set", name, ref args @ ..] => (Op::Set(self.variable(name)), args),
            ["call", name, ref args @ ..] => (Op::Call(self.callee(name)), args),
            ["asm", id, ref args @ ..] => (Op::Asm(number::<usize>(id).into()), args),
            ["print"] => (Op::PrintText(self.program.texts.push(quoted(line).unwrap())), &[][..]),
            _ => (plain.find(|op| op.mnemonic() == words[0]).expect(line), &words[1..]),
        };
        let args = self.operands(args);
        let function = self.function();
        let result = result.unwrap_or_else(|| function.new_value(None));
        let block = function.blocks.last_mut().expect("code lies in a block");
        block.instrs.push(Instr { result, op, args, origin: block.origin });
    }

    fn exit(&mut self, words: &[&str], line: &str) -> Option<Exit> {
        Some(match *words {
            ["jump", ref edge @ ..] => Exit::Jump(self.edge(edge)),
            ["if", left, sign, right, "then", ref edges @ ..] => {
                let test = if sign == "=" { Test::Equal } else { Test::Less };
                let (yes, no) = edges.split_at(edges.iter().position(|&word| word == "else")?);
                let sides = [self.operand(left), self.operand(right)];
                Exit::Branch(test, sides, [self.edge(yes), self.edge(&no[1..])])
            }
            ["return", result] => Exit::Return(self.operand(result)),
            ["tail-call", name, ref args @ ..] => {
                Exit::TailCall(self.callee(name), self.operands(args))
            }
            ["halt"] => Exit::Halt,
            ["fault"] => Exit::Fault(*Fault::ALL.iter().find(|f| line.contains(&f.to_string()))?),
            _ => return None,
        })
    }

    fn edge(&mut self, words: &[&str]) -> Edge {
        Edge { target: BlockId::new(number(&words[0][1..])), args: self.operands(&words[1..]) }
    }

    fn callee(&self, name: &str) -> FunctionId {
        self.names.functions.get_index_of(name).expect(name).into()
    }

    fn variable(&mut self, name: &str) -> Variable {
        match self.names.globals.get_index_of(name) {
            Some(index) => Variable::Global(index.into()),
            None => {
                let index = self.names.locals.insert_full(name.into()).0;
                Variable::Local(tree::FunctionId::new(0), index.into())
            }
        }
    }

    fn operands(&mut self, words: &[&str]) -> Args {
        words.iter().map(|word| self.operand(word)).collect()
    }

    fn operand(&mut self, word: &str) -> Operand {
        if let Some(rest) = word.strip_prefix('v') {
            let (index, name) = rest.split_once('.').map_or((rest, None), |(i, n)| (i, Some(n)));
            let variable = name.map(|name| self.variable(name));
            let value = Value::new(number(index));
            self.function().values[value].variable = variable;
            value.into()
        } else if let Some(rest) = word.strip_prefix('a') {
            let (index, offset) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
            let offset = if offset.is_empty() { 0 } else { number(offset) };
            Operand::Address(number::<usize>(index).into(), offset)
        } else {
            Operand::Int(number(word))
        }
    }
}
