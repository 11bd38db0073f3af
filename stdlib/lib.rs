//! The sources that `tlc` embeds at build time.

/// The library that every program has: each file's name and text. A macro comes before its uses.
pub const CORE: &[(&str, &str)] = &[
    ("control.lsp", include_str!("control.lsp")),
    ("strings.lsp", include_str!("strings.lsp")),
    ("text.lsp", include_str!("text.lsp")),
    ("numbers.lsp", include_str!("numbers.lsp")),
    ("arrays.lsp", include_str!("arrays.lsp")),
];

/// The rest of it, which is read only for a program that needs more.
pub const FULL: &[(&str, &str)] = &[
    ("lists.lsp", include_str!("lists.lsp")),
    ("higher-order.lsp", include_str!("higher-order.lsp")),
    ("vectors.lsp", include_str!("vectors.lsp")),
    ("integers.lsp", include_str!("integers.lsp")),
    ("display.lsp", include_str!("display.lsp")),
    ("variadic.lsp", include_str!("variadic.lsp")),
    ("scheme-strings.lsp", include_str!("scheme-strings.lsp")),
    ("streams.lsp", include_str!("streams.lsp")),
    ("devices.lsp", include_str!("devices.lsp")),
    (HEAP, include_str!("heap.lsp")),
];

/// The file with the allocator and the collector.
pub const HEAP: &str = "heap.lsp";

/// The run-time support of Milan and MyCpu programs, in Lisp: its name and text.
pub const STACK_MACHINE: (&str, &str) = ("stack-machine.lsp", include_str!("stack-machine.lsp"));
