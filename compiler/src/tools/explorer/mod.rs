//! The page of stages: one HTML file with its data, style and script inside.
//!
//! The saved page holds one build. The live page is the same with an editor, and asks `cli::serve`
//! for a new `Attempt` after each change.

mod data;
mod forms;
mod game;
mod passes;
mod problems;
mod recording;

pub use game::Game;
pub use problems::Problem;
pub use recording::Recording;

use super::glossary;
use super::view::View;
use crate::driver::session::Session;
use data::Page;
use serde::Serialize;

const TEMPLATE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
/// The scripts share one scope, and each uses only those before it.
const SCRIPTS: &[&str] = &[
    include_str!("page/base.js"),
    include_str!("page/syntax.js"),
    include_str!("page/layout.js"),
    include_str!("page/pane.js"),
    include_str!("page/source.js"),
    include_str!("page/listings.js"),
    include_str!("page/graph.js"),
    include_str!("page/memory.js"),
    include_str!("page/player.js"),
    include_str!("page/main.js"),
];
const LIVE_SCRIPTS: &[&str] =
    &[include_str!("page/server.js"), include_str!("page/game.js"), include_str!("page/editor.js")];

/// What came of one build.
#[derive(Default, Serialize)]
pub struct Attempt {
    /// There is none after an error.
    pub page: Option<Page>,
    pub problems: Vec<Problem>,
}

impl Attempt {
    pub fn new(title: &str, session: &Session, built: Option<(&View, Recording)>) -> Self {
        let problems =
            session.diagnostics.iter().map(|found| Problem::new(found, &session.sources));
        let page = built.map(|(view, run)| Page::new(title, view, &session.recorder, run));
        Self { page, problems: problems.collect() }
    }
}

pub fn saved_page(attempt: &Attempt) -> String {
    html(attempt, None::<()>)
}

/// `start` is what the editor begins with, as `Live` in `types.d.ts` has it.
pub fn live_page(start: impl Serialize) -> String {
    html(&Attempt::default(), Some(start))
}

fn html(attempt: &Attempt, live: Option<impl Serialize>) -> String {
    let (connections, more) =
        if live.is_some() { ("'self'", LIVE_SCRIPTS) } else { ("'none'", &[][..]) };
    let data = serde_json::to_string(&(attempt, glossary::glossary(), live));
    // With no `<` in it, the user's text cannot end the element that holds it.
    let data = data.expect("the data is plain").replace('<', "\\u003c");
    TEMPLATE
        .replacen("{{connections}}", connections, 1)
        .replacen("{{style}}", STYLE, 1)
        .replacen("{{script}}", &[SCRIPTS, more].concat().join("\n"), 1)
        .replacen("{{data}}", &data, 1)
}

/// Two digits a byte.
fn hex(bytes: impl IntoIterator<Item = u8>) -> String {
    bytes.into_iter().flat_map(|byte| [byte >> 4, byte & 15]).map(hex_digit).collect()
}

fn hex_digit(nibble: u8) -> char {
    b"0123456789ABCDEF"[usize::from(nibble)].into()
}
