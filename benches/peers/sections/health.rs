//! The health checks against Prometheus's node exporter, on made-up hosts with 10 and 100 drives and arrays.
//!
//! Both read the same files, and both get their SMART data from the same stand-in for `smartctl`: faceplate through
//! its gatherer, and the exporter through Debian's `smartmon.sh`. To save time a round takes a second, and the
//! figures are scaled to the default of 10 s a round and 5 minutes between runs of the gatherer.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::module::Module;
use crate::process::Process;
use crate::programs::{Programs, faceplate_command, free_port, installed};
use crate::table::{Report, figure, ratio, verdict};
use crate::{Result, eventually};

const HEAD: &[&str] = &[
    "CPU time of the health checks",
    "faceplate",
    "node exporter",
    "ratio",
    "target",
    "result",
];
const SIZES: [u32; 2] = [10, 100];
const ROUNDS: u32 = 60;
const SECONDS_A_ROUND: f64 = 10.0;
const SECONDS_BETWEEN_GATHERS: f64 = 300.0;
const SMARTMON: &str = "/usr/share/prometheus-node-exporter-collectors/smartmon.sh";
/// The exporter's `systemd` collector needs a running systemd, so it is spared that work and the BMC's.
const COLLECTORS: &str = "mdadm zfs btrfs filesystem bonding edac hwmon textfile";

/// In milliseconds a second.
struct Cost {
    /// The process that runs all the time, with its children.
    resident: f64,
    /// What a timer runs to read the drives, with its children.
    gatherer: f64,
}

impl Cost {
    fn total(&self) -> f64 {
        self.resident + self.gatherer
    }
}

pub(crate) fn run(programs: &Programs, report: &mut Report) -> Result<()> {
    let mut totals = Vec::new();
    for size in SIZES {
        let host = FakeHost::new(size)?;
        let ours = faceplate(programs, &host, size)?;
        let theirs = exporter(&host, size)?;
        for (part, ours, theirs) in [
            ("all checks", ours.total(), theirs.total()),
            ("without reading SMART", ours.resident, theirs.resident),
        ] {
            let [target, result] = verdict(Some(("≤ 0.5 ×", ours <= 0.5 * theirs)));
            let cells = [
                format!("{size} drives and arrays, {part}"),
                figure(ours, "ms/s"),
                figure(theirs, "ms/s"),
                ratio(ours / theirs, "node exporter"),
                target,
                result,
            ];
            report.row(HEAD, cells);
        }
        totals.push(ours.total());
    }
    let growth = totals[1] / totals[0];
    let [target, result] = verdict(Some(("≤ 10 ×", growth <= 10.0)));
    let measure = "100 drives and arrays against 10".into();
    let growth = ratio(growth, "").trim_end().into();
    report.row(
        HEAD,
        [measure, "–".into(), "–".into(), growth, target, result],
    );
    Ok(())
}

/// The CPU time in milliseconds of the processes that end during `work`, and of their children.
fn cpu_of_children(work: impl FnOnce() -> Result<()>) -> Result<f64> {
    let so_far = || {
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN);
        usage.map(|usage| (usage.user_time() + usage.system_time()).num_microseconds())
    };
    let before = so_far()?;
    work()?;
    Ok((so_far()? - before) as f64 / 1e3)
}

fn run_gatherer(command: &mut Command) -> Result<f64> {
    let cpu = cpu_of_children(|| {
        let status = command.status()?;
        if status.success() {
            Ok(())
        } else {
            Err(format!("{command:?} failed ({status})").into())
        }
    })?;
    Ok(cpu / SECONDS_BETWEEN_GATHERS)
}

