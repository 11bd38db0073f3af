//! Builds documents, publishes their errors, and answers what needs a build.

use super::documents::Snapshot;
use super::positions::range;
use super::sizes;
use crate::driver::advice::{Advice, advise};
use crate::driver::options::Options;
use crate::driver::session::Session;
use crate::object::map::Build;
use crate::support::diagnostic;
use crate::support::source::Span;
use lsp_server::{ErrorCode, Message, Notification, RequestId, Response};
use lsp_types::notification::{Notification as _, PublishDiagnostics};
use lsp_types::*;
use rustc_hash::FxHashMap;
use serde_json::json;
use std::cell::OnceCell;
use std::collections::VecDeque;
use std::path::Path;
use std::sync::mpsc::Receiver;

pub enum Job {
    Check(Snapshot),
    Answer(Snapshot, RequestId, Question),
    /// The document with this URI has been closed.
    Forget(String),
    /// It is answered here, after all that was asked before it.
    ShutDown(RequestId),
}

pub enum Question {
    Hover(Position),
    InlayHints(Range),
    CodeActions(Range),
}

pub struct Built {
    pub snapshot: Snapshot,
    pub session: Session,
    /// `None` after an error.
    pub build: Option<Build>,
    /// The other files that it read, as they were.
    included: Vec<(String, Option<Vec<u8>>)>,
    advice: OnceCell<Vec<Advice>>,
}

/// Does the jobs in order, but skips one about a text that has changed since.
pub fn work(queue: &Receiver<Job>, send: impl Fn(Message)) {
    let (mut waiting, mut built) = (VecDeque::new(), FxHashMap::<String, Built>::default());
    while let Some(job) = waiting.pop_front().or_else(|| queue.recv().ok()) {
        waiting.extend(queue.try_iter());
        let (snapshot, asked) = match job {
            Job::Check(snapshot) => (snapshot, None),
            Job::Answer(snapshot, id, question) => (snapshot, Some((id, question))),
            Job::ShutDown(id) => return send(Response::new_ok(id, ()).into()),
            Job::Forget(uri) => {
                built.remove(&uri);
                send(published(&uri, None, vec![]));
                continue;
            }
        };
        let outdates = |later: &Job| matches!(later, Job::Check(new) if new.uri == snapshot.uri && new.text != snapshot.text);
        if waiting.iter().any(outdates) {
            let code = ErrorCode::ContentModified as i32;
            asked.into_iter().for_each(|(id, _)| {
                send(Response::new_err(id, code, "the text has changed".into()).into())
            });
            continue;
        }
        let uri = snapshot.uri.clone();
        if !built.get(&uri).is_some_and(|old| old.is_current(&snapshot, asked.is_some())) {
            let new = Built::of(snapshot, &Options::default());
            send(published(&uri, Some(new.snapshot.version), new.diagnostics()));
            built.insert(uri.clone(), new);
        }
        let Some((id, question)) = asked else { continue };
        let built = &built[&uri];
        let result = match question {
            Question::Hover(position) => json!(sizes::hover(built, position)),
            Question::InlayHints(range) => json!(sizes::inlay_hints(built, range)),
            Question::CodeActions(range) => json!(sizes::code_actions(built, range)),
        };
        send(Response::new_ok(id, result).into());
    }
}

fn published(uri: &str, version: Option<i32>, diagnostics: Vec<Diagnostic>) -> Message {
    let params = json!({ "uri": uri, "version": version, "diagnostics": diagnostics });
    Notification::new(PublishDiagnostics::METHOD.into(), params).into()
}

impl Built {
    pub fn of(snapshot: Snapshot, options: &Options) -> Self {
        let mut session = snapshot.session();
        let build = session.build(&snapshot.name, snapshot.text.as_bytes(), options);
        let others = session.sources.files().skip(1).filter(|(_, file)| !file.in_library);
        let included =
            others.map(|(_, file)| (file.name.clone(), snapshot.current(&file.name))).collect();
        Self { snapshot, session, build, included, advice: OnceCell::new() }
    }

    /// It takes many builds, so it is found only when it is asked for.
    pub fn advice(&self) -> &[Advice] {
        self.advice.get_or_init(|| advise(&self.session, self.build.as_ref(), &Options::default()))
    }

    /// A build that failed may have lacked a file that is there now, so a check repeats it.
    fn is_current(&self, now: &Snapshot, is_for_a_question: bool) -> bool {
        (self.snapshot.version, &self.snapshot.text) == (now.version, &now.text)
            && (self.build.is_some() || is_for_a_question)
            && self.included.iter().all(|(name, bytes)| now.current(name) == *bytes)
    }

    /// Whether a place is in the document itself, which is the first file.
    pub fn is_own(span: &Span) -> bool {
        span.file.index() == 0
    }

    fn diagnostics(&self) -> Vec<Diagnostic> {
        self.session.diagnostics.iter().map(|found| self.diagnostic(found)).collect()
    }

    fn diagnostic(&self, found: &diagnostic::Diagnostic) -> Diagnostic {
        let sources = &self.session.sources;
        let own = found.labels.iter().find(|(span, _)| Self::is_own(span));
        let (place, title) = match (own, found.labels.first()) {
            (Some((span, label)), _) => (Some(*span), format!("{}: {label}", found.title)),
            (None, Some((span, _))) => {
                (self.include_of(*span), format!("{}: {}", sources.position(*span), found.title))
            }
            (None, None) => (None, found.title.clone()),
        };
        let help = found.help.iter().map(|help| format!("Help: {help}"));
        let lines: Vec<_> =
            [title].into_iter().chain(found.notes.iter().cloned()).chain(help).collect();
        let related =
            found.labels.iter().filter(|&label| Some(label) != own).filter_map(|(span, label)| {
                let location = self.snapshot.location(sources, *span)?;
                Some(DiagnosticRelatedInformation { location, message: label.clone() })
            });
        Diagnostic {
            range: place.map(|span| range(sources, span)).unwrap_or_default(),
            severity: Some(if found.is_error() {
                DiagnosticSeverity::ERROR
            } else {
                DiagnosticSeverity::WARNING
            }),
            source: Some("tlc".into()),
            message: lines.join("\n"),
            related_information: Some(related.collect()),
            ..Default::default()
        }
    }

    /// Where the document names the file that holds a place.
    fn include_of(&self, place: Span) -> Option<Span> {
        let sources = &self.session.sources;
        let name = Path::new(&sources.file(place.file).name).file_name()?.to_str()?;
        let (file, own) = sources.files().next()?;
        own.text.find(&format!("{name}\"")).map(|start| Span::new(file, start..start + name.len()))
    }
}
