//! `tlc explore --serve`: the server behind the live page.
//!
//! Any web page or other user can reach a loopback port. So every path starts with a random token,
//! and a request must name this server as its Host, and as its Origin if it has one.

mod document;
mod folders;
mod http;
mod worker;

pub use worker::work;

use super::args::{Cli, ExploreArgs};
use super::input::Input;
use super::load::for_tiny_lemon;
use super::outcome::{Exit, Outcome, print, remark};
use crate::object::host::{Computer, DeviceRequest, Setup};
use crate::support::diagnostic::Diagnostic;
use crate::tools::explorer::{Game, live_page};
use crate::tools::text::legible;
use clap::CommandFactory;
use document::Document;
use http::{Code, Connection, Head, Response};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::io;
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};
use worker::{Order, Workers};

const MAX_CONNECTIONS: usize = 64;
const WATCH_INTERVAL: Duration = Duration::from_millis(10);
/// The page then asks again. A page that has closed holds a thread for no longer.
const LONGEST_WATCH: Duration = Duration::from_secs(10);

struct Server<'a> {
    args: &'a ExploreArgs,
    port: u16,
    token: String,
    input: String,
    levels: Menu,
    targets: Menu,
    document: Mutex<Document>,
    workers: Workers,
    /// The one that was started last, with its number.
    game: Mutex<(u64, Option<Game>)>,
}

/// The values of an option, and the one that the command line has.
#[derive(Serialize)]
struct Menu {
    all: Vec<String>,
    chosen: String,
}

pub fn serve(args: &ExploreArgs) -> Outcome {
    if args.file == Path::new("-") {
        return Err(
            Diagnostic::error("the live page needs a file, which it can watch and save").into()
        );
    }
    if args.machine.build.is_acc() {
        return Err(for_tiny_lemon());
    }
    Input::read(&args.file, &args.machine.build.source)?.into_source()?;
    let document = Document::new(&args.file);
    document.contents().map_err(Diagnostic::error)?;
    let port = args.port.unwrap_or(0);
    let cannot_listen = |error| Exit::cannot(&format!("listen on port {port}"), &error);
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(cannot_listen)?;
    let server = Server {
        args,
        port: listener.local_addr().map_err(cannot_listen)?.port(),
        token: token().map_err(|error| Exit::cannot("make a token", &error))?,
        input: legible(&args.input.read()?.unwrap_or_default()),
        levels: Menu::of("level"),
        targets: Menu::of("target"),
        document: Mutex::new(document),
        workers: Workers::default(),
        game: Mutex::default(),
    };
    print(format!("http://127.0.0.1:{}/{}/\n", server.port, server.token))?;
    remark("Open this address in a browser. Ctrl-C stops the server.\n");
    let (server, open) = (&server, &AtomicUsize::new(0));
    thread::scope(|scope| {
        for stream in listener.incoming().flatten() {
            if open.load(Ordering::Relaxed) < MAX_CONNECTIONS {
                open.fetch_add(1, Ordering::Relaxed);
                scope.spawn(move || {
                    // The page asks again if it has not gone away.
                    _ = server.converse(stream);
                    open.fetch_sub(1, Ordering::Relaxed);
                });
            }
        }
    });
    Ok(())
}

fn token() -> io::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes).map_err(|error| io::Error::other(error.to_string()))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}

impl Menu {
    /// An option with no value has its first.
    fn of(option: &str) -> Self {
        let (grammar, given) = (Cli::command(), Cli::command().get_matches());
        let argument = grammar.get_arguments().find(|argument| argument.get_id() == option);
        let values = argument.expect("the option exists").get_possible_values();
        // The page shows tiny-lemon alone.
        let names = values.iter().map(|value| value.get_name()).filter(|&name| name != "acc");
        let all: Vec<String> = names.map(String::from).collect();
        let chosen = given.subcommand().and_then(|(_, given)| given.get_raw(option)?.next_back());
        Self {
            chosen: chosen.map_or_else(|| all[0].clone(), |value| value.to_string_lossy().into()),
            all,
        }
    }
}

type Answer = Result<Response, Response>;

