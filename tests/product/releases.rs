//! Holds this build to every release in `tests/releases`: what a release offered is still offered, and what its
//! users stored still opens.
//!
//! To add a release, make a folder for it with a config, a theme and the state files that it wrote. Then run
//! `RECORD_RELEASE=FOLDER cargo test --test product releases`, which writes the folder's `offers.txt`.

use std::collections::BTreeSet;
use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Daemon, Emulated, eventually, faceplate, free_port, succeed};

const RELEASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/releases");
const MODULE: &str = "--model cfa633 --probes 2 --fans 4";

fn releases() -> Vec<PathBuf> {
    let entries = fs::read_dir(RELEASES).unwrap();
    let folders: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    assert!(!folders.is_empty());
    folders
}

/// One line for each thing that users can rely on, such as `flag run --trace`.
#[derive(Default)]
struct Offers(BTreeSet<String>);

impl Offers {
    /// Adds a command's flags, and those of all its subcommands.
    fn add_command(&mut self, command: &str) {
        let help = succeed(&mut faceplate(&format!("{command} --help")));
        let mut in_commands = false;
        for line in help.lines() {
            let words: Vec<_> = line.split_whitespace().collect();
            let indent = line.len() - line.trim_start().len();
            if indent == 0 {
                in_commands = line == "Commands:";
            } else if in_commands && indent == 2 && words[0] != "help" {
                let subcommand = format!("{command} {}", words[0]).trim().to_owned();
                self.0.insert(format!("command {subcommand}"));
                self.add_command(&subcommand);
            } else if indent <= 6 {
                for flag in words.iter().take_while(|word| word.starts_with('-')) {
                    self.0.insert(format!(
                        "flag {command} {}",
                        flag.trim_end_matches([',', '.'])
                    ));
                }
            }
        }
    }

    fn add_config_keys(&mut self) {
        let schema: Value = serde_json::from_str(include_str!("../../config.schema.json")).unwrap();
        self.add_table_keys("", &schema, &schema);
    }

    fn add_table_keys(&mut self, path: &str, table: &Value, schema: &Value) {
        // A menu's items are menu entries again.
        if path.ends_with(".items") {
            return;
        }
        if let Some(pointer) = table["$ref"].as_str() {
            self.add_table_keys(path, schema.pointer(&pointer[1..]).unwrap(), schema);
        }
        for (key, value) in table["properties"].as_object().into_iter().flatten() {
            self.0.insert(format!("config {path}.{key}"));
            self.add_table_keys(&format!("{path}.{key}"), value, schema);
        }
        let alternatives = table["anyOf"].as_array().into_iter().flatten();
        for inner in alternatives
            .chain(table.get("items"))
            .chain(table.get("additionalProperties"))
        {
            self.add_table_keys(path, inner, schema);
        }
    }

    fn add_metric_names(&mut self, config: &Path) {
        let list = succeed(faceplate("metrics --config").arg(config));
        for name in list.lines().filter_map(|line| line.split(' ').next()) {
            // What is in brackets differs from host to host.
            let is_general = !name.contains('[') && name.starts_with(char::is_lowercase);
            if is_general {
                self.0.insert(format!("metric {name}"));
            }
        }
    }

    /// Adds the path of each field, and its type where it has a value.
    fn add_json(&mut self, path: &str, value: &Value) {
        self.0.insert(format!("json {path}"));
        let kind = match value {
            Value::Null => return,
            Value::Bool(_) => "boolean",
            Value::Number(_) => "number",
            Value::String(_) => "string",
            Value::Array(items) => {
                for item in items {
                    self.add_json(&format!("{path}[]"), item);
                }
                "array"
            }
            Value::Object(fields) => {
                // The keys of `readings` are metrics, which differ from host to host.
                for (name, field) in fields.iter().filter(|_| !path.ends_with(".readings")) {
                    self.add_json(&format!("{path}.{name}"), field);
                }
                "object"
            }
        };
        self.0.insert(format!("json {path} is {kind}"));
    }

    fn add_one_off_json(&mut self, model: &str) {
        let mut module = Emulated::start(model);
        self.add_json("emulate", module.state().json());
        let mut commands = vec![
            "probe",
            "device status",
            "device version",
            "device ping",
            "device contrast",
        ];
        commands.extend(["device backlight", "device flash read", "device self-test"]);
        if model == MODULE {
            commands.extend([
                "device temperatures",
                "device dow list",
                "device gpio read",
                "device fans",
                "device atx",
                "device watchdog",
            ]);
        }
        for command in commands {
            let output =
                succeed(faceplate(&format!("{command} --json --device")).arg(&module.link));
            self.add_json(
                &command.replace(' ', "-"),
                &serde_json::from_str(&output).unwrap(),
            );
        }
    }

