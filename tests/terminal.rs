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
const REPL: (&str, &str) = ("repl", "> ");
const DEBUG: (&str, &str) = ("debug a.lsp", "(tlc) ");

/// `tlc` on a pseudo-terminal.
struct Session {
    child: Child,
    /// The side of the person at the terminal.
    user: File,
    mode_before: String,
    sandbox: Sandbox,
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
        command
            .env("TLC_HISTORY", "history")
            .env("TERM", "xterm")
            .stdin(side())
            .stdout(side())
            .stderr(side());
        let mut session = Self { child: command.spawn().unwrap(), user, mode_before, sandbox };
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

    /// Types at the REPL, and waits for an answer and then for the next prompt.
    fn ask(&mut self, keys: &str, answer: &str) {
        self.user.write_all(keys.as_bytes()).unwrap();
        [answer, "\x1B[?2004h", REPL.1].into_iter().for_each(|text| self.read_until(text));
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
        (REPL, "\x04", 0),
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

#[test]
fn the_repl_completes_recalls_and_keeps_its_definitions_through_control_c() {
    let mut session = Session::start(REPL);
    session.ask("(defun quadruple (n)\r(* 4 n))\r", "\x1B[?2004l");
    session.ask("(quadr\t 11)\r", "\n44\r\n");
    session.ask("\x1B[A\r", "\n44\r\n");
    session.ask("(oops\r\x03", "\x1B[?2004l");

    session.user.write_all(b"(while 1 (print (* 11 7)))\r").unwrap();
    session.read_until("77");
    kill_process(Pid::from_child(&session.child), Signal::INT).unwrap();
    session.ask("", "interrupted");

    for (keys, answer) in [("5\r", "20\r\n"), ("\x03", "interrupted")] {
        session.user.write_all(b"(do (printnumber (* 9 9)) (quadruple (readnumber)))\r").unwrap();
        ["81", "\x1B[?2004h", "81"].into_iter().for_each(|text| session.read_until(text));
        session.ask(keys, answer);
    }
    session.user.write_all(b":quit\r").unwrap();
    assert_eq!(session.ends_restored().code(), Some(0));
    assert!(session.sandbox.text("history").contains("(quadruple 11)"));
}