impl Server<'_> {
    fn converse(&self, stream: TcpStream) -> io::Result<()> {
        let mut connection = Connection::new(stream)?;
        let (Ok(response) | Err(response)) = self.answer(&mut connection);
        connection.answer(response)
    }

    fn answer(&self, connection: &mut Connection) -> Answer {
        let head = connection.head()?;
        match (head.method.as_str(), self.admit(&head)?) {
            ("GET", "") => Ok(self.page()),
            ("POST", "build") => self.build(&parse(&connection.body(&head)?)?),
            ("POST", "watch") => Ok(self.watch(parse(&connection.body(&head)?)?)),
            ("POST", "save") => self.save(parse(&connection.body(&head)?)?),
            ("POST", "play") => self.play(parse(&connection.body(&head)?)?),
            ("POST", "turn") => self.turn(parse(&connection.body(&head)?)?),
            _ => Err(Response::refusal(Code::NotFound, "there is no such page")),
        }
    }

    /// The path after the token.
    fn admit<'h>(&self, head: &'h Head) -> Result<&'h str, Response> {
        let forbidden = |reason| Response::refusal(Code::Forbidden, reason);
        let is_ours = |host: &str| {
            let (name, port) = host.split_once(':').unwrap_or((host, "80"));
            matches!(name, "127.0.0.1" | "localhost") && port == self.port.to_string()
        };
        let host = match head.values("host").collect::<Vec<_>>()[..] {
            [host] if is_ours(host) => host,
            _ => return Err(forbidden("this server answers only to its own address")),
        };
        if head.values("origin").any(|origin| origin.strip_prefix("http://") != Some(host)) {
            return Err(forbidden("this server answers only to its own page"));
        }
        // Every byte is compared, so that the time taken says nothing about a guess.
        let is_token = |guess: &str| {
            let difference =
                guess.bytes().zip(self.token.bytes()).fold(0, |all, (a, b)| all | (a ^ b));
            guess.len() == self.token.len() && difference == 0
        };
        match head.path.strip_prefix('/').and_then(|path| path.split_once('/')) {
            Some((guess, rest)) if is_token(guess) => Ok(rest),
            _ => Err(forbidden("open the whole address that `tlc explore --serve` printed")),
        }
    }

    fn page(&self) -> Response {
        let examples = tlc_examples::FILES.iter().filter(|(name, _)| !name.starts_with("lib/"));
        Response::html(live_page(json!({
            "name": self.args.file.to_string_lossy(),
            "examples": examples.collect::<Vec<_>>(),
            "input": self.input,
            "levels": self.levels,
            "targets": self.targets,
            "devices": self.args.machine.devices.iter().map(ToString::to_string).collect::<Vec<_>>(),
        })))
    }

    fn build(&self, order: &Order) -> Answer {
        if !self.levels.all.contains(&order.level) || !self.targets.all.contains(&order.target) {
            return Err(Response::refusal(Code::BadRequest, "there is no such level or target"));
        }
        let (included, attempt) = self.workers.build(order)?;
        included.into_iter().for_each(|path| lock(&self.document).watch(path));
        Ok(Response::json(attempt))
    }

    /// Answers once the files are not as the page last saw them.
    fn watch(&self, Watch { seen }: Watch) -> Response {
        let deadline = Instant::now() + LONGEST_WATCH;
        while Some(lock(&self.document).generation()) == seen && Instant::now() < deadline {
            thread::sleep(WATCH_INTERVAL);
        }
        let mut document = lock(&self.document);
        reply(match (document.generation(), document.contents()) {
            (generation, Ok(contents)) => json!({ "generation": generation, "contents": contents }),
            (generation, Err(trouble)) => json!({ "generation": generation, "trouble": trouble }),
        })
    }

    fn save(&self, Save { text, base }: Save) -> Answer {
        lock(&self.document).save(text, &base).map(reply)
    }

    fn play(&self, Play { image, devices }: Play) -> Answer {
        let bad = |reason: String| Response::refusal(Code::BadRequest, reason);
        let devices =
            devices.iter().map(|name| name.parse::<DeviceRequest>()).collect::<Result<_, _>>();
        let setup = Setup {
            devices: devices.map_err(|reason| bad(reason.into()))?,
            ..self.args.machine.setup()
        };
        let computer = Computer::boot(&image, &setup).map_err(|error| bad(error.to_string()))?;
        let mut game = lock(&self.game);
        *game = (game.0 + 1, Some(Game::new(computer)));
        Ok(reply(game.0))
    }

    fn turn(&self, Turn { game, keys }: Turn) -> Answer {
        match &mut *lock(&self.game) {
            (number, Some(latest)) if *number == game => Ok(reply(latest.turn(&keys))),
            _ => Err(Response::refusal(Code::Conflict, "another page has started a game")),
        }
    }
}

#[derive(Deserialize)]
struct Watch {
    seen: Option<u64>,
}

#[derive(Deserialize)]
struct Save {
    text: String,
    base: String,
}

#[derive(Deserialize)]
struct Play {
    image: Vec<u8>,
    devices: Vec<String>,
}

#[derive(Deserialize)]
struct Turn {
    game: u64,
    keys: Vec<u8>,
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Response> {
    serde_json::from_slice(body)
        .map_err(|error| Response::refusal(Code::BadRequest, error.to_string()))
}

fn reply(value: impl Serialize) -> Response {
    Response::json(serde_json::to_string(&value).expect("the data is plain"))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("no thread panics")
}
