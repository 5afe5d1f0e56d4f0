//! `faceplate emulate --json` as a program's hardware, and as the instrument that times it.

use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::thread;
use std::time::Instant;

use serde::Deserialize;
use serde_json::Value;
use tempfile::TempDir;

use crate::process::Process;
use crate::programs::Programs;
use crate::{Result, WAIT_LIMIT};

const TIMER_FILE: &str = "latency_timer";

#[derive(Deserialize)]
pub(crate) struct State {
    pub time_us: u64,
    key_time_us: Option<u64>,
    requested: bool,
    pub rows: Vec<String>,
    pub probes: Vec<Value>,
    counters: Value,
    bridge: Option<Bridge>,
}

#[derive(Deserialize)]
struct Bridge {
    usb_packets: u64,
}

impl State {
    pub(crate) fn count(&self, counter: &str) -> f64 {
        self.counters[counter].as_f64().unwrap_or(0.0)
    }

    pub(crate) fn commands(&self, code: u8) -> f64 {
        self.counters["commands"][code.to_string()]
            .as_f64()
            .unwrap_or(0.0)
    }

    /// Whether the screen begins with exactly these rows.
    pub(crate) fn shows(&self, rows: &[impl AsRef<str>]) -> bool {
        self.rows
            .iter()
            .zip(rows)
            .all(|(shown, row)| shown.trim_end() == row.as_ref().trim_end())
    }

    /// How many USB packets the FTDI bridge has sent to the host.
    pub(crate) fn usb_packets(&self) -> Result<f64> {
        Ok(self.bridge.as_ref().ok_or("no bridge")?.usb_packets as f64)
    }

    pub(crate) fn millis_since_key(&self) -> Result<f64> {
        Ok((self.time_us - self.key_time_us.ok_or("no key was pressed")?) as f64 / 1e3)
    }

    pub(crate) fn seconds_since(&self, earlier: &Self) -> f64 {
        (self.time_us - earlier.time_us) as f64 / 1e6
    }
}

pub(crate) struct Module {
    /// As in `635`.
    pub model: u16,
    pub port: PathBuf,
    process: Process,
    /// Parsed only when they are needed, so that the benchmark does not compete with what it measures.
    lines: Receiver<String>,
    /// It holds the port, and the files of the program that drives it.
    pub folder: TempDir,
}

fn emulate(programs: &Programs, model: u16, flags: &str) -> Command {
    let mut command = Command::new(&programs.binary);
    command.args(format!("emulate --json --model cfa{model} {flags}").split_whitespace());
    command
}

impl Module {
    pub(crate) fn start(programs: &Programs, model: u16, flags: &str) -> Result<Self> {
        let command = emulate(programs, model, flags);
        Self::start_in(tempfile::tempdir()?, model, command)
    }

    /// A module behind an FTDI bridge, whose latency timer follows `timer_file`.
    pub(crate) fn start_bridged(programs: &Programs, model: u16) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        let mut command = emulate(programs, model, "--bridge");
        command.arg(folder.path().join(TIMER_FILE));
        Self::start_in(folder, model, command)
    }

    pub(crate) fn timer_file(&self) -> PathBuf {
        self.folder.path().join(TIMER_FILE)
    }

    fn start_in(folder: TempDir, model: u16, mut command: Command) -> Result<Self> {
        let port = folder.path().join("lcd");
        command.arg("--link").arg(&port);
        command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut process = Process::start(&mut command)?;
        let output = BufReader::new(process.0.stdout.take().ok_or("no pipe")?);
        let (sender, lines) = channel();
        thread::spawn(move || {
            output
                .lines()
                .map_while(|line| line.ok())
                .try_for_each(|line| sender.send(line))
        });
        let module = Self {
            model,
            port,
            process,
            lines,
            folder,
        };
        module.state()?;
        Ok(module)
    }

    pub(crate) fn control(&self, line: &str) -> Result<()> {
        Ok(self
            .process
            .0
            .stdin
            .as_ref()
            .ok_or("no pipe")?
            .write_all(format!("{line}\n").as_bytes())?)
    }

    /// The state now. Earlier changes are passed over.
    pub(crate) fn state(&self) -> Result<State> {
        self.control("state")?;
        self.next("the emulator's state", |state| state.requested)
    }

    /// The first change that meets `condition`, since the last state that was returned.
    pub(crate) fn next(
        &self,
        what: &str,
        mut condition: impl FnMut(&State) -> bool,
    ) -> Result<State> {
        let deadline = Instant::now() + WAIT_LIMIT;
        let mut screen = Vec::new();
        while let Ok(line) = self
            .lines
            .recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            let state: State =
                serde_json::from_str(&line).map_err(|_| format!("the emulator said {line}"))?;
            if condition(&state) {
                return Ok(state);
            }
            screen = state.rows;
        }
        let log = std::fs::read_to_string(self.folder.path().join("log")).unwrap_or_default();
        Err(format!(
            "gave up waiting for {what} on a CFA{} that shows {screen:?}\n{log}",
            self.model
        )
        .into())
    }

    pub(crate) fn wait_for(&self, rows: &[impl AsRef<str>]) -> Result<State> {
        let what: Vec<_> = rows.iter().map(AsRef::as_ref).collect();
        self.next(&format!("{what:?}"), |state| state.shows(rows))
    }

    /// Milliseconds from pressing `key` until the screen shows `rows`.
    pub(crate) fn time_key(&self, key: &str, rows: &[impl AsRef<str>]) -> Result<f64> {
        self.state()?;
        self.control(&format!("press {key}"))?;
        // No finger lets go within the time that is measured here.
        thread::sleep(std::time::Duration::from_millis(40));
        self.control(&format!("release {key}"))?;
        self.wait_for(rows)?.millis_since_key()
    }
}
