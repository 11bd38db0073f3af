//! As much HTTP as one page needs: a request and an answer for each connection, within limits.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

const MAX_HEAD_BYTES: u64 = 64 << 10;
const MAX_HEADERS: usize = 100;
/// Room for the largest source and an input, as JSON.
pub const MAX_BODY_BYTES: u64 = 8 << 20;
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    Ok = 200,
    BadRequest = 400,
    Forbidden = 403,
    NotFound = 404,
    Conflict = 409,
    TooLarge = 413,
    Failed = 500,
    Busy = 503,
}

pub struct Response {
    code: Code,
    media_type: &'static str,
    body: String,
}

impl Response {
    pub fn html(body: String) -> Self {
        Self { code: Code::Ok, media_type: "text/html", body }
    }

    pub fn json(body: String) -> Self {
        Self { code: Code::Ok, media_type: "application/json", body }
    }

    pub fn refusal(code: Code, reason: impl Into<String>) -> Self {
        Self { code, media_type: "text/plain", body: reason.into() }
    }
}

/// What comes before the body.
pub struct Head {
    pub method: String,
    pub path: String,
    headers: Vec<(String, String)>,
}

impl Head {
    pub fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        let named = self.headers.iter().filter(move |header| header.0.eq_ignore_ascii_case(name));
        named.map(|header| header.1.as_str())
    }
}

pub struct Connection(BufReader<TcpStream>);

impl Connection {
    pub fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        stream.set_nodelay(true)?;
        Ok(Self(BufReader::new(stream)))
    }

    pub fn head(&mut self) -> Result<Head, Response> {
        let malformed = || Response::refusal(Code::BadRequest, "this is not an HTTP request");
        let (mut bytes, mut reader) = (vec![], self.0.by_ref().take(MAX_HEAD_BYTES));
        while !bytes.ends_with(b"\r\n\r\n") {
            reader
                .read_until(b'\n', &mut bytes)
                .ok()
                .filter(|&count| count > 0)
                .ok_or_else(malformed)?;
        }
        let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        request.parse(&bytes).ok().filter(|status| status.is_complete()).ok_or_else(malformed)?;
        let header = |header: &httparse::Header| {
            (header.name.into(), String::from_utf8_lossy(header.value).into())
        };
        Ok(Head {
            method: request.method.unwrap_or_default().into(),
            path: request.path.unwrap_or_default().into(),
            headers: request.headers.iter().map(header).collect(),
        })
    }

    pub fn body(&mut self, head: &Head) -> Result<Vec<u8>, Response> {
        let length = head.values("content-length").next().and_then(|text| text.parse().ok());
        let length: u64 =
            length.ok_or(Response::refusal(Code::BadRequest, "the body has no length"))?;
        if length > MAX_BODY_BYTES {
            return Err(Response::refusal(Code::TooLarge, "the text and the input are too large"));
        }
        let mut body = vec![];
        match self.0.by_ref().take(length).read_to_end(&mut body) {
            Ok(count) if count as u64 == length => Ok(body),
            _ => Err(Response::refusal(Code::BadRequest, "the body is cut short")),
        }
    }

    pub fn answer(mut self, Response { code, media_type, body }: Response) -> io::Result<()> {
        let head = format!(
            "HTTP/1.1 {} {code:?}\r\n\
             Content-Type: {media_type}; charset=utf-8\r\n\
             Content-Length: {}\r\n\
             Connection: close\r\n\
             Cache-Control: no-store\r\n\
             Referrer-Policy: same-origin\r\n\
             X-Content-Type-Options: nosniff\r\n\
             X-Frame-Options: DENY\r\n\r\n",
            code as u16,
            body.len(),
        );
        self.0.get_ref().write_all((head + &body).as_bytes())?;
        // Closing with a refused body unread would reset the connection, and lose the answer.
        self.0.get_ref().shutdown(Shutdown::Write)?;
        io::copy(&mut self.0.by_ref().take(2 * MAX_BODY_BYTES), &mut io::sink()).map(drop)
    }
}
