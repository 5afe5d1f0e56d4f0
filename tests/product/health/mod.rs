//! `faceplate health`, the gatherer and the daemon, on a made-up host with stand-in programs.

mod real;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

use nix::sys::stat::Mode;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Daemon, Emulated, faceplate, succeed};

const HEALTHY: &str = "Personalities : [raid1]\n\
    md0 : active raid1 sdb1[1] sda1[0]\n      100 blocks super 1.2 [2/2] [UU]\n";
const DEGRADED: &str = "Personalities : [raid1]\n\
    md0 : active raid1 sdb1[1](F) sda1[0]\n      100 blocks super 1.2 [2/1] [U_]\n";
const SMARTCTL: &str = r#"case "$*" in
    --scan*) echo '{"devices": [{"name": "/dev/sda", "type": "scsi"}]}' ;;
    *) echo '{"serial_number": "ZX12345", "smart_status": {"passed": false}}'; exit 8 ;;
esac"#;

/// A folder that stands for a host's `/`. Its `bin` is all of `PATH`.
struct FakeHost(TempDir);

impl FakeHost {
    fn new() -> Self {
        let host = Self(tempfile::tempdir().unwrap());
        host.write("config.toml", "");
        host
    }

    fn path(&self, path: &str) -> PathBuf {
        let path = self.0.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    /// In one step, so that a running daemon never reads half of it.
    fn write(&self, path: &str, text: &str) {
        fs::write(self.path("draft"), text).unwrap();
        fs::rename(self.path("draft"), self.path(path)).unwrap();
    }

    /// `cp` makes the file: one that this process had open for writing could be busy when it is
    /// run.
    fn program(&self, name: &str, script: &str) {
        self.write("script", &format!("#!/bin/sh\n{script}\n"));
        let program = self.path(&format!("bin/{name}"));
        succeed(Command::new("cp").arg(self.path("script")).arg(&program));
        fs::set_permissions(program, fs::Permissions::from_mode(0o755)).unwrap();
    }

    fn enter<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        command
            .env("FACEPLATE_HOST_ROOT", self.0.path())
            .env("PATH", self.path("bin"))
    }

    fn health(&self, flags: &str) -> Command {
        let mut command = faceplate(&format!("health {flags} --config"));
        self.enter(command.arg(self.path("config.toml")));
        command
    }

    fn checks(&self) -> Vec<String> {
        checks_of(&mut self.health("--json"))
    }

    fn daemon(&self, module: &Emulated, config: &str) -> Daemon {
        let config = format!("[health]\ninterval = 1\n{config}");
        Daemon::spawn(
            module,
            self.enter(&mut Daemon::command(module, "", &config)),
        )
    }
}

/// Each check as `STATE ID: TEXT`. The exit status must agree with them.
fn checks_of(command: &mut Command) -> Vec<String> {
    let output = command.output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    let report: Value = serde_json::from_slice(&output.stdout).expect(&errors);
    let line = |check: &Value| {
        let [state, id, text] = ["state", "id", "text"].map(|key| check[key].as_str().unwrap());
        format!("{state} {id}: {text}")
    };
    let checks = report["checks"].as_array().unwrap();
    let lines: Vec<String> = checks.iter().map(line).collect();
    let is_fault = |line: &String| line.starts_with("warning") || line.starts_with("critical");
    let expected = i32::from(lines.iter().any(is_fault));
    assert_eq!(output.status.code(), Some(expected), "{lines:?}");
    lines
}

fn has_alert(status: &Value, id: &str) -> bool {
    let alerts = status["alerts"].as_array().unwrap();
    alerts.iter().any(|alert| alert["id"] == id)
}

#[test]
fn an_empty_host_has_nothing_to_report() {
    let host = FakeHost::new();
    assert!(host.checks().is_empty());
    assert!(succeed(&mut host.health("")).starts_with("This host has nothing"));
}

#[test]
fn a_host_root_that_is_no_folder_is_refused() {
    let host = FakeHost::new();
    let mut command = host.health("--json");
    command.env("FACEPLATE_HOST_ROOT", host.path("typo"));
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("typo, which is not a folder"));
}