fn faceplate(programs: &Programs, host: &FakeHost, size: u32) -> Result<Cost> {
    let command = |arguments: [&str; 2]| {
        let mut command = Command::new(&programs.binary);
        host.enter(command.args(arguments));
        command
    };
    let gatherer = run_gatherer(&mut command(["health", "--gather"]))?;
    let mut once = command(["health", "--json"]);
    let output = once.arg("--config").arg(host.path("empty.toml")).output()?;
    let report: Value = serde_json::from_slice(&output.stdout)?;
    let checks = report["checks"].as_array().ok_or("no checks")?;
    if checks.len() < 2 * size as usize || checks.iter().any(|check| check["state"] != "ok") {
        return Err(format!("faceplate misread the made-up host: {report}").into());
    }

    // Two daemons run side by side, and differ only in their health checks.
    let modules = [
        Module::start(programs, 635, "")?,
        Module::start(programs, 635, "")?,
    ];
    let start = |module: &Module, enabled: bool| {
        let config =
            format!("[[page]]\nlines = ['still']\n[health]\ninterval = 1\nenabled = {enabled}");
        let mut command = faceplate_command(&programs.binary, module, &config)?;
        host.enter(&mut command);
        Process::start(&mut command)
    };
    let with_checks = start(&modules[0], true)?;
    let without_checks = start(&modules[1], false)?;
    sleep(Duration::from_secs(ROUNDS.into()));
    let stop = |mut daemon: Process| {
        cpu_of_children(|| match daemon.0.try_wait()? {
            Some(status) => Err(format!("the daemon ended by itself ({status})").into()),
            None => {
                drop(daemon);
                Ok(())
            }
        })
    };
    let cpu = stop(with_checks)? - stop(without_checks)?;
    Ok(Cost {
        resident: cpu / f64::from(ROUNDS) / SECONDS_A_ROUND,
        gatherer,
    })
}

fn exporter(host: &FakeHost, size: u32) -> Result<Cost> {
    let script = fs::read_to_string(SMARTMON).map_err(
        |_| "smartmon.sh is missing; install Debian's prometheus-node-exporter-collectors",
    )?;
    let stand_in = host.path("bin/smartctl").display().to_string();
    host.write(
        "smartmon.sh",
        script.replace("/usr/sbin/smartctl", &stand_in),
    )?;
    host.write("textfile/smartmon.prom", "")?;
    let output = File::create(host.path("textfile/smartmon.prom"))?;
    let mut smartmon = Command::new("bash");
    let gatherer = run_gatherer(smartmon.arg(host.path("smartmon.sh")).stdout(output))?;

    let port = free_port()?;
    let name = "prometheus-node-exporter";
    let mut command = Command::new(installed(name, name)?);
    command.arg(format!("--web.listen-address=127.0.0.1:{port}"));
    command.args([
        "--web.disable-exporter-metrics",
        "--collector.disable-defaults",
    ]);
    command.args(
        COLLECTORS
            .split(' ')
            .map(|name| format!("--collector.{name}")),
    );
    for (flag, folder) in [
        ("path.procfs", "proc"),
        ("path.sysfs", "sys"),
        ("path.rootfs", ""),
        ("collector.textfile.directory", "textfile"),
    ] {
        command.arg(format!("--{flag}={}", host.path(folder).display()));
    }
    let process = Process::start(command.stderr(Stdio::null()))?;
    let metrics = eventually("the node exporter", || scrape(port).ok())?;
    for family in ["node_md_disks_required{", "smartmon_device_smart_healthy{"] {
        if metrics.matches(family).count() != size as usize {
            return Err(format!("the node exporter does not give {size} of {family}}}").into());
        }
    }
    let mark = process.mark()?;
    let started = Instant::now();
    for _ in 0..ROUNDS {
        scrape(port)?;
        sleep(Duration::from_secs(1));
    }
    let cpu = started.elapsed().as_secs_f64() * process.cost_since(&mark)?.cpu;
    Ok(Cost {
        resident: cpu / f64::from(ROUNDS) / SECONDS_A_ROUND,
        gatherer,
    })
}

/// Without compression, which is the cheapest for the exporter.
fn scrape(port: u16) -> Result<String> {
    let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, port))?;
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n")?;
    let mut metrics = String::new();
    stream.read_to_string(&mut metrics)?;
    Ok(metrics)
}

/// A healthy host with one of every other subject.
struct FakeHost(TempDir);

