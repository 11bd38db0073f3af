//! The page of stages: one HTML file with its data, style and script inside.

mod data;
mod forms;
mod passes;
mod recording;

pub use recording::Recording;

use super::view::View;
use crate::support::stage::Recorder;

const TEMPLATE: &str = include_str!("page.html");
const STYLE: &str = include_str!("page.css");
/// The scripts share one scope, and each uses only those before it.
const SCRIPTS: [&str; 5] = [
    include_str!("base.js"),
    include_str!("panes.js"),
    include_str!("memory.js"),
    include_str!("player.js"),
    include_str!("main.js"),
];

pub fn page(title: &str, view: &View, recorder: &Recorder, run: Recording) -> String {
    let data = serde_json::to_string(&data::Page::new(title, view, recorder, run));
    // With no `<` in it, the user's text cannot end the element that holds it.
    let data = data.expect("the data is plain").replace('<', "\\u003c");
    TEMPLATE
        .replacen("{{style}}", STYLE, 1)
        .replacen("{{script}}", &SCRIPTS.join("\n"), 1)
        .replacen("{{data}}", &data, 1)
}
