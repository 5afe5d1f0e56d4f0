//! `faceplate emulate --json` as a test's hardware.

use std::ops::Index;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

use super::{Process, WAIT_LIMIT, faceplate};

const TIMER_FILE: &str = "latency_timer";

/// One line of the emulator's output. Index it by the field names in `docs/emulator.md`.
#[derive(Clone, Debug)]
pub(crate) struct State(Value);

impl Index<&str> for State {
    type Output = Value;

    fn index(&self, field: &str) -> &Value {
        self.0
            .get(field)
            .unwrap_or_else(|| panic!("the emulator's state has no field {field:?}"))
    }
}

impl State {
    pub(crate) fn json(&self) -> &Value {
        &self.0
    }

    /// The screen, without the spaces at the end of each row.
    pub(crate) fn rows(&self) -> Vec<&str> {
        self["rows"]
            .as_array()
            .unwrap()
            .iter()
            .map(|row| row.as_str().unwrap().trim_end())
            .collect()
    }

    pub(crate) fn shows(&self, text: &str) -> bool {
        self["rows"]
            .as_array()
            .unwrap()
            .iter()
            .any(|row| row.as_str().unwrap().contains(text))
    }

    pub(crate) fn counter(&self, name: &str) -> u64 {
        self["counters"][name]
            .as_u64()
            .unwrap_or_else(|| panic!("the emulator has no counter {name:?}"))
    }

    /// How often the host has broken the datasheet's rules, of all kinds together.
    pub(crate) fn violations(&self) -> u64 {
        self["counters"]["violations"]
            .as_object()
            .unwrap()
            .values()
            .map(|count| count.as_u64().unwrap())
            .sum()
    }
}

pub(crate) struct Emulated {
    pub process: Process,
    /// The module's port.
    pub link: PathBuf,
    /// It holds the link, and has room for the test's own files.
    pub directory: TempDir,
    /// `state` lines whose answers have not been read.
    unanswered: usize,
}

impl Emulated {
    /// Takes flags such as `--model cfa633 --fans 4`, and returns when the port is there.
    pub(crate) fn start(flags: &str) -> Self {
        Self::start_in(
            tempfile::tempdir().unwrap(),
            faceplate(&format!("emulate --json {flags}")),
        )
    }

    /// The same behind an FTDI bridge, whose timer a program can set once it has had `connect_to_bridge`.
    pub(crate) fn bridged(flags: &str) -> Self {
        let directory = tempfile::tempdir().unwrap();
        let mut command = faceplate(&format!("emulate --json {flags} --bridge"));
        command.arg(directory.path().join(TIMER_FILE));
        Self::start_in(directory, command)
    }

    /// Makes the program's ioctls for the latency timer reach this emulator, as they would a real bridge.
    pub(crate) fn connect_to_bridge(&self, program: &mut Command) {
        self.preload(program);
        program.env("LATENCY_TIMER_FILE", self.timer_file());
    }

    /// Builds `emulate_preload.rs`, and has the program load it.
    pub(crate) fn preload(&self, program: &mut Command) {
        let source = concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/product/emulate_preload.rs"
        );
        let library = self.directory.path().join("preload.so");
        let built = Command::new("rustc")
            .args(["--edition=2024", "--crate-type=cdylib", source, "-o"])
            .arg(&library)
            .status();
        assert!(built.unwrap().success());
        program.env("LD_PRELOAD", library);
    }

    pub(crate) fn timer_file(&self) -> PathBuf {
        self.directory.path().join(TIMER_FILE)
    }

    fn start_in(directory: TempDir, mut command: Command) -> Self {
        let link = directory.path().join("lcd");
        let process = Process::start(command.arg("--link").arg(&link));
        let mut emulated = Self {
            process,
            link,
            directory,
            unanswered: 0,
        };
        emulated.state();
        emulated
    }

    /// Sends a control line, such as `tap enter`, and returns the state just after it.
    #[track_caller]
    pub(crate) fn control(&mut self, line: &str) -> State {
        self.process.send(line);
        self.state()
    }

    /// The state now. Changes not yet waited for are passed over.
    #[track_caller]
    pub(crate) fn state(&mut self) -> State {
        self.request();
        loop {
            let state = self.next(WAIT_LIMIT).expect("the emulator does not answer");
            if self.unanswered == 0 {
                return state;
            }
        }
    }

    /// The first state that meets `condition`, among those since the last one returned.
    #[track_caller]
    pub(crate) fn wait_for(
        &mut self,
        what: &str,
        mut condition: impl FnMut(&State) -> bool,
    ) -> State {
        let deadline = Instant::now() + WAIT_LIMIT;
        let mut asked = false;
        loop {
            // Counters move without a line of their own, so a quiet emulator is asked.
            let quiet_time = Duration::from_millis(if asked { 50 } else { 0 });
            let state = match self.next(quiet_time) {
                Some(state) => state,
                None => {
                    asked = true;
                    self.request();
                    self.next(WAIT_LIMIT).expect("the emulator does not answer")
                }
            };
            if condition(&state) {
                return state;
            }
            assert!(
                Instant::now() < deadline,
                "gave up waiting for {what}:\n{}\n{}",
                state.rows().join("\n"),
                state.0
            );
        }
    }

    #[track_caller]
    pub(crate) fn wait_for_text(&mut self, text: &str) -> State {
        self.wait_for(&format!("{text:?} on the screen"), |state| {
            state.shows(text)
        })
    }

    fn request(&mut self) {
        self.process.send("state");
        self.unanswered += 1;
    }

    #[track_caller]
    fn next(&mut self, timeout: Duration) -> Option<State> {
        let state: Value =
            serde_json::from_str(&self.process.lines.recv_timeout(timeout).ok()?).unwrap();
        assert!(
            state.get("error").is_none(),
            "the emulator refused a control: {state}"
        );
        self.unanswered -= usize::from(state["requested"] == true);
        Some(State(state))
    }
}
