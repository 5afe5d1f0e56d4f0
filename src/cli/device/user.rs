//! The person who runs the command. Questions and remarks go to standard error, so that the output is only data.

use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use nix::sys::termios::{FlushArg, tcflush};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;

use crate::panel::system::sleep_on;
use crate::text::printable;

pub(super) trait User {
    /// Whether a question would be seen and could be answered.
    fn is_present(&self) -> bool;

    fn tell(&mut self, text: &str);

    /// `None` is any answer but yes and no.
    fn ask(&mut self, question: &str) -> Option<bool>;

    /// From now on an interruption only shows in `has_interrupted`, so that what was changed can be put back.
    fn catch_signals(&mut self) {}

    fn has_interrupted(&self) -> bool {
        false
    }
}

#[derive(Default)]
pub(super) struct Terminal {
    interrupted: Arc<AtomicBool>,
}

impl User for Terminal {
    fn is_present(&self) -> bool {
        io::stdin().is_terminal() && io::stderr().is_terminal()
    }

    fn tell(&mut self, text: &str) {
        let text: String = text.lines().map(|line| printable(line) + "\n").collect();
        let _ = io::stderr().write_all(text.as_bytes());
    }

    fn ask(&mut self, question: &str) -> Option<bool> {
        let stdin = io::stdin();
        // What was typed before the question is no answer to it.
        let _ = tcflush(&stdin, FlushArg::TCIFLUSH);
        let _ = write!(io::stderr(), "{question} ");
        let mut line = String::new();
        while !self.has_interrupted() {
            // A signal ends this sleep, but would not end the read.
            let deadline = Instant::now() + Duration::from_secs(1);
            let [has_input] = sleep_on([Some(stdin.as_fd())], deadline);
            if has_input {
                let _ = stdin.read_line(&mut line);
                break;
            }
        }
        if !line.ends_with('\n') {
            let _ = writeln!(io::stderr());
        }
        match line.trim().to_lowercase().as_str() {
            "y" | "yes" => Some(true),
            "n" | "no" => Some(false),
            _ => None,
        }
    }

    fn catch_signals(&mut self) {
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            // A second signal ends the process at once.
            let _ = flag::register_conditional_default(signal, Arc::clone(&self.interrupted));
            let _ = flag::register(signal, Arc::clone(&self.interrupted));
        }
    }

    fn has_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }
}
