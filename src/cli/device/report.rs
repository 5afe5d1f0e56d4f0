//! The hardware report: one file that tells a maintainer how a real module behaved.
//!
//! It leaves out the host's name, its addresses and readings, the config and USB serial numbers.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crossbeam_channel::{Receiver, bounded};

use super::self_test::system_description;
use super::user::User;
use super::values::list;
use crate::cli::{Failure, Outcome};
use crate::logging;
use crate::panel::address::{Device, Target};
use crate::panel::port::Host;
use crate::remote::status::Status;
use crate::text::printable;

/// Several times what a self-test logs. Later lines are dropped.
const MAX_LOG_LINES: usize = 10_000;

#[derive(clap::Args)]
pub(super) struct Destination {
    /// Where to write it, or - for standard output. Only --yes replaces a file
    #[arg(default_value = "faceplate-report.txt")]
    file: PathBuf,
}

impl Destination {
    fn is_stdout(&self) -> bool {
        self.file == Path::new("-")
    }

    /// It comes before the test, so that nobody answers its questions in vain.
    pub(super) fn open(&self, may_replace: bool) -> Result<Box<dyn Write>, Failure> {
        if self.is_stdout() {
            return Ok(Box::new(io::stdout()));
        }
        let opened = if may_replace {
            File::create(&self.file)
        } else {
            File::create_new(&self.file)
        };
        match opened {
            Ok(file) => Ok(Box::new(file)),
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Err(Failure::Usage(format!(
                "{} exists already: name another file, or add --yes to replace it",
                self.file.display()
            ))),
            Err(error) => Err(self.cannot_write(&error)),
        }
    }

    pub(super) fn finish(&self, file: &mut dyn Write, text: &str, user: &mut dyn User) -> Outcome {
        let written = file.write_all(text.as_bytes());
        if self.is_stdout() {
            return Ok(written?);
        }
        written.map_err(|error| self.cannot_write(&error))?;
        user.tell(&format!(
            "Wrote {}. Read it before you attach it: it holds what was on the module's screen.",
            self.file.display()
        ));
        Ok(())
    }

    fn cannot_write(&self, error: &io::Error) -> Failure {
        Failure::Failed(format!(
            "cannot write {}: {error}; name another file",
            self.file.display()
        ))
    }
}

pub(super) struct Report {
    text: String,
    log: Receiver<String>,
}

impl Report {
    /// From here on the log, with every packet, goes into the report.
    pub(super) fn start(target: &Target, host: &dyn Host, daemons: &[Status]) -> Self {
        let (sender, log) = bounded(MAX_LOG_LINES);
        logging::divert(sender);
        log::set_max_level(log::LevelFilter::Trace);
        let version = env!("CARGO_PKG_VERSION");
        let mut report = Self {
            text: format!(
                "faceplate {version} hardware report\n{}\n",
                system_description()
            ),
            log,
        };
        report.add_section("Asked for", target_lines(target));
        report.add_section("USB modules", usb_lines(host));
        report.add_section("Daemon", daemons.iter().flat_map(daemon_lines).collect());
        report
    }

    pub(super) fn add_self_test(&mut self, output: &[u8], outcome: &Outcome) {
        let mut text = String::from_utf8_lossy(output).into_owned();
        if let Err(Failure::Failed(why) | Failure::Usage(why)) = outcome {
            text += &format!("error: {why}");
        }
        self.add_section("Self-test", text.lines().map(String::from).collect());
    }

    pub(super) fn finish(mut self) -> String {
        self.add_section("Packets", self.log.try_iter().collect());
        self.text
    }

    fn add_section(&mut self, title: &str, lines: Vec<String>) {
        self.text += &format!("\n== {title} ==\n");
        if lines.is_empty() {
            self.text += "none\n";
        }
        for line in lines {
            self.text += &format!("{}\n", printable(&line));
        }
    }
}

fn target_lines(target: &Target) -> Vec<String> {
    let mut lines = vec![format!("device    {}", target.device)];
    lines.extend(target.model.map(|model| format!("model     {model}")));
    lines.extend(target.baud.map(|baud| format!("baud      {baud}")));
    lines.extend(target.scab.map(|scab| format!("scab      {scab}")));
    lines.extend(target.rom.map(|rom| format!("rom       {rom}")));
    lines
}

fn usb_lines(host: &dyn Host) -> Vec<String> {
    let mut lines = Vec::new();
    for candidate in host.candidates(&Device::Auto) {
        let usb = host.usb_identity(&candidate.device);
        let id = usb.map(|usb| format!("{:04x}:{:04x}", usb.vendor, usb.product));
        let label = candidate.usb.map(|spec| spec.label.to_owned());
        lines.push(format!(
            "{}  {}",
            candidate.device,
            list(id.into_iter().chain(label))
        ));
    }
    lines
}

fn daemon_lines(status: &Status) -> Vec<String> {
    vec![
        format!("version   {}", status.version),
        format!("model     {}", list(&status.model)),
        format!("link      {}", serde_json::json!(status.link)),
        format!("counters  {}", serde_json::json!(status.counters)),
    ]
}
