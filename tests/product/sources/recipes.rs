//! Runs each recipe in `docs/recipes.md`, and holds its picture to what `preview` draws.
//!
//! `UPDATE_DOCS=1 cargo test recipes` redraws the pictures.

use std::fs;
use std::ops::Range;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use chrono::{Timelike, Utc};

use super::{alerts, replace, wait_for_alerts};
use crate::support::{Daemon, Emulated, eventually, faceplate, succeed};

const MANUAL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/recipes.md");
const STAND_IN: &str = concat!(
    env!("CARGO_MANIFEST_DIR"),
    "/tests/product/sources/stand-in"
);
const HOUR: Duration = Duration::from_secs(3600);

/// What a recipe names on a real host, and what stands in for it. Paths start at the config's
/// folder.
const REPLACEMENTS: [(&str, &str); 8] = [
    ("/usr/lib/nagios/plugins/", ""),
    ("/var/lib/prometheus/node-exporter/", ""),
    ("/var/backups/", ""),
    ("net.gateway", "source[gateway]"),
    ("net[eth0].rx", "source[eth0]"),
    ("net[eth1].rx", "source[eth1]"),
    ("net[eth0].state", "source[link]"),
    ("for = \"30s\"", ""),
];
const NETWORK: &str = "
[source.gateway]\nfile = 'gateway'
[source.eth0]\nfile = 'eth0'\nunit = 'bytes/s'
[source.eth1]\nfile = 'eth1'\nunit = 'bytes/s'
[source.link]\nfile = 'link'
";

/// Where the text of the first block of `language` under `heading` is.
fn block(manual: &str, heading: &str, language: &str) -> Range<usize> {
    let section = manual.find(&format!("\n## {heading}\n")).unwrap();
    let fence = format!("```{language}\n");
    let start = section + manual[section..].find(&fence).unwrap() + fence.len();
    start..start + manual[start..].find("```").unwrap()
}

/// Tests run side by side, and each may rewrite its own picture.
fn with_manual<T>(action: impl FnOnce(String) -> T) -> T {
    static LOCK: Mutex<()> = Mutex::new(());
    let _held = LOCK.lock().unwrap_or_else(PoisonError::into_inner);
    action(fs::read_to_string(MANUAL).unwrap())
}

struct Recipe {
    heading: &'static str,
    module: Emulated,
    /// The local time at which the daemon runs.
    hour: u32,
}

impl Recipe {
    fn new(heading: &'static str) -> Self {
        Self {
            heading,
            module: Emulated::start("--model cfa635"),
            hour: 12,
        }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.module.directory.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        replace(&self.path(name), text, Duration::ZERO);
    }

    /// From now on, `program` prints `output` and ends with `status`.
    fn program(&self, program: &str, status: u8, output: &str) {
        self.write(&format!("{program}.answer"), &format!("{status}\n{output}"));
        if !self.path(program).exists() {
            symlink(STAND_IN, self.path(program)).unwrap();
        }
    }

    /// The recipe with its stand-ins. Each command runs every second, and has time even on a busy
    /// machine.
    fn config(&self) -> String {
        let mut recipe =
            with_manual(|manual| manual[block(&manual, self.heading, "toml")].to_owned());
        for (real, stand_in) in REPLACEMENTS {
            recipe = recipe.replace(real, stand_in);
        }
        let mut config = String::new();
        let mut is_in_alert = false;
        for line in recipe.lines().filter(|line| !line.starts_with("interval")) {
            config += &format!("{line}\n");
            if line.starts_with('[') {
                is_in_alert = line == "[[alert]]";
            }
            if line.starts_with("command") && !is_in_alert {
                config += "interval = 1\ntimeout = 60\n";
            }
        }
        config + NETWORK
    }

    fn set_environment<'c>(&self, command: &'c mut Command) -> &'c mut Command {
        let path = format!("{}:/usr/bin:/bin", self.module.directory.path().display());
        let hours_behind = (Utc::now().hour() + 24 - self.hour) % 24;
        command
            .env("PATH", path)
            .env("TZ", format!("ZONE{hours_behind}"))
    }

    /// Compares the picture, and then starts the daemon and waits until it shows `text`.
    fn start(&mut self, text: &str) -> Daemon {
        let mut run = Daemon::command(&self.module, "", &self.config());
        let verdict = succeed(&mut self.offline("check"));
        assert!(verdict.ends_with(": ok\n"), "{verdict}");
        let preview = succeed(&mut self.offline("preview --size 16x2"));
        let (_title, picture) = preview.split_once('\n').unwrap();
        with_manual(|mut manual| {
            let place = block(&manual, self.heading, "text");
            if std::env::var_os("UPDATE_DOCS").is_some() {
                manual.replace_range(place, picture);
                fs::write(MANUAL, manual).unwrap();
            } else {
                assert_eq!(
                    &manual[place], picture,
                    "run `UPDATE_DOCS=1 cargo test recipes`"
                );
            }
        });
        // A rule with `missing` waits for the longest time-out before it can raise its alert.
        if self.config().contains("missing ") {
            let config = self.config().replace("timeout = 60", "timeout = 8");
            self.write("config.toml", &Daemon::text(&config));
        }
        let daemon = Daemon::spawn(&self.module, self.set_environment(&mut run));
        self.module.wait_for_text(text);
        assert_eq!(alerts(&daemon.status()), [""; 0]);
        daemon
    }

    fn offline(&self, arguments: &str) -> Command {
        let mut command = faceplate(arguments);
        command.arg("--config").arg(self.path("config.toml"));
        self.set_environment(&mut command);
        command
    }
}

