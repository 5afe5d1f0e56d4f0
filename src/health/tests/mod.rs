//! The checks on made-up hosts: a folder of files, stand-in programs and a clock of their own.

mod bond;
mod drive;
mod ecc;
mod filesystem;
mod garbage;
mod pool;
mod power;
mod raid;
mod tracker;
mod unit;
mod ups;
mod volumes;

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use nix::errno::Errno;
use tempfile::TempDir;

use super::host::{Inodes, Output, ProgramError};
use super::monitor::{Runner, wall_time};
use super::{Check, Host, Report, Settings};

#[derive(Default)]
struct StandIns {
    /// By the program and the end of its command line.
    outputs: BTreeMap<(String, String), Output>,
    /// Every command line that was run.
    calls: Vec<String>,
    inodes: BTreeMap<PathBuf, Result<Inodes, Errno>>,
}

struct TestHost {
    folder: TempDir,
    host: Host,
    stand_ins: Arc<Mutex<StandIns>>,
    runner: Runner,
    /// How far its clock is ahead of the real one.
    ahead: Duration,
}

impl TestHost {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let stand_ins = Arc::<Mutex<StandIns>>::default();
        let for_programs = stand_ins.clone();
        let for_inodes = stand_ins.clone();
        let host = Host {
            root: folder.path().to_owned(),
            run_program: Arc::new(move |argv, _| {
                let mut stand_ins = for_programs.lock().unwrap();
                let line = argv.join(" ");
                stand_ins.calls.push(line.clone());
                let mut outputs = stand_ins.outputs.iter();
                let found =
                    outputs.find(|((program, end), _)| program == argv[0] && line.ends_with(end));
                Ok(found.ok_or(ProgramError::Missing)?.1.clone())
            }),
            count_inodes: Arc::new(move |path| {
                let stand_ins = for_inodes.lock().unwrap();
                let plenty = Ok(Inodes {
                    total: 1000,
                    free: 900,
                });
                stand_ins.inodes.get(path).copied().unwrap_or(plenty)
            }),
            made_up_files: &[],
        };
        Self {
            runner: Runner::new(host.clone(), Settings::default()),
            folder,
            host,
            stand_ins,
            ahead: Duration::ZERO,
        }
    }

    fn path(&self, path: &str) -> PathBuf {
        self.folder.path().join(path)
    }

    fn write(&self, path: &str, content: impl ToString) {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content.to_string() + "\n").unwrap();
    }

    /// From `name=value name=value`.
    fn write_each(&self, folder: &str, files: &str) {
        for file in files.split_whitespace() {
            let (name, content) = file.split_once('=').unwrap();
            self.write(&format!("{folder}/{name}"), content);
        }
    }

    fn remove(&self, path: &str) {
        let path = self.path(path);
        if path.is_dir() {
            fs::remove_dir_all(path).unwrap();
        } else {
            fs::remove_file(path).unwrap();
        }
    }

    /// Puts a folder in a file's place, which not even root can read.
    fn make_unreadable(&self, path: &str) {
        let _ = fs::remove_file(self.path(path));
        fs::create_dir_all(self.path(path)).unwrap();
    }

    fn program(&self, program: &str, last_words: &str, stdout: impl ToString) {
        let output = Output {
            succeeded: true,
            stdout: stdout.to_string(),
            stderr: String::new(),
        };
        let key = (program.to_owned(), last_words.to_owned());
        self.stand_ins.lock().unwrap().outputs.insert(key, output);
    }

    fn failing_program(&self, program: &str, stderr: &str) {
        let output = Output {
            stderr: stderr.to_owned(),
            ..Output::default()
        };
        let outputs = &mut self.stand_ins.lock().unwrap().outputs;
        outputs.retain(|(name, _), _| name != program);
        outputs.insert((program.to_owned(), String::new()), output);
    }

    /// The command lines of `program` since the last call.
    fn take_calls(&self, program: &str) -> Vec<String> {
        let mut calls = std::mem::take(&mut self.stand_ins.lock().unwrap().calls);
        calls.retain(|call| call.starts_with(program));
        calls
    }

    fn configure(&mut self, health_table: &str) {
        let config = crate::testing::config(&format!("[health]\n{health_table}"));
        self.runner.configure(config.health);
    }

    /// What `faceplate reload` does.
    fn reload(&mut self) {
        self.runner.forget_absent();
        self.configure("");
    }

    fn pass_hours(&mut self, hours: u64) {
        self.ahead += Duration::from_secs(hours * 3600);
    }

    fn report(&self) -> Report {
        self.runner.tracker.report()
    }

    fn rounds(&mut self, count: u32) -> Vec<String> {
        for _ in 0..count {
            let wall_time = wall_time() + self.ahead.as_secs();
            self.runner
                .run_round(Instant::now() + self.ahead, wall_time);
        }
        lines(&self.report())
    }

    /// Runs one round. Each check comes back as `STATE ID: TEXT`.
    fn round(&mut self) -> Vec<String> {
        self.rounds(1)
    }

    fn check(&self, id: &str) -> Check {
        let mut checks = self.report().checks.into_iter();
        checks.find(|check| check.id == id).unwrap()
    }

    /// Each as `LEVEL ID`.
    fn alerts(&self) -> Vec<String> {
        let report = self.report();
        let causes = report.causes(&[]);
        causes
            .map(|cause| format!("{} {}", cause.level.name(), cause.id))
            .collect()
    }
}