#[test]
fn one_run_finds_every_fault_by_itself() {
    let host = FakeHost::new();
    host.write("proc/mdstat", DEGRADED);
    host.program("smartctl", SMARTCTL);
    host.program("systemctl", "echo 'a.service loaded failed failed A'");
    host.program(
        "ipmitool",
        "echo 'PS2 | C9h | ok | 10.2 | Failure detected'",
    );
    assert_eq!(
        host.checks()[..4],
        [
            "critical bmc:PS2: PS2 failed",
            "critical drive:sda: sda failing ZX12345",
            "critical raid:md0: md0 degraded: sdb1 failed",
            "warning unit:a.service: a.service failed",
        ]
    );
    let table = String::from_utf8(host.health("").output().unwrap().stdout).unwrap();
    assert!(table.contains("critical  raid:md0        md0 degraded: sdb1 failed\n"));
    assert!(table.contains("Replace sdb1."));

    host.write("config.toml", "[health]\nenabled = false");
    assert!(host.checks().is_empty());
}

#[test]
fn what_the_gatherer_found_is_shown_without_its_programs() {
    let host = FakeHost::new();
    host.program("smartctl", SMARTCTL);
    assert_eq!(succeed(host.enter(&mut faceplate("health --gather"))), "");
    fs::remove_file(host.path("bin/smartctl")).unwrap();
    assert_eq!(host.checks(), ["critical drive:sda: sda failing ZX12345"]);

    let path = "run/faceplate.health/report.json";
    let mut file: Value = serde_json::from_slice(&fs::read(host.path(path)).unwrap()).unwrap();
    file["time"] = (file["time"].as_u64().unwrap() - 21 * 60).into();
    host.write(path, &file.to_string());
    assert_eq!(
        host.checks(),
        ["unknown drive: SMART data is stale: start faceplate-health.timer"]
    );
}

#[test]
fn a_fault_takes_the_screen_and_lasts_until_the_admin_accepts_that_the_array_has_gone() {
    let host = FakeHost::new();
    host.write("proc/mdstat", HEALTHY);
    let mut module = Emulated::start("--model cfa635");
    let page = "[[page]]\nlines = ['RAID {health[raid:md0].state}']";
    let daemon = host.daemon(&module, page);
    module.wait_for_text("RAID ok");

    host.write("proc/mdstat", DEGRADED);
    module.wait_for_text("md0 degraded: sdb1");
    daemon
        .process
        .wait_for_error("alert raid:md0: md0 degraded");
    host.write("proc/mdstat", "Personalities : [raid1]\n");
    module.wait_for_text("Gone: md0 degraded");
    assert!(has_alert(&daemon.status(), "raid:md0"));
    daemon.ask(&["reload"]);
    daemon.wait_for("no alert", |status| !has_alert(status, "raid:md0"));
}

#[test]
fn a_read_that_hangs_costs_only_its_own_check() {
    let host = FakeHost::new();
    nix::unistd::mkfifo(&host.path("proc/mdstat"), Mode::S_IRWXU).unwrap();
    host.write("proc/spl/kstat/zfs/tank/state", "ONLINE\n");
    let mut module = Emulated::start("--model cfa635");
    let page = "[[page]]\nlines = ['{health[zfs:tank].state} {health[raid].state}']";
    let mut daemon = host.daemon(&module, page);
    assert_eq!(
        host.checks(),
        [
            "unknown raid: raid check hangs",
            "ok zfs:tank: Pool tank ONLINE"
        ]
    );
    module.wait_for_text("ok unknown");
    daemon
        .process
        .wait_for_error("health check raid is unknown");

    host.write("proc/spl/kstat/zfs/tank/state", "DEGRADED\n");
    module.wait_for_text("Pool tank DEGRADED");
    daemon.process.signal(nix::sys::signal::Signal::SIGTERM);
    assert!(daemon.process.wait_for_exit().success());
}
