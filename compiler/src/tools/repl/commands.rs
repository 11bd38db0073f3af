//! The commands, which start with a colon.

use super::code::assembly;
use super::{Console, Repl};
use crate::driver::session::Printed;
use crate::front::tree::Program;
use crate::object::map::Build;
use crate::support::diagnostic::{Diagnostic, nearest};
use crate::support::stage::{Recorder, Stage};
use std::ops::ControlFlow;

/// Each command's name, its arguments and what it does.
pub const COMMANDS: [(&str, &str, &str); 6] = [
    ("asm", "WHAT", "show the assembly and the size of a function or a form"),
    ("emit", "STAGE WHAT", "show it at a stage of the compiler, from `resolve` on"),
    ("expand", "FORM", "show a form after its macros"),
    ("list", "", "show the definitions in force"),
    ("help", "", "show this list"),
    ("quit", "", "leave, as Ctrl-D does"),
];

type Answer<T = String> = Result<T, Vec<Diagnostic>>;

fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.trim().split_once(char::is_whitespace).unwrap_or((text.trim(), ""));
    (word, rest.trim_start())
}

impl Repl {
    pub(super) fn obey(
        &mut self,
        name: &str,
        line: &str,
        console: &mut dyn Console,
    ) -> ControlFlow<()> {
        let (word, rest) = first_word(line);
        let command =
            COMMANDS.iter().find(|command| !word.is_empty() && command.0.starts_with(word));
        let answer = match (command, rest) {
            (Some(("quit", ..)), "") => return ControlFlow::Break(()),
            (Some(("help", ..)), _) => Ok(help()),
            (Some(("list", ..)), "") => Ok(self.list()),
            (Some(("asm", ..)), what) if !what.is_empty() => self.asm(name, what),
            (Some(("emit", ..)), _) if !first_word(rest).1.is_empty() => {
                self.emit(name, first_word(rest))
            }
            (Some(("expand", ..)), form) if !form.is_empty() => self.expand(name, form),
            (Some((command, arguments, _)), _) => {
                Err(vec![Diagnostic::error(format!("usage: :{command} {arguments}").trim_end())])
            }
            (None, _) => {
                let near = nearest(word, COMMANDS.map(|command| command.0));
                let help = near
                    .map_or("`:help` lists them".into(), |near| format!("did you mean `:{near}`?"));
                Err(vec![Diagnostic::error(format!("unknown command `:{word}`")).help(help)])
            }
        };
        match answer {
            Ok(text) => console.show(text.as_bytes()),
            Err(errors) => console.report(errors, &self.session.sources),
        }
        ControlFlow::Continue(())
    }

    fn list(&self) -> String {
        let text = |span| self.session.sources.text(span);
        let defined =
            self.top_level.definitions().into_iter().map(|span| format!("{}\n", text(span)));
        defined
            .chain(self.top_level.waiting().map(|(_, span)| format!("{} ; waiting\n", text(span))))
            .collect()
    }

    fn expand(&mut self, name: &str, form: &str) -> Answer {
        let entry = self.read(name, form.as_bytes())?;
        Ok(self.top_level.expansion(&mut self.session.sources, &entry)?.to_string())
    }

    fn asm(&mut self, name: &str, what: &str) -> Answer {
        let (text, program) = self.program_around(name, what)?;
        let build = self.build(&program)?;
        let code = match build.data {
            Some(_) => {
                self.session.print(Printed::Assembly, Some(&build)).unwrap_or_default().to_string()
            }
            None => assembly(&build, &self.top_level.functions()),
        };
        Ok(format!("; {text}\n{code}"))
    }

    fn emit(&mut self, name: &str, (stage, what): (&str, &str)) -> Answer {
        let no_stage = || {
            let stages: Vec<_> = Printed::ALL
                .iter()
                .map(|form| form.1)
                .skip_while(|&name| name != "resolve")
                .collect();
            vec![
                Diagnostic::error(format!("there is no stage `{stage}` here"))
                    .help(format!("try one of: {}", stages.join(", "))),
            ]
        };
        let form = Printed::named(stage).ok_or_else(no_stage)?;
        let (_, program) = self.program_around(name, what)?;
        self.session.recorder = Recorder::on();
        self.session.recorder.record(Stage::Resolve, "resolve", || program.dump());
        let dump = self.build(&program).map(|build| self.session.print(form, Some(&build)));
        self.session.recorder = Recorder::off();
        Ok(dump?.ok_or_else(no_stage)?.to_string())
    }

    /// The compiler takes only whole programs, and drops what they do not print. So a function is
    /// called on bytes of input, and its result is printed.
    fn program_around(&mut self, name: &str, what: &str) -> Answer<(String, Program)> {
        let function = self.top_level.functions().into_iter().find(|function| function.0 == what);
        let form = function.map_or(what.into(), |(_, arity, _)| {
            format!("({what}{})", " (readchar)".repeat(arity))
        });
        let mut printing = |printer: &str| {
            // The form may end in a comment.
            let end = if form.contains(';') { "\n)" } else { ")" };
            let text = format!("({printer} {form}{end}");
            let entry = self.read(name, text.as_bytes())?;
            Ok((
                text.replace('\n', " "),
                self.top_level.program(&mut self.session.sources, &entry)?,
            ))
        };
        let plain: Answer<(String, Program)> = printing("printnumber");
        if plain.as_ref().is_ok_and(|(_, program)| !program.is_first_order()) {
            printing("display")
        } else {
            plain
        }
    }

    /// The listing says which target it is for, and the other warnings are about the made-up program.
    fn build(&mut self, program: &Program) -> Answer<Build> {
        let build = self.session.compile(program, &self.options);
        self.session.diagnostics.clear();
        build.map_err(|error| vec![error])
    }
}

fn help() -> String {
    let row = |(name, arguments, text): &(&str, &str, &str)| {
        format!("{:17} {text}\n", format!(":{name} {arguments}"))
    };
    COMMANDS.iter().map(row).collect::<String>()
        + "WHAT is a form, or the name of a function, which is then called on bytes of input.\n"
}
