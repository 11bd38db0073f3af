//! Puts the terminal back on the ways out that run no destructors: a signal, or a panic that aborts.

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::termios::{OptionalActions, Termios, tcgetattr, tcgetpgrp, tcsetattr};
use signal_hook::consts::signal::*;
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;
use std::ffi::c_int;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;

const ENDING: [c_int; 8] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU];
/// These stop a background job that touches the terminal. Left to the system, they would stop the
/// watching thread too, and a suspended job could not be killed.
const STOPPING: [c_int; 2] = [SIGTTIN, SIGTTOU];

/// Remembers the mode of standard input for the rest of the process. `undo` is the escape sequence
/// that switches off whatever else the caller will switch on. The caller handles any `spared` signal.
pub fn on_sudden_exit(undo: &'static str, spared: Option<c_int>) -> io::Result<()> {
    let saved = Arc::new(Saved::new(io::stdin(), undo)?);
    restore_on_panic(saved.clone());
    let mut signals =
        Signals::new(ENDING.iter().chain(&STOPPING).filter(|&&signal| Some(signal) != spared))?;
    std::thread::Builder::new().spawn(move || {
        for signal in &mut signals {
            if ENDING.contains(&signal) {
                saved.restore();
            } else if !saved.is_in_background() {
                continue;
            }
            // The parent then sees the signal itself, and not an exit status.
            _ = emulate_default_handler(signal);
        }
    })?;
    Ok(())
}

fn restore_on_panic(saved: Arc<Saved>) {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        saved.restore();
        report(panic);
    }));
}

struct Saved {
    terminal: OwnedFd,
    mode: Termios,
    undo: &'static str,
}

impl Saved {
    fn new(terminal: impl AsFd, undo: &'static str) -> io::Result<Self> {
        let terminal = terminal.as_fd().try_clone_to_owned()?;
        Ok(Self { mode: tcgetattr(&terminal)?, terminal, undo })
    }

    /// The terminal is then another job's.
    fn is_in_background(&self) -> bool {
        tcgetpgrp(&self.terminal).is_ok_and(|owner| owner != rustix::process::getpgrp())
    }

    /// Never waits, since nobody may be reading the terminal any more.
    fn restore(&self) {
        if self.is_in_background() {
            return;
        }
        let mut room = [PollFd::new(&self.terminal, PollFlags::OUT)];
        if !self.undo.is_empty() && poll(&mut room, Some(&Timespec::default())) == Ok(1) {
            _ = rustix::io::write(&self.terminal, self.undo.as_bytes());
        }
        _ = tcsetattr(&self.terminal, OptionalActions::Now, &self.mode);
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;
    use rustix::pty::{OpenptFlags, openpt};

    #[test]
    fn a_panic_restores_the_mode_with_no_destructor() {
        let terminal = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
        let mut mode = tcgetattr(&terminal).unwrap();
        let before = mode.local_modes;
        let saved = Arc::new(Saved::new(&terminal, "").unwrap());
        mode.make_raw();
        tcsetattr(&terminal, OptionalActions::Now, &mode).unwrap();
        assert_ne!(tcgetattr(&terminal).unwrap().local_modes, before);
        restore_on_panic(saved);
        std::panic::catch_unwind(|| panic!("on purpose")).unwrap_err();
        assert_eq!(tcgetattr(&terminal).unwrap().local_modes, before);
    }
}
