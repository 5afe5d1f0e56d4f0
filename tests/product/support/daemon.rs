//! `faceplate run` on an emulated module, with its config, socket and state in that module's folder.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

use super::{Emulated, Process, eventually, faceplate};

/// The machine that runs the tests may have a full disk, and must not say so on the screen.
const QUIET: &str = "\n[default_alerts]\nfull_disk = false\n";

pub(crate) struct Daemon {
    pub process: Process,
    pub config: PathBuf,
    pub socket: PathBuf,
}

impl Daemon {
    /// Returns once it answers on its socket. `flags` are added to `run`.
    pub(crate) fn start(module: &Emulated, flags: &str, config: &str) -> Self {
        Self::spawn(module, &mut Self::command(module, flags, config))
    }

    /// The command that `start` would run, for a test that must change it first.
    pub(crate) fn command(module: &Emulated, flags: &str, config: &str) -> Command {
        let directory = module.directory.path();
        fs::write(directory.join("config.toml"), Self::text(config)).unwrap();
        let mut command = faceplate(&format!("run {flags} --device"));
        command
            .arg(&module.link)
            .arg("--config")
            .arg(directory.join("config.toml"));
        command
            .env("FACEPLATE_SOCKET", directory.join("socket"))
            .env("STATE_DIRECTORY", directory.join("state"))
            // The health of the machine that runs the tests must not take the screen.
            .env("FACEPLATE_HOST_ROOT", directory.join("no-host"));
        command
    }

    pub(crate) fn spawn(module: &Emulated, command: &mut Command) -> Self {
        let directory = module.directory.path();
        let daemon = Self {
            process: Process::start(command),
            config: directory.join("config.toml"),
            socket: directory.join("socket"),
        };
        eventually("the control socket", || {
            daemon.call(&["status"]).status.success().then_some(())
        });
        daemon
    }

    /// What is written to the config file for `config`.
    pub(crate) fn text(config: &str) -> String {
        format!("{config}{QUIET}")
    }

    /// Writes the config in place.
    pub(crate) fn save(&self, config: &str) {
        fs::write(&self.config, Self::text(config)).unwrap();
    }

    pub(crate) fn client(&self, arguments: &[&str]) -> Command {
        let mut command = faceplate("");
        command
            .args(arguments)
            .env("FACEPLATE_SOCKET", &self.socket);
        command
    }

    pub(crate) fn call(&self, arguments: &[&str]) -> Output {
        self.client(arguments).output().unwrap()
    }

    /// A call that must succeed, and its standard output.
    #[track_caller]
    pub(crate) fn ask(&self, arguments: &[&str]) -> String {
        let output = self.call(arguments);
        assert!(
            output.status.success(),
            "{arguments:?}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    pub(crate) fn status(&self) -> Value {
        serde_json::from_str(&self.ask(&["status", "--json"])).unwrap()
    }

    #[track_caller]
    pub(crate) fn wait_for(&self, what: &str, condition: impl Fn(&Value) -> bool) -> Value {
        eventually(what, || Some(self.status()).filter(&condition))
    }
}