    fn add_health_json(&mut self) {
        let host = tempfile::tempdir().unwrap();
        let mdstat = "md0 : active raid1 sdb1[1] sda1[0]\n      1024 blocks [2/2] [UU]\n";
        fs::create_dir(host.path().join("proc")).unwrap();
        fs::write(host.path().join("proc/mdstat"), mdstat).unwrap();
        let output = succeed(faceplate("health --json").env("FACEPLATE_HOST_ROOT", host.path()));
        self.add_json("health", &serde_json::from_str(&output).unwrap());
    }

    fn add_daemon(&mut self, running: &Running) {
        let status = running
            .daemon
            .wait_for("an alert and a fan's speed", |status| {
                let has_alert = status["alerts"][0].is_object();
                has_alert
                    && status["fans"][0]["rpm"].is_number()
                    && status["probes"][0]["celsius"].is_number()
            });
        self.add_json("status", &status);
        let mut stream = eventually("/metrics", || {
            TcpStream::connect(("127.0.0.1", running.exporter_port)).ok()
        });
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        for line in text.lines() {
            if let Some(family) = line.strip_prefix("# TYPE ") {
                self.0.insert(format!("prometheus {family}"));
            } else if let Some((name, labels)) = line.split_once('{') {
                for (label, _) in labels.split("\",").filter_map(|pair| pair.split_once('=')) {
                    self.0.insert(format!("prometheus {name} label {label}"));
                }
            }
        }
    }
}

/// The daemon on a copy of a release's files.
struct Running {
    daemon: Daemon,
    module: Emulated,
    exporter_port: u16,
}

impl Running {
    fn start(release: &Path) -> Self {
        let module = Emulated::start(MODULE);
        let mut command = Daemon::command(&module, "", "");
        let folder = module.directory.path();
        succeed(
            std::process::Command::new("cp")
                .arg("-R")
                .arg(release.join("."))
                .arg(folder),
        );
        fs::create_dir(folder.join("state")).unwrap();
        for name in ["settings.json", "messages.json"] {
            if release.join(name).exists() {
                fs::copy(release.join(name), folder.join("state").join(name)).unwrap();
            }
        }
        let exporter_port = free_port();
        let config = fs::read_to_string(release.join("config.toml")).unwrap();
        let config = config.replace(":9633", &format!(":{exporter_port}"));
        let config = config.replace(":13666", &format!(":{}", free_port()));
        fs::write(folder.join("config.toml"), config).unwrap();
        Self {
            daemon: Daemon::spawn(&module, &mut command),
            module,
            exporter_port,
        }
    }
}

#[test]
fn everything_that_a_release_offered_is_still_offered() {
    let mut offers = Offers::default();
    offers.add_command("");
    offers.add_config_keys();
    offers.add_health_json();
    offers.add_one_off_json(MODULE);
    offers.add_one_off_json("--model cfa635");
    for release in releases() {
        offers.add_metric_names(&release.join("config.toml"));
        offers.add_daemon(&Running::start(&release));
    }
    if let Ok(name) = std::env::var("RECORD_RELEASE") {
        let lines: String = offers.0.iter().map(|offer| format!("{offer}\n")).collect();
        fs::write(Path::new(RELEASES).join(name).join("offers.txt"), lines).unwrap();
    }
    for release in releases() {
        let recorded = fs::read_to_string(release.join("offers.txt")).unwrap();
        let lost: Vec<_> = recorded
            .lines()
            .filter(|offer| !offers.0.contains(*offer))
            .collect();
        assert!(
            lost.is_empty(),
            "{} offered these: {lost:#?}",
            release.display()
        );
    }
}

#[test]
fn a_releases_config_theme_and_settings_still_take_effect() {
    for release in releases() {
        succeed(faceplate("check --config").arg(release.join("config.toml")));
        let mut running = Running::start(&release);
        let status = running.daemon.wait_for("the rule's alert", |status| {
            let alerts = status["alerts"].as_array().unwrap();
            alerts
                .iter()
                .any(|alert| alert["id"] == "warm:inlet" && alert["text"] == "inlet 77°F")
        });
        assert_eq!(status["watchdog_seconds"], 120);
        assert_eq!(status["readings"]["source[milli]"], 42.5);
        // The saved backlight of 75 wins over the config's 90 and the theme's 80.
        running
            .module
            .wait_for("the saved backlight and both fans", |state| {
                state["backlight"] == 75
                    && state["fans"][0]["power"] == 50
                    && state["fans"][1]["power"] == 80
            });
        let pages =
            succeed(faceplate("preview --size 16x2 --config").arg(release.join("config.toml")));
        assert!(pages.contains("Rready      42.5"), "{pages}");
    }
}

#[test]
fn a_releases_stored_messages_are_still_shown() {
    let mut releases = releases();
    releases.retain(|release| release.join("messages.json").exists());
    assert!(!releases.is_empty());
    for release in releases {
        let running = Running::start(&release);
        running.daemon.wait_for("the stored message", |status| {
            let mut alerts = status["alerts"].as_array().unwrap().iter();
            alerts.any(|alert| alert["text"] == "Do not power off" && alert["level"] == "warning")
        });
    }
}
