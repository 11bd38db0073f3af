//! What the command does with awkward files and streams.

use crate::sandbox::Sandbox;
use std::io::{Read, Write};

const HALT: &str = "HLT\n";

#[test]
fn the_output_is_named_after_the_source() {
    let sandbox = Sandbox::with("in/a.b.TLS", HALT);
    assert_eq!(sandbox.tlc("in/a.b.TLS").ok(), "");
    assert_eq!(sandbox.read("in/a.b.bin"), [0x7E]);
    assert_eq!(sandbox.tlc("in/a.b.TLS -o -").bytes, [0x7E]);
}

#[test]
fn emit_writes_an_image_only_when_asked() {
    let sandbox = Sandbox::with("a.tls", HALT);
    assert!(sandbox.tlc("a.tls --emit asm").ok().contains("HLT"));
    assert!(!sandbox.path("a.bin").exists());
    sandbox.tlc("a.tls --emit asm -o b.bin").ok();
    assert_eq!(sandbox.read("b.bin"), [0x7E]);
    sandbox.tlc("a.tls --emit asm -o -").fails(2, "cannot share standard output");
    sandbox.tlc("a.tls --emit ir").fails(2, "this build has: asm, listing");
}

#[test]
fn a_missing_file_or_a_folder_gets_one_message() {
    let sandbox = Sandbox::with("folder.lsp/a.tls", HALT);
    for command in ["", "run", "disasm"] {
        for (file, reason) in [
            ("gone.lsp", "no such file"),
            ("gone", "no such file"),
            ("folder.lsp", "it is a folder"),
            (".", "it is a folder"),
        ] {
            let ran = sandbox.tlc(&format!("{command} {file}"));
            ran.fails(2, &format!("cannot read `{file}`: {reason}"));
            assert_eq!((ran.stderr.lines().count(), ran.stdout.as_str()), (1, ""));
        }
    }
    sandbox
        .tlc("folder.lsp/a.tls -o folder.lsp")
        .fails(2, "cannot write `folder.lsp`: it is a folder");
    sandbox
        .tlc("folder.lsp/a.tls -o gone/a.bin")
        .fails(2, "cannot write `gone/a.bin`: no such file or folder");
}

#[test]
fn an_empty_image_is_not_run() {
    Sandbox::with("a.bin", "").tlc("run a.bin").fails(2, "`a.bin` is empty");
    Sandbox::with("a.tls", "; nothing\n").tlc("run a.tls").fails(2, "`a.tls` is empty");
}

#[test]
fn sources_and_images_are_not_mistaken_for_each_other() {
    for text in ["(printstring \"~\")\n", "INA\nOUT\n", &"; long~\n".repeat(50)] {
        Sandbox::with("a.bin", text).tlc("run a.bin").fails(2, "`a.bin` is text, not an image");
    }
    assert_eq!(Sandbox::with("cat", "|}6").feed("run cat", "hi").ok(), "hi\0");
    Sandbox::with("a.bin", "6").tlc("run a.bin --max-steps 9").fails(4, "step limit");
    Sandbox::with("a.bin", [0x16, 1, 0x7E]).tlc("a.bin").fails(2, "tlc run a.bin");
    Sandbox::with("a.tls", [0x16, 1, 0x7E]).tlc("a.tls").fails(1, "not a text file");
    Sandbox::with("a.txt", "(f)").tlc("a.txt").fails(2, "ends in `.lsp`");
    Sandbox::with("a.bin", [1; 300]).tlc("run a.bin").fails(2, "not an image");
}

#[test]
fn a_damaged_banked_image_is_refused() {
    let sandbox = Sandbox::with("a.tls", ".bank 0\nHLT");
    sandbox.tlc("a.tls").ok();
    sandbox.tlc("run a.bin").ok();
    sandbox.tlc("run a.bin --machine 1.0").fails(2, "machine 1.1 only");
    sandbox.write("a.bin", &sandbox.read("a.bin")[..300]);
    sandbox.tlc("run a.bin").fails(2, "damaged");
    sandbox.tlc("disasm a.bin").fails(2, "damaged");
}

#[test]
fn the_source_is_never_overwritten() {
    let sandbox = Sandbox::with("a.tls", HALT);
    sandbox.tlc("a.tls -o ./a.tls").fails(2, "is also an input");
    assert_eq!(sandbox.text("a.tls"), HALT);
}

