//! `/metrics` and the fleet examples, checked against the docs and by Prometheus itself.

use std::collections::BTreeSet;
use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use serde_json::Value;

use crate::support::{Daemon, Emulated, Process, WAIT_LIMIT, eventually, free_port, succeed};

const RULES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/packaging/examples/alerts.yml");

const HEALTHY_ARRAY: &str = "Personalities : [raid1]\nmd0 : active raid1 sdb1[1] sda1[0]\n      \
    1048576 blocks super 1.2 [2/2] [UU]\n\nunused devices: <none>\n";

/// The body, if the answer is 200.
fn get(port: u16, path: &str) -> Option<String> {
    let mut stream = TcpStream::connect(("127.0.0.1", port)).ok()?;
    stream.set_read_timeout(Some(WAIT_LIMIT)).unwrap();
    stream
        .write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes())
        .ok()?;
    let mut answer = String::new();
    stream.read_to_string(&mut answer).ok()?;
    let (head, body) = answer.split_once("\r\n\r\n")?;
    head.contains(" 200 ").then(|| body.to_owned())
}

struct Exporter {
    daemon: Daemon,
    module: Emulated,
    port: u16,
}

impl Exporter {
    /// With the example config for a fleet, and `more`.
    fn start(flags: &str, more: &str) -> Self {
        let (module, port) = (Emulated::start(flags), free_port());
        let config = include_str!("../../packaging/examples/fleet.toml")
            .replace(":9633", &format!(":{port}"));
        let host = module.directory.path().join("host");
        fs::create_dir_all(host.join("proc")).unwrap();
        fs::write(host.join("proc/mdstat"), HEALTHY_ARRAY).unwrap();
        let mut command = Daemon::command(&module, "", &(config + more));
        Self {
            daemon: Daemon::spawn(&module, command.env("FACEPLATE_HOST_ROOT", host)),
            module,
            port,
        }
    }

    /// One that has a sample in every family, and its text.
    fn full() -> (Self, String) {
        let exporter = Self::start(
            "--model cfa633 --probes 2 --fans 4",
            "[[alert]]\nname = 'a \"b\" \\'\nwhen = \"temp[inlet] > -55\"",
        );
        let text = exporter.text_with(&[
            "\nfaceplate_alert_active{",
            "\nfaceplate_health_state{",
            "\nfaceplate_fan_rpm{",
            "\nfaceplate_fan_power_ratio{",
        ]);
        (exporter, text)
    }

    fn text_with(&self, parts: &[&str]) -> String {
        eventually(&format!("{parts:?}"), || {
            get(self.port, "/metrics").filter(|text| parts.iter().all(|part| text.contains(part)))
        })
    }
}

#[test]
fn the_docs_list_exactly_the_exported_metrics_and_labels_and_the_rules_use_no_others() {
    let (_exporter, text) = Exporter::full();
    let exported: BTreeSet<_> = (text.lines().filter(|line| !line.starts_with('#')))
        .map(|line| {
            let labels = line
                .split_once('{')
                .into_iter()
                .flat_map(|(_, rest)| rest.split("\","));
            let names: Vec<_> = labels
                .map(|label| label.split('=').next().unwrap())
                .collect();
            (
                line.split(['{', ' ']).next().unwrap().to_owned(),
                names.join(", "),
            )
        })
        .collect();
    let rows = include_str!("../../docs/fleets.md")
        .lines()
        .filter(|line| line.starts_with("| `faceplate_"));
    let documented: BTreeSet<_> = rows
        .map(|row| {
            let mut cells = row
                .split('|')
                .skip(1)
                .map(|cell| cell.trim().replace('`', ""));
            (cells.next().unwrap(), cells.next().unwrap())
        })
        .collect();
    assert_eq!(documented, exported);
    assert_eq!(text.matches("# TYPE ").count(), exported.len());

    let rules = fs::read_to_string(RULES).unwrap();
    for word in rules
        .split(|c: char| !c.is_ascii_alphabetic() && c != '_')
        .filter(|word| word.starts_with("faceplate_"))
    {
        assert!(exported.iter().any(|(name, _)| name == word), "{word}");
    }
}