impl FakeHost {
    fn new(size: u32) -> Result<Self> {
        let host = Self(tempfile::tempdir()?);
        host.write("empty.toml", "")?;
        let mut mdstat = String::from("Personalities : [raid1]\n");
        for array in 0..size {
            mdstat += &format!(
                "md{array} : active raid1 sda{array}[0] sdb{array}[1]\n      976630464 blocks super 1.2 [2/2] [UU]\n\n"
            );
        }
        host.write("proc/mdstat", mdstat + "unused devices: <none>")?;
        let mounts = "1 0 8:1 / / rw - ext4 /dev/sda1 rw\n2 1 0:30 / /data rw - btrfs /dev/sdb1 rw";
        host.write("proc/1/mountinfo", mounts)?;
        host.write(
            "proc/1/mounts",
            "/dev/sda1 / ext4 rw 0 0\n/dev/sdb1 /data btrfs rw 0 0",
        )?;
        host.write(
            "proc/net/bonding/bond0",
            "MII Status: up\n\nSlave Interface: eno1\nMII Status: up\n\nSlave Interface: eno2\nMII Status: up",
        )?;
        host.write(
            "sys/fs/btrfs/1234-ab/devinfo/1/error_stats",
            "write_errs 0\nread_errs 0",
        )?;
        for (folder, files) in [
            ("data", "file=0"),
            ("run/systemd/system", "file=0"),
            ("proc/spl/kstat/zfs/tank", "state=ONLINE"),
            ("sys/fs/ext4/sda1", "errors_count=0"),
            (
                "sys/fs/btrfs/1234-ab",
                "label=data devices/sdb1/size=1 devinfo/1/missing=0",
            ),
            (
                "sys/class/net",
                "bonding_masters=bond0 bond0/bonding/slaves=eno1",
            ),
            (
                "sys/class/net/bond0",
                "lower_eno1/bonding_slave/mii_status=up",
            ),
            (
                "sys/devices/system/edac/mc/mc0",
                "ce_count=0 ue_count=0 ce_noinfo_count=0 ue_noinfo_count=0",
            ),
            (
                "sys/class/hwmon/hwmon0",
                "name=chip fan1_input=900 fan1_min=300 fan1_alarm=0",
            ),
        ] {
            for (name, text) in files.split(' ').filter_map(|file| file.split_once('=')) {
                host.write(&format!("{folder}/{name}"), text)?;
            }
        }
        host.program("systemctl", "")?;
        host.program(
            "ipmitool",
            "echo 'PS1 Status | C8h | ok | 10.1 | Presence detected'",
        )?;
        host.program("smartctl", &smartctl(size))?;
        Ok(host)
    }

    fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    fn write(&self, path: &str, text: impl std::fmt::Display) -> Result<()> {
        let path = self.path(path);
        fs::create_dir_all(path.parent().ok_or("no folder")?)?;
        Ok(fs::write(path, format!("{text}\n"))?)
    }

    fn program(&self, name: &str, script: &str) -> Result<()> {
        let path = format!("bin/{name}");
        self.write(&path, format!("#!/bin/sh\n{script}"))?;
        let executable = fs::Permissions::from_mode(0o755);
        Ok(fs::set_permissions(self.path(&path), executable)?)
    }

    fn enter(&self, command: &mut Command) {
        command.env("FACEPLATE_HOST_ROOT", self.0.path());
        command.env("PATH", self.path("bin"));
    }
}

/// A script that answers for `size` healthy drives, in JSON or in text.
fn smartctl(size: u32) -> String {
    let attributes = [
        (1, "Raw_Read_Error_Rate"),
        (3, "Spin_Up_Time"),
        (5, "Reallocated_Sector_Ct"),
        (9, "Power_On_Hours"),
        (12, "Power_Cycle_Count"),
        (194, "Temperature_Celsius"),
        (197, "Current_Pending_Sector"),
        (198, "Offline_Uncorrectable"),
    ];
    let paths = (0..size).map(|drive| format!("/dev/drive{drive}"));
    let devices: Vec<Value> = paths
        .clone()
        .map(|path| json!({"name": path, "type": "sat"}))
        .collect();
    let scan_json = json!({ "devices": devices });
    let scan_text: String = paths.map(|path| format!("{path} -d sat\n")).collect();
    let table = attributes.map(|(id, name)| {
        json!({"id": id, "name": name, "value": 100, "worst": 100, "thresh": 10, "when_failed": "",
            "flags": {"prefailure": true}, "raw": {"value": 0, "string": "0"}})
    });
    let drive_json = json!({"model_name": "Example", "serial_number": "EX1",
        "smart_status": {"passed": true}, "ata_smart_attributes": {"table": table}});
    let attributes_text = attributes
        .map(|(id, name)| format!("{id:3} {name} 0x0033 100 100 010 Pre-fail Always - 0\n"))
        .concat();
    format!(
        "case \"$*\" in
        '--scan --json') echo '{scan_json}' ;;
        --json*) echo '{drive_json}' ;;
        -V) echo 'smartctl 7.3' ;;
        --scan-open) printf '{scan_text}' ;;
        -i*) echo 'Device Model: Example\nSerial Number: EX1\nSMART support is: Enabled\n\
                   SMART overall-health self-assessment test result: PASSED' ;;
        -A*) echo '{attributes_text}' ;;
        esac"
    )
}
