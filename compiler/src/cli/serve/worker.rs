//! Each build of the live page runs in a process of its own, which can be stopped at a limit.
//!
//! The worker is this command again, with the page's options after the user's. It reads an `Order`,
//! and writes two lines of JSON: the files that it included, and the `Attempt`.

use super::folders::{Confined, Examples};
use super::http::{Code, Response};
use crate::cli::args::{ExploreArgs, SourceArgs};
use crate::cli::input::Input;
use crate::cli::load::{Loaded, attempt_in, deny_warnings};
use crate::cli::outcome::{Exit, Outcome, print};
use crate::driver::session::Session;
use crate::object::assemble::unescape;
use crate::object::host::DeviceRequest;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Sources;
use crate::support::stage::Recorder;
use crate::tools::explorer::{Attempt, Problem, Recording};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::time::Duration;

const MAX_SECONDS: u64 = 10;
#[cfg(unix)]
const MAX_MEMORY_BYTES: u64 = 2 << 30;
const MAX_ANSWER_BYTES: u64 = 128 << 20;
/// One more stops the oldest, whose text is out of date by then.
const MAX_WORKERS: usize = 2;
const OUT_OF_TIME: i32 = 124;

/// One build, as the page asks for it.
#[derive(Deserialize, Serialize)]
pub struct Order {
    /// The example that the text began as, unless it is the user's file.
    pub example: Option<String>,
    text: String,
    /// With escapes, as for `--input`.
    input: String,
    pub level: String,
    pub target: String,
    /// As for `--device`.
    devices: Vec<String>,
}

#[derive(Default)]
pub struct Workers {
    running: Mutex<VecDeque<Child>>,
}

impl Workers {
    /// The files that the build included, and its `Attempt` as JSON.
    pub fn build(&self, order: &Order) -> Result<(Vec<PathBuf>, String), Response> {
        let failed = |error: io::Error| {
            Response::refusal(Code::Failed, format!("cannot start a build: {error}"))
        };
        let mut child = command(order).and_then(|mut command| command.spawn()).map_err(failed)?;
        let (id, pipes) = (child.id(), child.stdin.take().zip(child.stdout.take()));
        let (mut input, output) = pipes.expect("both are piped");
        self.admit(child);
        // A worker that has gone early shows below, as an answer that is not whole.
        _ = input.write_all(&serde_json::to_vec(order).expect("an order is plain"));
        drop(input);
        let mut answer = String::new();
        _ = output.take(MAX_ANSWER_BYTES).read_to_string(&mut answer);

        let mut child = self
            .dismiss(id)
            .ok_or(Response::refusal(Code::Busy, "a newer build has taken its place"))?;
        let status = child.wait().map_err(failed)?;
        if let Some((files, attempt)) =
            answer.strip_suffix('\n').and_then(|both| both.split_once('\n'))
        {
            return Ok((serde_json::from_str(files).unwrap_or_default(), attempt.to_owned()));
        }
        let error = Diagnostic::error(match status.code() {
            Some(OUT_OF_TIME) => format!("the build takes more than {MAX_SECONDS} seconds"),
            _ => "the build ran out of memory or failed".to_owned(),
        });
        Ok((vec![], refused(&error.help("`tlc explore FILE -o PAGE` has no limits of its own"))))
    }

    fn admit(&self, child: Child) {
        let mut running = self.running.lock().expect("no thread panics");
        running.push_back(child);
        if running.len() > MAX_WORKERS {
            let mut oldest = running.pop_front().expect("there are several");
            _ = oldest.kill().and_then(|()| oldest.wait());
        }
    }

    fn dismiss(&self, id: u32) -> Option<Child> {
        let mut running = self.running.lock().expect("no thread panics");
        let index = running.iter().position(|child| child.id() == id)?;
        running.remove(index)
    }
}

fn command(order: &Order) -> io::Result<Command> {
    let given: Vec<_> = std::env::args_os().skip(1).collect();
    let (options, rest) =
        given.split_at(given.iter().position(|word| word == "--").unwrap_or(given.len()));
    let mut command = Command::new(std::env::current_exe()?);
    command
        .args(options)
        .args(["--worker", "-O", &order.level, "--target", &order.target])
        .args(rest);
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    Ok(command)
}

/// The worker's side.
pub fn work(args: ExploreArgs) -> Outcome {
    limit_this_process();
    let order = serde_json::from_reader(io::stdin().lock());
    let order = order.map_err(|error| Exit::cannot("read the order", &error.into()))?;
    let (files, attempt) = build(args, order)
        .unwrap_or_else(|exit| (vec![], refused(&Diagnostic::error(exit.reason()))));
    print(format!("{}\n{attempt}\n", serde_json::json!(files)))
}

fn limit_this_process() {
    std::thread::spawn(|| {
        std::thread::sleep(Duration::from_secs(MAX_SECONDS));
        std::process::exit(OUT_OF_TIME);
    });
    #[cfg(unix)]
    {
        use rustix::process::{Resource, Rlimit, setrlimit};
        // It fails only where the limit is lower already, or the system has none.
        _ = setrlimit(
            Resource::Data,
            Rlimit { current: Some(MAX_MEMORY_BYTES), maximum: Some(MAX_MEMORY_BYTES) },
        );
    }
}

fn build(mut args: ExploreArgs, order: Order) -> Outcome<(Vec<String>, String)> {
    let bad = |what: &str, reason: &str| Diagnostic::error(format!("in the {what}: {reason}"));
    let input = unescape(&order.input).map_err(|reason| bad("input", reason))?;
    args.machine.devices = devices(&order.devices).map_err(|reason| bad("devices", reason))?;
    let (name, session) = match &order.example {
        Some(name) => (name.clone(), Session::new(Examples, Recorder::on())),
        None => {
            let folder = Confined::beside(&args.file)
                .map_err(|error| Exit::cannot("find the file's folder", &error))?;
            (args.file.to_string_lossy().into(), Session::new(folder, Recorder::on()))
        }
    };
    if order.example.is_some() {
        // The language and the definitions were given for the user's file.
        args.machine.build.source = SourceArgs::default();
    }
    let source = Input::new(name.clone(), order.text.into_bytes(), &args.machine.build.source)
        .into_source()?;
    let (mut session, build) = attempt_in(session, &source, &args.machine.build)?;
    let build =
        build.filter(|_| !deny_warnings(&mut session.diagnostics, &args.machine.build.source));
    let included = session
        .sources
        .files()
        .skip(1)
        .filter(|(_, file)| !file.in_library && order.example.is_none());
    let files = included.map(|(_, file)| file.name.clone()).collect();
    let Some(build) = build else { return Ok((files, json(&Attempt::new(&name, &session, None)))) };
    let loaded = Loaded { input: source, build, session };
    let view = loaded.view();
    let run = Recording::of(&view, loaded.boot(&args.machine.setup())?, input, args.max_steps);
    Ok((files, json(&Attempt::new(&name, &loaded.session, Some((&view, run))))))
}

/// A recording takes a fixed seed, so that it changes only when the program does.
fn devices(names: &[String]) -> Result<Vec<DeviceRequest>, &'static str> {
    let seeded = |device| match device {
        DeviceRequest::Random(None) => DeviceRequest::Random(Some(1)),
        other => other,
    };
    names.iter().map(|name| name.parse().map(seeded)).collect()
}

fn refused(error: &Diagnostic) -> String {
    json(&Attempt { page: None, problems: vec![Problem::new(error, &Sources::default())] })
}

fn json(attempt: &Attempt) -> String {
    serde_json::to_string(attempt).expect("the data is plain")
}