#[test]
fn a_failed_array_and_a_refused_config_reach_metrics_and_status() {
    let exporter = Exporter::start("--model cfa635", "");
    let daemon = &exporter.daemon;
    exporter.text_with(&[r#"faceplate_health_state{id="raid:md0",state="ok"} 1"#]);
    assert!(daemon.ask(&["status"]).contains("checks ok"));

    let degraded = HEALTHY_ARRAY.replace("sdb1[1]", "sdb1[1](F)");
    let mdstat = exporter.module.directory.path().join("host/proc/mdstat");
    fs::write(mdstat, degraded.replace("[2/2] [UU]", "[2/1] [U_]")).unwrap();
    daemon.save("nope = 1");
    exporter.text_with(&[
        r#"faceplate_health_state{id="raid:md0",state="ok"} 0"#,
        r#"faceplate_health_state{id="raid:md0",state="critical"} 1"#,
        r#"faceplate_alert_active{id="raid:md0""#,
        r#"faceplate_alert_active{id="bad-config""#,
        "faceplate_config_ok 0",
    ]);
    let check = &daemon.status()["health"][0];
    assert_eq!([&check["id"], &check["state"]], ["raid:md0", "critical"]);
    assert!(check["text"].as_str().unwrap().contains("sdb1"));
    let text = daemon.ask(&["status"]);
    assert!(text.contains("health    critical raid:md0: "), "{text}");
}

#[test]
fn the_fleet_example_serves_other_models_without_an_alert() {
    for (flags, shown) in [
        ("--model cfa635", "Mem"),
        ("--model cfa533 --probes 1", "Inlet"),
    ] {
        let mut exporter = Exporter::start(flags, "");
        exporter.module.wait_for_text(shown);
        assert!(
            !exporter
                .text_with(&["faceplate_link_up 1"])
                .contains("faceplate_alert_active{"),
            "{flags}"
        );
    }
}

#[test]
#[ignore = "needs promtool"]
fn promtool_accepts_the_metrics_and_the_rules_fire_when_they_should() {
    let (exporter, text) = Exporter::full();
    let saved = exporter.module.directory.path().join("metrics");
    fs::write(&saved, text).unwrap();
    succeed(
        Command::new("promtool")
            .args(["check", "metrics"])
            .stdin(fs::File::open(saved).unwrap()),
    );
    succeed(Command::new("promtool").args(["check", "rules", RULES]));
    let cases = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/product/prometheus_rules.yml"
    );
    succeed(Command::new("promtool").args(["test", "rules", cases]));
}

#[test]
#[ignore = "needs prometheus"]
fn prometheus_scrapes_a_probe_and_a_stalled_fan_sets_off_its_rule() {
    let (mut exporter, _) = Exporter::full();
    let (folder, port) = (exporter.module.directory.path().to_owned(), free_port());
    let config = format!(
        "global: {{scrape_interval: 1s, evaluation_interval: 1s}}\nrule_files: ['{RULES}']\n\
         scrape_configs: [{{job_name: faceplate, static_configs: [{{targets: ['127.0.0.1:{}']}}]}}]\n",
        exporter.port
    );
    fs::write(folder.join("prometheus.yml"), config).unwrap();
    let _prometheus = Process::start(Command::new("prometheus").current_dir(folder).args([
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        &format!("--web.listen-address=127.0.0.1:{port}"),
    ]));
    let wait_for = |query: &str, value: &str| {
        let encoded: String = query.bytes().map(|byte| format!("%{byte:02x}")).collect();
        eventually(query, || {
            let answer: Value =
                serde_json::from_str(&get(port, &format!("/api/v1/query?query={encoded}"))?)
                    .ok()?;
            (answer["data"]["result"][0]["value"][1] == value).then_some(())
        });
    };
    exporter.module.control("probe 1 -10.125");
    exporter.module.control("fan 1 stall");
    wait_for(
        r#"faceplate_probe_temperature_celsius{name="inlet"}"#,
        "-10.125",
    );
    wait_for(r#"ALERTS{alertname="FaceplateFanStalled",port="1"}"#, "1");
}