#[test]
fn a_failed_build_leaves_the_old_image() {
    let sandbox = Sandbox::with("a.tls", "oops");
    sandbox.write("a.bin", "old");
    sandbox.tlc("a.tls").fails(1, "unknown instruction");
    assert_eq!(sandbox.text("a.bin"), "old");
    assert_eq!(sandbox.path("").read_dir().unwrap().count(), 2);
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_respected() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let sandbox = Sandbox::with("a.tls", HALT);
    symlink("a.tls", sandbox.path("a.bin")).unwrap();
    sandbox.tlc("a.tls").fails(2, "is also an input");

    sandbox.write("real.bin", "old");
    std::fs::set_permissions(sandbox.path("real.bin"), PermissionsExt::from_mode(0o750)).unwrap();
    symlink("real.bin", sandbox.path("link.bin")).unwrap();
    sandbox.tlc("a.tls -o link.bin").ok();
    assert_eq!(sandbox.read("real.bin"), [0x7E]);
    assert_eq!(sandbox.path("real.bin").metadata().unwrap().permissions().mode() & 0o777, 0o750);
}

/// Runs a shell command beside `a.tls`, whose image is `~`, and gives what it prints.
#[cfg(unix)]
fn shell(script: &str) -> String {
    let sandbox = Sandbox::with("a.tls", HALT);
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &format!("tlc() {{ \"$TLC\" a.tls \"$@\"; }}; {script}")]);
    let output = shell.env("TLC", env!("CARGO_BIN_EXE_tlc")).current_dir(sandbox.path("")).output();
    String::from_utf8(output.unwrap().stdout).unwrap()
}

#[cfg(unix)]
#[test]
fn a_link_is_followed_even_if_it_dangles() {
    assert_eq!(shell("ln -s new link; tlc -o link; cat new; readlink link"), "~new\n");
    let chain = "mkdir d; ln -s d/b a; ln -s c d/b; tlc -o a; cat d/c; readlink a; readlink d/b";
    assert_eq!(shell(chain), "~d/b\nc\n");
    for (target, reason) in
        [("link", "too many levels of symbolic links"), ("gone/new", "no such file or folder")]
    {
        assert_eq!(
            shell(&format!("ln -s {target} link; tlc -o link 2>&1; readlink link")),
            format!("Error: cannot write `link`: {reason}\n{target}\n")
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_stream_is_added_to_and_never_replaced() {
    for (script, log) in [
        ("tlc -o /dev/stdout >> log", "old~"),
        ("tlc -o /dev/stderr 2>> log", "old~"),
        ("tlc -o /dev/fd/3 3>> log", "old~"),
        ("tlc -o /proc/self/fd/7 7> log", "~"),
        ("ln -s /dev/stdout link; tlc -o link >> log", "old~"),
        ("{ printf a; tlc -o /dev/stdout; printf b; } > log", "a~b"),
        ("tlc -o /dev/fd/3 3>&1 | cat >> log", "old~"),
        ("mkfifo pipe; cat pipe >> log & tlc -o pipe; wait; test -p pipe || rm log", "old~"),
        ("tlc -o /dev/stdin < log && rm log", "old"),
    ] {
        assert_eq!(shell(&format!("printf old > log; {script}; cat log")), log, "{script}");
    }
}

#[test]
fn readstring_keeps_a_carriage_return() {
    let sandbox = Sandbox::with("a.lsp", "(printstring (readstring (makestring 9)))");
    assert_eq!(sandbox.feed("run a.lsp", "ab\r\ncd").ok(), "ab\r");
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_reported() {
    let sandbox = Sandbox::with("a.tls", "OUT\nHLT");
    sandbox.tlc("a.tls -o /dev/full").fails(2, "the disk is full");
    for arguments in ["run a.tls", "a.tls --emit asm"] {
        let full = std::fs::File::create("/dev/full").unwrap();
        crate::sandbox::Ran::of(sandbox.command(arguments).stdout(full), b"")
            .fails(2, "the disk is full");
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let sandbox = Sandbox::with("a.tls", "OUT\nZRP");
    let mut child = sandbox.command("run a.tls --stats").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr), (Some(0), vec![]));

    let mut child = sandbox.command("run a.tls --trace").spawn().unwrap();
    child.stderr.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(0));
}

#[test]
fn a_prompt_shows_before_the_program_waits() {
    let sandbox = Sandbox::with("a.tls", "LDA_P '?'\nOUT\nINA\nOUT\nHLT");
    let mut child = sandbox.command("run a.tls").spawn().unwrap();
    let mut prompt = [0];
    child.stdout.as_mut().unwrap().read_exact(&mut prompt).unwrap();
    child.stdin.as_mut().unwrap().write_all(b"x").unwrap();
    assert_eq!((prompt, child.wait_with_output().unwrap().stdout), (*b"?", b"x".to_vec()));
}
