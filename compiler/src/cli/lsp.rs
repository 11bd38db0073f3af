//! `tlc lsp`.

use super::outcome::{Exit, Outcome, Status};
use crate::support::diagnostic::Diagnostic;
use crate::tools::lsp::serve;
use lsp_server::Connection;

pub fn lsp() -> Outcome {
    let (connection, threads) = Connection::stdio();
    match serve(&connection) {
        Ok(true) => {
            drop(connection);
            threads.join().map_err(|error| Exit::cannot("talk to the editor", &error))
        }
        // The protocol asks for this status when the client leaves without a shutdown.
        Ok(false) => Err(Status::Errors.into()),
        Err(error) => Err(Diagnostic::error(format!("no editor began a session: {error}"))
            .help("`tlc lsp` is for an editor to start, and speaks the Language Server Protocol")
            .into()),
    }
}
