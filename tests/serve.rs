//! The server of `tlc explore --serve`, over HTTP. tests/page drives its page in a browser.

use crate::sandbox::Sandbox;
use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Child;

struct Server {
    child: Child,
    host: String,
    token: String,
    sandbox: Sandbox,
}

impl Server {
    /// It serves `work/a.lsp`.
    fn start(source: impl AsRef<[u8]>) -> Self {
        let sandbox = Sandbox::with("work/a.lsp", source);
        let mut child = sandbox.command("explore work/a.lsp --serve").spawn().unwrap();
        let mut address = String::new();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut address).unwrap();
        let ["http:", "", host, token, "\n"] = address.split('/').collect::<Vec<_>>()[..] else {
            panic!("{address}")
        };
        Self { child, host: host.into(), token: token.into(), sandbox }
    }

    /// The status and the body of the answer.
    fn send(&self, request: &str) -> (u16, String) {
        let (mut stream, mut answer) = (TcpStream::connect(&self.host).unwrap(), String::new());
        stream.write_all(request.as_bytes()).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        let (head, body) = answer.split_once("\r\n\r\n").unwrap();
        (head.split(' ').nth(1).unwrap().parse().unwrap(), body.into())
    }

    fn post(&self, path: &str, body: Value) -> (u16, Value) {
        let (Self { host, token, .. }, body) = (self, body.to_string());
        let head = format!(
            "POST /{token}/{path} HTTP/1.1\r\nHost: {host}\r\nContent-Length: {}",
            body.len()
        );
        let (status, body) = self.send(&format!("{head}\r\n\r\n{body}"));
        (status, serde_json::from_str(&body).unwrap_or(body.into()))
    }

    fn build(&self, text: &str) -> Value {
        let (status, attempt) = self.post("build", order(text));
        assert_eq!(status, 200, "{attempt}");
        attempt
    }

    fn save(&self, text: &str) -> u16 {
        let base = &self.post("watch", json!({})).1["contents"]["version"];
        self.post("save", json!({ "text": text, "base": base })).0
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

fn order(text: &str) -> Value {
    json!({ "text": text, "input": "", "level": "0", "target": "auto", "devices": [] })
}

#[test]
fn it_answers_only_to_its_own_address_token_and_page() {
    let server = Server::start("(printchar 65)");
    let Server { host, token, .. } = &server;
    assert!(host.starts_with("127.0.0.1:") && token.len() == 32);
    assert_ne!(*token, Server::start("1").token);
    let local = host.replace("127.0.0.1", "localhost");
    for (path, headers, status) in [
        (format!("/{token}/"), format!("Host: {host}"), 200),
        (format!("/{token}/"), format!("Host: {local}\r\nOrigin: http://{local}"), 200),
        (format!("/{token}/a.lsp"), format!("Host: {host}"), 404),
        ("/".into(), format!("Host: {host}"), 403),
        (format!("/{}/", &token[1..]), format!("Host: {host}"), 403),
        (format!("/{}/", "0".repeat(32)), format!("Host: {host}"), 403),
        (format!("/{token}/"), "Accept: */*".into(), 403),
        (format!("/{token}/"), format!("Host: {}", host.replace("127.0.0.1", "other.test")), 403),
        (format!("/{token}/"), format!("Host: {host}\r\nOrigin: http://other.test"), 403),
        (format!("/{token}/"), format!("Host: {host}\r\nOrigin: null"), 403),
    ] {
        let answer = server.send(&format!("GET {path} HTTP/1.1\r\n{headers}\r\n\r\n"));
        assert_eq!(answer.0, status, "{path} {headers}");
    }
}

#[test]
fn a_bad_request_is_refused_and_the_next_is_answered() {
    let server = Server::start("1");
    let Server { host, token, .. } = &server;
    let _silent = TcpStream::connect(host).unwrap();
    assert_eq!(server.send("lemon\r\n\r\n").0, 400);
    let huge = format!(
        "POST /{token}/build HTTP/1.1\r\nHost: {host}\r\nContent-Length: 99999999999\r\n\r\n"
    );
    assert_eq!(server.send(&huge).0, 413);
    assert_eq!(server.post("build", json!([])).0, 400);
    let mut odd = order("1");
    odd["level"] = "--help".into();
    assert_eq!(server.post("build", odd).0, 400);
    assert_eq!(server.post("play", json!({ "image": vec![1; 300], "devices": [] })).0, 400);
    let title = &server.build(&" ".repeat(2 << 20))["problems"][0]["title"];
    assert_eq!(title, "`work/a.lsp` is too large");
    assert_eq!(server.build("(printchar 65)")["page"]["run"]["output"], json!([65]));
}

#[test]
fn an_include_stays_inside_the_folder() {
    let server = Server::start("1");
    for name in ["outside.lsp", "work/lib/inside.lsp"] {
        server.sandbox.write(name, "(printchar 65)");
    }
    let include = |path: &str| server.build(&format!("(include {path:?})"));
    assert_eq!(include("lib/../lib/inside.lsp")["page"]["run"]["output"], json!([65]));
    let absolute = server.sandbox.path("outside.lsp");
    let mut ways_out = vec!["../outside.lsp", "../missing.lsp", absolute.to_str().unwrap()];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(&absolute, server.sandbox.path("work/link.lsp")).unwrap();
        ways_out.push("link.lsp");
    }
    for path in ways_out {
        let reason = &include(path)["problems"][0]["details"][0];
        assert_eq!(reason, "the live page includes only from its file's folder", "{path}");
    }
}

#[test]
fn a_save_keeps_the_files_encoding_or_is_refused() {
    let server = Server::start(b"1 ; \xE4\xE0\r\n");
    assert_eq!(server.save("2 ; да\n"), 200);
    assert_eq!(server.save("3 ; 🍋\n"), 400);
    assert_eq!(server.post("save", json!({ "text": "4", "base": "older" })).0, 409);
    assert_eq!(server.sandbox.read("work/a.lsp"), b"2 ; \xE4\xE0\r\n");
    assert_eq!(server.sandbox.path("work").read_dir().unwrap().count(), 1);
}

#[test]
fn what_cannot_be_served_is_named() {
    let server = Server::start("1");
    let port = server.host.rsplit_once(':').unwrap().1;
    let tlc = |arguments: &str| server.sandbox.tlc(&format!("explore {arguments}"));
    tlc(&format!("work/a.lsp --serve --port {port}")).fails(2, "cannot listen on port");
    tlc("missing.lsp --serve").fails(2, "no such file");
    server.sandbox.write("a.bin", [0x7E]);
    tlc("a.bin --serve").fails(2, "is not a source");
}
