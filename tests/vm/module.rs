//! `faceplate emulate --json` as the guest's hardware.

use std::cell::Cell;
use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, unbounded};
use serde::Deserialize;
use tempfile::TempDir;

use crate::WAIT_LIMIT;

const POLL_PERIOD: Duration = Duration::from_millis(100);
/// The command that arms, feeds and disarms the watchdog.
const WATCHDOG_COMMAND: &str = "29";
/// The mark on the selected row of a menu.
const SELECTED: char = '▶';

/// The fields in `docs/emulator.md` that these tests use.
#[derive(Debug, Deserialize)]
pub(crate) struct State {
    requested: bool,
    time_us: u64,
    pub rows: Vec<String>,
    pub watchdog_s: Option<u8>,
    counters: Counters,
}

#[derive(Debug, Deserialize)]
struct Counters {
    commands: std::collections::BTreeMap<String, u64>,
    host_resets: u64,
    host_power_offs: u64,
}

impl State {
    /// The text may be wrapped over several rows.
    pub(crate) fn shows(&self, text: &str) -> bool {
        let words: Vec<_> = self
            .rows
            .iter()
            .flat_map(|row| row.split_whitespace())
            .collect();
        words.join(" ").contains(text)
    }

    pub(crate) fn has_selected(&self, label: &str) -> bool {
        self.shows(&format!("{SELECTED}{label}"))
    }

    pub(crate) fn watchdog_commands(&self) -> u64 {
        let count = self.counters.commands.get(WATCHDOG_COMMAND);
        count.copied().unwrap_or(0)
    }
}

#[derive(Clone, Copy, Default)]
struct FeedTiming {
    count: u64,
    last_feed_us: u64,
    longest_gap_us: u64,
}

/// Every look at its state fails the test if the module has reset the host or turned it off.
pub(crate) struct Module {
    emulator: Child,
    answers: Receiver<String>,
    feeds: Cell<FeedTiming>,
    folder: TempDir,
}

impl Module {
    /// Takes flags such as `--model cfa635 --cdc`, and returns when the port is there.
    pub(crate) fn start(flags: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let mut emulator = Command::new(env!("CARGO_BIN_EXE_faceplate"))
            .args(["emulate", "--json", "--link", "port"])
            .args(flags.split_whitespace())
            .current_dir(folder.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (sender, answers) = unbounded();
        let output = BufReader::new(emulator.stdout.take().unwrap());
        thread::spawn(move || {
            for line in output.lines().map_while(Result::ok) {
                let _ = sender.send(line);
            }
        });
        let module = Self {
            emulator,
            answers,
            feeds: Cell::default(),
            folder,
        };
        module.state();
        module
    }

    pub(crate) fn port(&self) -> PathBuf {
        self.folder.path().join("port")
    }

    fn send(&self, line: &str) {
        let mut input = self.emulator.stdin.as_ref().unwrap();
        input.write_all(format!("{line}\n").as_bytes()).unwrap();
    }

    /// Sends a control line, such as `tap enter`, and returns when it has taken effect.
    #[track_caller]
    pub(crate) fn control(&self, line: &str) {
        self.send(line);
        self.state();
    }

    #[track_caller]
    pub(crate) fn state(&self) -> State {
        self.send("state");
        let state = loop {
            let line = self.answers.recv_timeout(WAIT_LIMIT).unwrap();
            let state: State = serde_json::from_str(&line).expect(&line);
            if state.requested {
                break state;
            }
        };
        assert_eq!(state.counters.host_resets, 0, "the module reset the host");
        assert_eq!(
            state.counters.host_power_offs, 0,
            "the module turned the host off"
        );
        self.time_feeds(&state);
        state
    }

    fn time_feeds(&self, state: &State) {
        let mut feeds = self.feeds.get();
        feeds.longest_gap_us = feeds.longest_gap_us.max(state.time_us - feeds.last_feed_us);
        if state.watchdog_commands() > feeds.count {
            feeds.count = state.watchdog_commands();
            feeds.last_feed_us = state.time_us;
        }
        self.feeds.set(feeds);
    }

    /// The longest time with no feed while `work` runs. It must spend its time in this module's waits.
    pub(crate) fn longest_feed_gap(&self, work: impl FnOnce()) -> Duration {
        self.wait_for_feed();
        self.feeds.set(FeedTiming {
            longest_gap_us: 0,
            ..self.feeds.get()
        });
        work();
        self.wait_for_feed();
        Duration::from_micros(self.feeds.get().longest_gap_us)
    }

    /// Whether `condition` comes to hold within `limit`.
    #[track_caller]
    pub(crate) fn watch(&self, limit: Duration, condition: impl Fn(&State) -> bool) -> bool {
        let deadline = Instant::now() + limit;
        while !condition(&self.state()) {
            if Instant::now() > deadline {
                return false;
            }
            thread::sleep(POLL_PERIOD);
        }
        true
    }

    #[track_caller]
    pub(crate) fn wait_for(&self, what: &str, condition: impl Fn(&State) -> bool) {
        let has_happened = self.watch(WAIT_LIMIT, condition);
        assert!(
            has_happened,
            "gave up waiting for {what}: {:?}",
            self.state()
        );
    }

    #[track_caller]
    pub(crate) fn wait_for_text(&self, text: &str) {
        self.wait_for(&format!("{text:?} on the screen"), |state| {
            state.shows(text)
        });
    }

    /// Waits for a feed that comes after this call.
    #[track_caller]
    pub(crate) fn wait_for_feed(&self) {
        let before = self.state().watchdog_commands();
        self.wait_for("a feed", |state| {
            state.watchdog_s.is_some() && state.watchdog_commands() > before
        });
    }

    /// Waits until a daemon feeds the watchdog and shows `text`.
    #[track_caller]
    pub(crate) fn wait_until_driven(&self, text: &str) {
        self.wait_for_feed();
        self.wait_for_text(text);
    }

    #[track_caller]
    pub(crate) fn assert_disarmed(&self) {
        assert_eq!(self.state().watchdog_s, None, "the watchdog is still armed");
    }

    /// Taps `key` until `condition` holds. The daemon drops keys that it gets late, so one tap may not do.
    #[track_caller]
    pub(crate) fn tap_until(&self, key: &str, condition: impl Fn(&State) -> bool) {
        let deadline = Instant::now() + WAIT_LIMIT;
        while !condition(&self.state()) {
            assert!(
                Instant::now() < deadline,
                "gave up tapping {key}: {:?}",
                self.state()
            );
            self.control(&format!("tap {key}"));
            self.watch(Duration::from_secs(3), &condition);
        }
    }

    /// Opens the menu and closes it again, which shows that keys arrive and the screen follows.
    #[track_caller]
    pub(crate) fn use_keys(&self) {
        self.tap_until("enter", |state| state.has_selected(""));
        self.tap_until("exit", |state| !state.has_selected(""));
    }
}

impl Drop for Module {
    fn drop(&mut self) {
        let _ = self.emulator.kill();
        let _ = self.emulator.wait();
    }
}
