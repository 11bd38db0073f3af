//! Drives `tlc lsp` over its standard input and output, as an editor does.

use crate::sandbox::Sandbox;
use lsp_server::{Message, Notification, Request, ResponseError};
use serde_json::{Value, json};
use std::collections::{HashMap, VecDeque};
use std::io::BufReader;
use std::process::{Child, ChildStdout};

struct Editor {
    sandbox: Sandbox,
    server: Child,
    replies: BufReader<ChildStdout>,
    /// The diagnostics that came while an answer was awaited.
    published: VecDeque<Value>,
    texts: HashMap<String, String>,
    /// Numbers both requests and versions.
    count: i32,
}

impl Editor {
    fn new() -> Self {
        let sandbox = Sandbox::new();
        let mut server = sandbox.command("lsp --stdio").spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let (published, texts) = Default::default();
        let mut editor = Self { sandbox, server, replies, published, texts, count: 0 };
        let about = editor.request("initialize", json!({ "capabilities": {} })).unwrap();
        assert_eq!(about["serverInfo"]["name"], "tlc");
        editor.notify("initialized", json!({}));
        editor
    }

    fn with(name: &str, text: &str) -> Self {
        let mut editor = Self::new();
        editor.open(name, text);
        editor
    }

    fn send(&mut self, message: impl Into<Message>) {
        message.into().write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn notify(&mut self, method: &str, params: Value) {
        self.send(Notification::new(method.into(), params));
    }

    fn receive(&mut self) -> Option<Result<Value, ResponseError>> {
        match Message::read(&mut self.replies).unwrap().expect("the server has stopped") {
            Message::Response(response) => return Some(response.response_result),
            Message::Notification(notice) => self.published.push_back(notice.params),
            Message::Request(request) => panic!("{request:?}"),
        }
        None
    }

    fn request(&mut self, method: &str, params: Value) -> Result<Value, ResponseError> {
        self.count += 1;
        self.send(Request::new(self.count.into(), method.into(), params));
        std::iter::repeat_with(|| self.receive()).flatten().next().unwrap()
    }

    fn uri(&self, name: &str) -> String {
        let escape = |byte: u8| match byte {
            b'!'..=b'~' => char::from(byte).to_string(),
            _ => format!("%{byte:02X}"),
        };
        let path = self.sandbox.path("").canonicalize().unwrap().join(name);
        format!("file://{}", path.to_str().unwrap().bytes().map(escape).collect::<String>())
    }

    fn open(&mut self, name: &str, text: &str) {
        self.texts.insert(name.into(), text.into());
        let document =
            json!({ "uri": self.uri(name), "languageId": "", "version": 0, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    /// The place of `|` in a piece of a document's text.
    fn position(&self, name: &str, marked: &str) -> Value {
        let text = &self.texts[name];
        let before =
            &text[..text.find(&marked.replace('|', "")).unwrap() + marked.find('|').unwrap()];
        let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
        json!({ "line": before.matches('\n').count(), "character": column })
    }

    fn replace(&mut self, name: &str, old: &str, new: &str) {
        let [start, end] =
            [format!("|{old}"), format!("{old}|")].map(|at| self.position(name, &at));
        self.texts.insert(name.into(), self.texts[name].replacen(old, new, 1));
        self.count += 1;
        let document = json!({ "uri": self.uri(name), "version": self.count });
        let changes = json!([{ "range": { "start": start, "end": end }, "text": new }]);
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": changes }),
        );
    }

    fn ask(&mut self, method: &str, name: &str, marked: &str) -> Value {
        let at = self.position(name, marked);
        let params = json!({
            "textDocument": { "uri": self.uri(name) },
            "position": at,
            "range": { "start": at, "end": { "line": 99, "character": 0 } },
            "context": { "includeDeclaration": true, "diagnostics": [] },
        });
        self.request(&format!("textDocument/{method}"), params).unwrap()
    }

    /// The diagnostics of a document, once every change so far has been dealt with.
    fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        self.ask("inlayHint", name, "|");
        let last = self.published.iter().rfind(|params| params["uri"] == self.uri(name));
        last.unwrap()["diagnostics"].as_array().unwrap().clone()
    }

    fn hover(&mut self, name: &str, marked: &str) -> String {
        self.ask("hover", name, marked)["contents"]["value"].as_str().unwrap_or_default().into()
    }

    fn completions(&mut self, name: &str, marked: &str) -> Vec<String> {
        let items = self.ask("completion", name, marked);
        items
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item["label"].as_str().unwrap().into())
            .collect()
    }

    /// Asserts that the places found are the marked ones, in order.
    #[track_caller]
    fn finds(&mut self, method: &str, (name, marked): (&str, &str), expected: &[(&str, &str)]) {
        let found = self.ask(method, name, marked);
        let found = found.as_array().cloned().unwrap_or_else(|| vec![found]);
        let found: Vec<_> =
            found.iter().map(|at| json!([at["uri"], at["range"]["start"]])).collect();
        let place =
            |&(name, marked): &(&str, &str)| json!([self.uri(name), self.position(name, marked)]);
        assert_eq!(found, expected.iter().map(place).collect::<Vec<_>>());
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}

const A: &str = "мой файл.lsp";

#[test]
fn errors_follow_the_typing_in_utf_16_columns() {
    let mut editor = Editor::with(A, "; 🍋\r\n(printstring \"🍋ё\") (printchar ёж)\r\n");
    let errors = editor.diagnostics(A);
    let range = json!({ "start": editor.position(A, "|ёж"), "end": editor.position(A, "ёж|") });
    assert_eq!((errors.len(), &errors[0]["range"], &errors[0]["severity"]), (1, &range, &json!(1)));
    editor.replace(A, "ёж", "(/ 1 0)");
    assert_eq!(editor.diagnostics(A)[0]["severity"], 2);
    for (old, new) in [("0)", "1)"), ("(/", "(("), ("((", "(+")] {
        editor.replace(A, old, new);
    }
    assert!(editor.diagnostics(A).is_empty());
}

#[test]
fn an_include_reads_the_editors_text_and_its_errors_show_where_it_is_named() {
    let mut editor = Editor::new();
    editor.sandbox.write("lib.lsp", "(defun f () (oops))");
    editor.open(A, "(include \"lib.lsp\")\n(printchar (f))");
    let error = &editor.diagnostics(A)[0];
    assert_eq!(error["range"]["start"], editor.position(A, "|lib.lsp"));
    assert_eq!(error["relatedInformation"][0]["location"]["uri"], editor.uri("lib.lsp"));
    editor.open("lib.lsp", "\n(defun f () 65)");
    assert!(editor.diagnostics(A).is_empty());
    editor.finds("definition", (A, "(|f)"), &[("lib.lsp", "|f ()")]);
    editor.finds("references", ("lib.lsp", "|f ()"), &[(A, "(|f)"), ("lib.lsp", "|f ()")]);
    editor.notify(
        "textDocument/didClose",
        json!({ "textDocument": { "uri": editor.uri("lib.lsp") } }),
    );
    assert_eq!(editor.diagnostics(A).len(), 1);
}

#[test]
fn names_are_resolved_by_scope_and_through_macros() {
    let source = "(defmacro twice (e) `(let ((x ,e)) (+ x x)))
        (defun x (x) (let ((x (+ x 1))) (twice x)))
        (defvar счёт 0) (dotimes (i 3) (set! счёт (x i))) (printchar счёт)";
    let mut editor = Editor::with(A, source);
    editor.finds("definition", (A, "(+ |x 1)"), &[(A, "x (|x)")]);
    editor.finds("definition", (A, "(twice x|)"), &[(A, "((|x (+")]);
    editor.finds("definition", (A, "(|x i)"), &[(A, "defun |x")]);
    editor.finds("definition", (A, "(tw|ice x)"), &[(A, "|twice (e)")]);
    editor.finds("definition", (A, "(+ |x x)"), &[(A, "((|x ,e")]);
    editor.finds("references", (A, "x |i)"), &[(A, "(|i 3"), (A, "x |i)")]);
    editor.finds("references", (A, "|счёт 0"), &[(A, "|счёт 0"), (A, "|счёт (x"), (A, "|счёт)")]);
    assert_eq!(editor.ask("definition", A, "|dotimes"), Value::Null);
}

#[test]
fn completion_works_in_an_unfinished_program() {
    let source = "(defun first-of (mine) mine))\n(define top 1)\n(defun g (ширина) (printstring \")\") (first-o";
    let mut editor = Editor::with(A, source);
    let offered = editor.completions(A, "(first-o|");
    for name in ["first-of", "ширина", "top", "dotimes", "strlen", "printchar", "if"] {
        assert!(offered.contains(&name.into()), "{name} in {offered:?}");
    }
    assert!(!offered.iter().any(|name| name == "mine" || name == "%last-cell"));
    let edit = &editor.ask("completion", A, ") (first-o|")[0]["textEdit"];
    assert_eq!(edit["range"]["start"], editor.position(A, ") (|first-o"));
    editor.replace(A, "(define", "(, \"x ` (define");
    assert!(editor.completions(A, "|top").contains(&"printchar".into()));
}

#[test]
fn hover_gives_the_proven_range_and_width() {
    let source = "; Three hundred times.\n(defun scale (x) (* x 300))
        (define digit (% (readchar) 10)) (define any (readnumber))
        (printnumber (scale digit)) (printchar (+ any 1))
        (dotimes (i 12) (printchar i))";
    let mut editor = Editor::with(A, source);
    assert_eq!(editor.hover(A, "scale |digit"), "digit\nrange: 0 to 9\nwidth: 1 byte");
    assert_eq!(editor.hover(A, "|(* x"), "range: 0 to 2700\nwidth: 2 bytes");
    assert_eq!(editor.hover(A, "(* |x"), "x\nrange: 0 to 9\nwidth: 1 byte");
    assert_eq!(
        editor.hover(A, "(+ |any"),
        "any\nrange: any number\nwidth: 1 byte, since no use needs more"
    );
    assert_eq!(editor.hover(A, "printchar |i"), "i\nrange: 0 to 12\nwidth: 1 byte");
    assert!(editor.hover(A, "(|scale digit").starts_with("(scale x)\nThree hundred times."));
    assert_eq!(editor.ask("hover", A, "Three |hundred"), Value::Null);
}

#[test]
fn inlay_hints_add_up_to_the_size_report() {
    let source = "(printchar (readchar)) ; 🍋\n\n(printnumber (readchar))";
    let mut editor = Editor::with(A, source);
    let hints = editor.ask("inlayHint", A, "|");
    assert_eq!(hints[0]["position"], editor.position(A, "🍋|"));
    let number = |text: &str| text.split(' ').find_map(|word| word.parse::<u32>().ok()).unwrap();
    let [first, third, total] =
        [0, 1, 2].map(|index| number(hints[index]["label"].as_str().unwrap()));
    let report = editor.sandbox.feed("- --language lisp --size", source).ok();
    assert_eq!(
        (first, first + third, total),
        (2, total, number(report.split("RAM:").nth(1).unwrap()))
    );
    assert_eq!(editor.ask("inlayHint", A, "|(printnumber").as_array().unwrap().len(), 1);

    editor.replace(A, "(printchar", &format!("(printstring \"{}\") (printchar", "ab".repeat(200)));
    assert!(editor.ask("inlayHint", A, "|").to_string().contains("program: banked"));
}

#[test]
fn assembly_has_the_same_services() {
    const S: &str = "a.tls";
    let source = "n = 3\n.macro go to\nJMP_LP to\n.endm\n.if n\nодин: INA\n.l: go .l\nдва: .l: .m: LDA_P n*2\n.endif";
    let mut editor = Editor::with(S, source);
    assert!(editor.diagnostics(S).is_empty());
    editor.finds("definition", (S, "go .|l"), &[(S, "|.l: go")]);
    editor.finds("definition", (S, "|go .l"), &[(S, "|go to")]);
    editor.finds("references", (S, "|n*2"), &[(S, "|n = 3"), (S, ".if |n"), (S, "|n*2")]);
    assert_eq!(editor.hover(S, "|два"), "два = 3 ; 0x03");
    assert!(editor.hover(S, "|LDA_P").starts_with("LDA_P ; opcode 0x16, 2 bytes\nloads A with"));
    assert_eq!(editor.ask("inlayHint", S, "|")[3]["label"], "program: 5 of 256 bytes");
    let offered = editor.completions(S, "go |.l");
    let has = |name: &str| offered.contains(&name.into());
    assert_eq!(
        [".l", "два", "go", "JSR_LP", ".incbin", ".m"].map(has),
        [true, true, true, true, true, false]
    );
}

#[test]
fn bad_requests_get_errors_and_any_position_gets_an_answer() {
    let mut editor = Editor::with(A, "(printstring \"🍋\")");
    assert_eq!(editor.request("textDocument/rename", json!({})).unwrap_err().code, -32601);
    assert_eq!(
        editor.request("textDocument/hover", json!({ "position": 1 })).unwrap_err().code,
        -32602
    );
    editor.notify("textDocument/didChange", json!({ "textDocument": 7 }));
    editor.open("notes.txt", "(");
    editor.open("empty.lsp", "");
    editor.open("a.ms", "0: OOPS");
    assert_eq!(editor.diagnostics("a.ms").len(), 1);
    for name in [A, "notes.txt", "empty.lsp", "a.ms", "closed.lsp"] {
        for (line, character) in [(0, 15), (0, u32::MAX), (u32::MAX, 0)] {
            for method in ["hover", "definition", "completion"] {
                let position = json!({ "line": line, "character": character });
                let params =
                    json!({ "textDocument": { "uri": editor.uri(name) }, "position": position });
                editor.request(&format!("textDocument/{method}"), params).unwrap();
            }
        }
    }
}

#[test]
fn the_exit_status_says_whether_a_shutdown_came_first() {
    for shuts_down in [true, false] {
        let mut editor = Editor::with(A, "(printchar 1)");
        if shuts_down {
            assert_eq!(editor.request("shutdown", Value::Null).unwrap(), Value::Null);
            assert_eq!(editor.request("textDocument/hover", json!({})).unwrap_err().code, -32600);
        }
        editor.notify("exit", Value::Null);
        assert_eq!(editor.server.wait().unwrap().code(), Some(i32::from(!shuts_down)));
    }
    Sandbox::new().feed("lsp", "hello\n").fails(2, "for an editor to start");
}
