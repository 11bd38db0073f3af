//! The language server.
//!
//! This thread keeps the documents and answers at once whatever needs only their names. What needs
//! a build goes to the `builder`'s thread, so that a slow build never holds up completion.

mod builder;
mod documents;
mod names;
mod positions;
mod sizes;

use builder::{Job, Question};
use documents::{Documents, Snapshot};
use lsp_server::{
    Connection, ErrorCode, Message, Notification, ProtocolError, Request, RequestId, Response,
};
use lsp_types::notification::{
    DidChangeTextDocument, DidChangeWatchedFiles, DidCloseTextDocument, DidOpenTextDocument,
    DidSaveTextDocument, Exit, Notification as _,
};
use lsp_types::request::{
    CodeActionRequest, Completion, GotoDefinition, HoverRequest, InlayHintRequest, References,
    Request as _, Shutdown,
};
use lsp_types::*;
use names::Names;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::sync::mpsc::{self, Sender};

/// Serves until the client leaves. Says whether it asked for a shutdown first.
pub fn serve(connection: &Connection) -> Result<bool, ProtocolError> {
    let (id, client) = connection.initialize_start()?;
    let about = json!({ "name": "tlc", "version": env!("CARGO_PKG_VERSION") });
    connection
        .initialize_finish(id, json!({ "capabilities": capabilities(), "serverInfo": about }))?;
    let can_watch =
        client["capabilities"]["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true;
    if can_watch {
        _ = connection.sender.send(watch_includes().into());
    }

    let (jobs, queue) = mpsc::channel();
    let sender = connection.sender.clone();
    let builder =
        std::thread::spawn(move || builder::work(&queue, |message| _ = sender.send(message)));
    let mut server = Server { documents: Documents::default(), jobs, is_shut_down: false };
    for message in &connection.receiver {
        match message {
            Message::Notification(notice) if notice.method == Exit::METHOD => break,
            Message::Notification(notice) => _ = server.notice(notice),
            Message::Request(Request { id, method, params }) => {
                let response = match server.request(&id, &method, params) {
                    Ok(None) => continue,
                    Ok(Some(result)) => Response::new_ok(id, result),
                    Err((code, why)) => Response::new_err(id, code as i32, why),
                };
                _ = connection.sender.send(response.into());
            }
            Message::Response(_) => {}
        }
    }
    // A client that has simply gone is owed nothing, so a long build is not waited for.
    drop(server.jobs);
    Ok(server.is_shut_down && builder.join().is_ok())
}

fn capabilities() -> ServerCapabilities {
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(true.into()),
        ..Default::default()
    };
    let trigger_characters = Some(vec!["(".into(), ".".into()]);
    ServerCapabilities {
        text_document_sync: Some(sync.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        completion_provider: Some(CompletionOptions { trigger_characters, ..Default::default() }),
        hover_provider: Some(true.into()),
        inlay_hint_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(true.into()),
        ..Default::default()
    }
}

/// Asks to be told when a file that may be included changes on disk.
fn watch_includes() -> Request {
    let watchers = json!({ "watchers": [{ "globPattern": "**/*.{lsp,lisp,scm,tls}" }] });
    let registration = json!({ "id": "includes", "method": DidChangeWatchedFiles::METHOD, "registerOptions": watchers });
    Request::new(
        0.into(),
        request::RegisterCapability::METHOD.into(),
        json!({ "registrations": [registration] }),
    )
}

struct Server {
    documents: Documents,
    jobs: Sender<Job>,
    is_shut_down: bool,
}

type Answered<T> = Result<T, (ErrorCode, String)>;

fn parse<T: DeserializeOwned>(params: Value) -> Answered<T> {
    serde_json::from_value(params).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))
}

impl Server {
    /// A notification has no answer, so a malformed one can only be dropped.
    fn notice(&mut self, Notification { method, params }: Notification) -> Answered<()> {
        let changed = match &*method {
            DidOpenTextDocument::METHOD => Some(self.documents.open(parse(params)?)),
            DidChangeTextDocument::METHOD => Some(self.documents.change(parse(params)?)),
            DidCloseTextDocument::METHOD => {
                let closed = self.documents.close(parse(params)?);
                _ = self.jobs.send(Job::Forget(closed.clone()));
                Some(closed)
            }
            DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => None,
            _ => return Ok(()),
        };
        // Any other document may include the one that has changed.
        let mut all = self.documents.snapshots();
        all.sort_by_key(|snapshot| Some(&snapshot.uri) != changed.as_ref());
        all.into_iter().for_each(|snapshot| _ = self.jobs.send(Job::Check(snapshot)));
        Ok(())
    }

    /// `None` if the builder will answer.
    fn request(&mut self, id: &RequestId, method: &str, params: Value) -> Answered<Option<Value>> {
        if self.is_shut_down {
            return Err((ErrorCode::InvalidRequest, "the server has been shut down".into()));
        }
        let at = |params: &Value| {
            parse::<TextDocumentPositionParams>(params.clone()).map(|at| at.position)
        };
        let range = |params: &Value| parse::<Range>(params["range"].clone());
        let document = || -> Answered<Option<Snapshot>> {
            Ok(self.documents.snapshot(&parse::<String>(params["textDocument"]["uri"].clone())?))
        };
        let names = || Ok(document()?.and_then(|snapshot| Names::of(&snapshot)));
        let question = match method {
            Shutdown::METHOD => {
                self.is_shut_down = true;
                _ = self.jobs.send(Job::ShutDown(id.clone()));
                return Ok(None);
            }
            GotoDefinition::METHOD => {
                let at = at(&params)?;
                return Ok(Some(json!(names()?.and_then(|names| names.definition(at)))));
            }
            Completion::METHOD => {
                let at = at(&params)?;
                return Ok(Some(json!(names()?.map(|names| names.completions(at)))));
            }
            References::METHOD => {
                let (at, context): (_, ReferenceContext) =
                    (at(&params)?, parse(params["context"].clone())?);
                let others =
                    self.documents.snapshots().into_iter().filter_map(|other| Names::of(&other));
                let found = names()?
                    .and_then(|names| names.references(at, context.include_declaration, others));
                return Ok(Some(json!(found)));
            }
            HoverRequest::METHOD => Question::Hover(at(&params)?),
            InlayHintRequest::METHOD => Question::InlayHints(range(&params)?),
            CodeActionRequest::METHOD => Question::CodeActions(range(&params)?),
            _ => return Err((ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
        };
        let Some(snapshot) = document()? else { return Ok(Some(Value::Null)) };
        _ = self.jobs.send(Job::Answer(snapshot, id.clone(), question));
        Ok(None)
    }
}
