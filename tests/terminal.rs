//! The commands that make a terminal raw give it back, however they end.

use crate::sandbox::Sandbox;
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{OpenptFlags, ioctl_tiocgptpeer, openpt, unlockpt};
use rustix::termios::{LocalModes, tcgetattr};
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus};

/// Prompts, and divides by the key that it is given less `0`.
const PROGRAM: &str = r"(printchar #\>) (printchar (/ 130 (- (readchar) #\0)))";
const SCREEN: (&str, &str) = ("run a.lsp --device screen", ">");
const DEBUG: (&str, &str) = ("debug a.lsp", "(tlc) ");

/// `tlc` on a pseudo-terminal.
struct Session {
    child: Child,
    /// The side of the person at the terminal.
    user: File,
    mode_before: String,
    _sandbox: Sandbox,
}

impl Session {
    /// Returns once the command shows its prompt on a raw terminal.
    fn start((arguments, prompt): (&str, &str)) -> Self {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        let user = File::from(openpt(flags).unwrap());
        unlockpt(&user).unwrap();
        let side = || ioctl_tiocgptpeer(&user, flags).unwrap();
        let (mode_before, sandbox) = (mode(&user), Sandbox::with("a.lsp", PROGRAM));
        let mut command = sandbox.command(arguments);
        command.env("TERM", "xterm").stdin(side()).stdout(side()).stderr(side());
        let mut session =
            Self { child: command.spawn().unwrap(), user, mode_before, _sandbox: sandbox };
        drop(command);
        session.read_until(prompt);
        assert!(!tcgetattr(&session.user).unwrap().local_modes.contains(LocalModes::ICANON));
        session
    }

    fn read_until(&mut self, text: &str) {
        let (mut shown, mut byte) = (vec![], [0]);
        while !shown.ends_with(text.as_bytes()) {
            let read = self.user.read_exact(&mut byte);
            assert!(read.is_ok(), "no {text:?} in {:?}", String::from_utf8_lossy(&shown));
            shown.extend(byte);
        }
    }

    #[track_caller]
    fn ends_restored(&mut self) -> ExitStatus {
        let status = self.child.wait().unwrap();
        assert_eq!(mode(&self.user), self.mode_before, "{status}");
        status
    }
}

fn mode(terminal: &File) -> String {
    format!("{:?}", tcgetattr(terminal).unwrap())
}

#[test]
fn a_signal_restores_the_terminal_and_still_ends_the_command() {
    for signal in [Signal::TERM, Signal::INT, Signal::HUP, Signal::QUIT] {
        for command in [SCREEN, DEBUG] {
            let mut session = Session::start(command);
            kill_process(Pid::from_child(&session.child), signal).unwrap();
            assert_eq!(session.ends_restored().signal(), Some(signal.as_raw()));
            if command == DEBUG {
                session.read_until("\x1B[?2004l");
            }
        }
    }
}

#[test]
fn every_other_end_restores_it_too() {
    for (command, keys, status) in [
        (SCREEN, "2", 0),
        (SCREEN, "0", 3),
        (SCREEN, "\x03", 130),
        (DEBUG, "quit\r", 0),
        (DEBUG, "\x04", 0),
    ] {
        let mut session = Session::start(command);
        session.user.write_all(keys.as_bytes()).unwrap();
        assert_eq!(session.ends_restored().code(), Some(status), "{keys:?}");
    }
}

#[test]
fn control_c_at_the_debuggers_prompt_only_drops_the_line() {
    let mut session = Session::start(DEBUG);
    session.user.write_all(b"oops\x03").unwrap();
    session.read_until("\x1B[?2004l");
    session.read_until(DEBUG.1);
    session.user.write_all(b"quit\r").unwrap();
    assert_eq!(session.ends_restored().code(), Some(0));
}
