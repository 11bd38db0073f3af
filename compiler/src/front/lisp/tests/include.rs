//! `include`, on real files.

use super::{Checked, check_file};
use std::fs;

/// Writes the files into a new folder and checks the first.
fn project(files: &[(&str, &str)]) -> Checked {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let root = folder.path().join(files[0].0);
    let mut checked = check_file(root.to_str().unwrap(), files[0].1.as_bytes());
    checked.rendered = checked.rendered.replace(&format!("{}/", folder.path().display()), "");
    checked
}

#[test]
fn a_file_is_found_beside_its_includer_and_read_once() {
    let checked = project(&[
        (
            "main.lsp",
            r#"(include "lib/a.lsp") (include "lib/../lib/b.lsp") (printnumber (twice (b x)))"#,
        ),
        ("lib/a.lsp", r#"(include "b.lsp") (defmacro twice (e) `(* 2 ,e)) (define x 3)"#),
        ("lib/b.lsp", "\u{FEFF}(printchar #\\b)\r\n(defun b (n) (+ n 1))"),
    ]);
    assert_eq!(checked.run(""), "b8");
}

#[test]
fn an_included_function_shadows_the_library_everywhere() {
    let checked = project(&[
        ("main.lsp", r#"(printnumber (when 1 2)) (include "a.lsp")"#),
        ("a.lsp", "(defun when (a b) (+ a b))"),
    ]);
    assert_eq!(checked.run(""), "3");
}

#[test]
fn errors_name_the_right_file() {
    let main = ("main.lsp", "(include \"a.lsp\")\n");
    let rendered = [
        project(&[main]),
        project(&[main, ("a.lsp/inside", "")]),
        project(&[main, ("a.lsp", "(include \"b.lsp\")\n"), ("b.lsp", "(include \"main.lsp\")\n")]),
        project(&[main, ("a.lsp", "\n(printchar oops)\n")]),
        project(&[main, ("a.lsp", "(printchar 1\n")]),
        project(&[main, ("a.lsp", "\x01\x02")]),
    ];
    insta::assert_snapshot!(rendered.map(|checked| checked.rendered).join("\n"));
}