#[test]
fn a_ups() {
    let mut recipe = Recipe::new("A UPS");
    let report = |status, runtime| {
        format!(
            "battery.charge: 80\nbattery.charge.low: 10\nbattery.runtime: {runtime}\nups.status: {status}\n"
        )
    };
    recipe.program("upsc", 0, &report("OL CHRG", 2700));
    let daemon = recipe.start("45m");
    recipe.program("upsc", 0, &report("OB DISCHRG", 600));
    wait_for_alerts(&daemon, &["on-battery critical On battery: 10m left"]);
    recipe.program("upsc", 0, &report("OL", 2700));
    wait_for_alerts(&daemon, &[]);
}

#[test]
fn a_ups_with_apcupsd() {
    let mut recipe = Recipe::new("A UPS with apcupsd");
    let report = |status| {
        format!(
            "APC      : 001,036,0879\nSTATUS   : {status} \nBCHARGE  : 100.0 Percent\nTIMELEFT : 45.0 Minutes\n"
        )
    };
    recipe.program("apcaccess", 0, &report("ONLINE"));
    let daemon = recipe.start("100%");
    recipe.program("apcaccess", 0, &report("ONBATT"));
    wait_for_alerts(&daemon, &["on-battery critical On battery: 45m left"]);
}

#[test]
fn a_service() {
    let mut recipe = Recipe::new("A service");
    recipe.program("systemctl", 0, "active\n");
    recipe.program("logger", 0, "");
    let daemon = recipe.start("active");
    recipe.program("systemctl", 3, "inactive\n");
    wait_for_alerts(&daemon, &["web-down warning nginx is inactive"]);
    eventually("the alert's command", || {
        let calls = fs::read_to_string(recipe.path("logger.calls")).ok()?;
        calls.contains("nginx is inactive").then_some(())
    });
    recipe.program("systemctl", 0, "active\n");
    wait_for_alerts(&daemon, &[]);
}

#[test]
fn zfs_pools() {
    let mut recipe = Recipe::new("ZFS pools");
    recipe.program("zpool", 0, "rpool\tONLINE\t7%\ntank\tONLINE\t64%\n");
    let daemon = recipe.start("ONLINE 64%");
    recipe.program("zpool", 0, "rpool\tONLINE\t7%\ntank\tFAULTED\t-\n");
    wait_for_alerts(&daemon, &["pool:tank critical Pool tank is FAULTED"]);
    recipe.program("zpool", 0, "rpool\tONLINE\t7%\n");
    wait_for_alerts(&daemon, &[]);
}

#[test]
fn a_gpu_and_a_queue() {
    let mut recipe = Recipe::new("A GPU and a queue");
    let json = r#"{"card0": {"Temperature (Sensor edge) (C)": "61.0", "VRAM Total Used Memory (B)": "8589934592"}}"#;
    recipe.program("rocm-smi", 0, json);
    let series = "# TYPE queue_length gauge\nqueue_length{queue=\"mail\"} 3\nqueue_length{queue=\"render\"} 127\n";
    recipe.write("jobs.prom", series);
    let _daemon = recipe.start("8.0G");
    recipe.module.wait_for_text("127");
}

#[test]
fn the_ping_time_to_the_gateway() {
    let mut recipe = Recipe::new("The ping time to the gateway");
    recipe.write("gateway", "192.0.2.1");
    let reply = "PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.\n64 bytes from 192.0.2.1: icmp_seq=1 ttl=64 time=0.412 ms\n";
    recipe.program("ping", 0, reply);
    let daemon = recipe.start("0.4 ms");
    let calls = fs::read_to_string(recipe.path("ping.calls")).unwrap();
    assert!(calls.starts_with("-c1 -W2 192.0.2.1\n"), "{calls}");
    recipe.program("ping", 1, "1 packets transmitted, 0 received\n");
    wait_for_alerts(&daemon, &["gateway warning The gateway does not answer"]);
}

#[test]
fn a_certificates_expiry() {
    let mut recipe = Recipe::new("A certificate's expiry");
    let fine = "OK - Certificate 'www' will expire on Wed Jan  2 12:00:00 2030 +0000.\n";
    recipe.program("check_http", 0, fine);
    let daemon = recipe.start("Certificate");
    recipe.program(
        "check_http",
        2,
        "CRITICAL - Certificate 'www' expires in 2 day(s)\n",
    );
    let alert = "check:cert critical CRITICAL - Certificate 'www' expires in 2 day(s)";
    wait_for_alerts(&daemon, &[alert]);
    recipe.program("check_http", 0, fine);
    wait_for_alerts(&daemon, &[]);
}

#[test]
fn the_last_backup_and_total_traffic() {
    let mut recipe = Recipe::new("The last backup, and total traffic");
    recipe.write("eth0", "1M");
    recipe.write("eth1", "512K");
    // In days and hours, so that the picture stays the same however long the test takes.
    replace(&recipe.path("last-run"), "", 25 * HOUR);
    let daemon = recipe.start("1.5M/s");
    replace(&recipe.path("last-run"), "", 50 * HOUR);
    wait_for_alerts(&daemon, &["backup warning No backup for 2d 2h"]);
}

#[test]
fn an_led_for_the_wan_link_and_a_dim_night() {
    for (hour, is_dim) in [(12, false), (2, true)] {
        let mut recipe = Recipe::new("An LED for the WAN link, and a dim night");
        recipe.hour = hour;
        recipe.write("link", "up");
        let _daemon = recipe.start("ok");
        for (link, lit, dark) in [("up", "green", "red"), ("down", "red", "green")] {
            recipe.write("link", link);
            recipe.module.wait_for("the lights", |state| {
                let led = &state["leds"][1];
                led[lit] != 0 && led[dark] == 0 && (state["backlight"] == 10) == is_dim
            });
        }
        recipe.module.wait_for_text("DOWN");
    }
}