/// It also holds every fault to the 32 characters of the smallest screen.
fn lines(report: &Report) -> Vec<String> {
    let line = |check: &Check| {
        let is_fresh_fault = check.state.level().is_some() && !check.text.starts_with("Gone: ");
        assert!(
            !is_fresh_fault || check.text.chars().count() <= 32,
            "too long: {check:?}"
        );
        format!("{} {}: {}", check.state.name(), check.id, check.text)
    };
    report.checks.iter().map(line).collect()
}

const NOTHING: [&str; 0] = [];

#[test]
fn a_host_with_no_subjects_has_no_checks_and_soon_stops_trying_programs() {
    let mut host = TestHost::new();
    assert_eq!(host.round(), NOTHING);
    host.failing_program("systemctl", "System has not been booted with systemd");
    host.failing_program("ipmitool", "Could not open device at /dev/ipmi0");
    host.program("smartctl", "--scan --json", r#"{"smartctl": {}}"#);
    host.reload();
    assert_eq!(host.round(), NOTHING);
    assert_eq!(host.take_calls("").len(), 6);
    assert_eq!(host.rounds(29), NOTHING);
    assert_eq!(host.take_calls(""), NOTHING);
}

#[test]
fn a_container_raises_nothing() {
    let mut host = TestHost::new();
    host.write("proc/mdstat", "Personalities : \nunused devices: <none>");
    host.write(
        "proc/self/mountinfo",
        "1 0 0:50 / / ro - overlay overlay rw,lowerdir=/a\n\
         2 1 0:52 / /proc rw - proc proc rw\n\
         3 1 0:53 / /dev rw - tmpfs tmpfs rw\n\
         4 1 0:54 / /sys ro - sysfs sysfs ro\n\
         5 1 8:1 /var/lib/docker/containers/c/hosts /etc/hosts rw - ext4 /dev/sda1 rw\n\
         6 2 0:55 / /proc/acpi ro - tmpfs tmpfs ro\n\
         7 1 8:17 /media /media ro - xfs /dev/sdb1 rw",
    );
    host.write("sys/block/sda/device/vendor", "ATA");
    host.write("sys/block/sdb/device/vendor", "QEMU");
    host.write("sys/fs/btrfs/features/raid56", 0);
    host.write("sys/devices/system/edac/mc/uevent", "");
    assert_eq!(
        host.rounds(31),
        [
            "unknown drive:sda: sda: no smartctl; install smartmontools",
            "ok filesystem:/: / ok",
            "ok filesystem:/media: /media ok",
        ]
    );
    assert_eq!(host.alerts(), NOTHING);
}

#[test]
fn the_example_host_is_broken_in_three_ways() {
    let report = super::run_once(&Host::broken_example(), &Settings::default());
    assert_eq!(
        lines(&report)[..3],
        [
            "critical drive:sdb: sdb failing EX41B9Q5",
            "critical raid:md0: md0 degraded: sdb1 failed",
            "warning unit:backup.service: backup.service failed",
        ]
    );
    assert_eq!(report.count(super::State::Ok), report.checks.len() - 3);
}

#[test]
fn the_manual_has_a_section_for_every_kind() {
    let manual = include_str!("../../../docs/health.md");
    for name in super::Kind::ALL.map(super::Kind::name) {
        let has_section = |end: char| manual.contains(&format!("\n### `{name}{end}"));
        assert!(
            has_section(':') || has_section('`'),
            "add `{name}` to docs/health.md"
        );
    }
}
