//! The sources that `tlc` embeds at build time.

/// The library in Lisp: each file's name and text. A macro comes before its uses.
pub const LISP: &[(&str, &str)] = &[
    ("control.lsp", include_str!("control.lsp")),
    ("strings.lsp", include_str!("strings.lsp")),
    ("text.lsp", include_str!("text.lsp")),
    ("numbers.lsp", include_str!("numbers.lsp")),
    ("arrays.lsp", include_str!("arrays.lsp")),
];

/// The run-time support of Milan and MyCpu programs, in Lisp: its name and text.
pub const STACK_MACHINE: (&str, &str) = ("stack-machine.lsp", include_str!("stack-machine.lsp"));
