//! Tells a user at a terminal how a long search is going.

use super::outcome::remark;
use crate::driver::Progress;
use std::io::{self, IsTerminal};
use std::sync::Mutex;
use std::time::{Duration, Instant};

const SILENCE: Duration = Duration::from_secs(1);
const BETWEEN_LINES: Duration = Duration::from_millis(100);
const CLEAR_LINE: &str = "\r\x1B[K";

struct StatusLine {
    /// During a search, when it is next to be written.
    due: Option<Instant>,
    is_shown: bool,
}

impl StatusLine {
    const BLANK: Self = Self { due: None, is_shown: false };

    /// What to write to the terminal.
    fn update(&mut self, progress: Option<Progress>, now: Instant) -> String {
        let Some(Progress { best_bytes, percent_done }) = progress else {
            return if std::mem::replace(self, Self::BLANK).is_shown { CLEAR_LINE } else { "" }
                .into();
        };
        if now < *self.due.get_or_insert(now + SILENCE) {
            return String::new();
        }
        *self = Self { due: Some(now + BETWEEN_LINES), is_shown: true };
        format!(
            "{CLEAR_LINE}looking for a way to fit: {best_bytes} bytes so far, {percent_done}% tried"
        )
    }
}

pub fn listener() -> Option<fn(Option<Progress>)> {
    static LINE: Mutex<StatusLine> = Mutex::new(StatusLine::BLANK);
    io::stderr().is_terminal().then_some(|progress| {
        LINE.lock().into_iter().for_each(|mut line| remark(&line.update(progress, Instant::now())));
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_silent_for_a_second_and_then_cleans_up_after_itself() {
        let (mut line, start) = (StatusLine::BLANK, Instant::now());
        let going = Some(Progress { best_bytes: 270, percent_done: 40 });
        let mut at =
            |millis, progress| line.update(progress, start + Duration::from_millis(millis));
        assert_eq!([at(0, going), at(999, going), at(999, None)], ["", "", ""]);
        assert_eq!(at(2000, going), "");
        assert!(at(3000, going).ends_with("270 bytes so far, 40% tried"));
        assert_eq!([at(3050, going), at(3060, None)], ["", CLEAR_LINE]);
    }
}
