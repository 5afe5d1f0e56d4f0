//! `faceplate probe`, against `faceplate emulate`.

use std::path::Path;

use serde_json::{Value, json};

use crate::support::{Daemon, Emulated, faceplate, succeed};

/// Exit status, output and errors.
fn probe(flags: &str, device: &Path) -> (i32, String, String) {
    let output = faceplate(&format!("probe {flags} --device"))
        .arg(device)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

#[test]
fn it_prints_the_model_probes_and_fans_and_changes_nothing() {
    let mut module = Emulated::start("--model cfa633 --baud 115200 --probes 2 --fans 1");
    module.control("probe 2 fail");
    let before = module.state();
    let (status, output, errors) = probe("", &module.link);
    assert_eq!((status, &*errors), (0, ""));
    let lines: Vec<_> = output.lines().collect();
    assert_eq!(
        lines[0],
        format!("CFA633 (16x2) on {}", module.link.display())
    );
    assert_eq!(
        lines[1..3],
        ["  firmware  CFA633:h2.0,u2v1", "  baud      115200"]
    );
    assert!(
        lines[4].starts_with("  probe     2801000000000029  2") && lines[4].ends_with(" °C"),
        "{output}"
    );
    assert_eq!(lines[3], "  probe     2802000000000070  read failed");
    assert!(
        lines[5].starts_with("  fan 1     100%") && lines[5].ends_with(" RPM"),
        "{output}"
    );
    assert_eq!(lines[8], "  fan 4     100%  stopped, or no fan");
    let after = module.state();
    assert_eq!(
        (after.rows(), after.counter("flash_writes")),
        (before.rows(), 0)
    );
}

#[test]
fn json_has_the_same_facts() {
    let module = Emulated::start("--model cfa533 --probe 2801000000000029=-3.5");
    let (status, output, _) = probe("--json --model CFA533", &module.link);
    let expected = json!({
        "errors": [],
        "modules": [{
            "device": module.link,
            "model": "cfa533",
            "firmware": "CFA533:h1.4,s1v2",
            "baud": 19200,
            "probes": [{ "id": "2801000000000029", "thermometer": true, "celsius": -3.5 }],
            "fans": [],
        }],
    });
    assert_eq!(
        (status, serde_json::from_str::<Value>(&output).unwrap()),
        (0, expected)
    );
}

#[test]
fn a_cfa634_is_sent_nothing_when_named_and_suggested_when_not() {
    let mut module = Emulated::start("--model cfa634");
    let (status, output, _) = probe("--model cfa634", &module.link);
    assert!(status == 0 && output.contains("cannot answer"), "{output}");
    assert_eq!(module.state().counter("bytes_in"), 0);
    let (status, _, errors) = probe("", &module.link);
    assert!(status == 1 && errors.contains("--model cfa634"), "{errors}");
}

#[test]
fn each_wrong_port_says_what_to_do() {
    let module = Emulated::start("--model cfa635");
    let refused = |flags, device: &Path, status, advice: &str| {
        let (code, output, errors) = probe(flags, device);
        assert!(
            code == status && output.is_empty() && errors.contains(advice),
            "{code}: {errors}"
        );
    };
    refused(
        "--model cfa633",
        &module.link,
        1,
        "is a CFA635, not a CFA633",
    );
    refused(
        "",
        &module.directory.path().join("nothing"),
        1,
        "does not exist: plug the module in",
    );
    refused(
        "--model cfa635",
        Path::new("spi:/no/such/bus"),
        2,
        "SPI a cfa632 or cfa634",
    );

    let notes = module.directory.path().join("notes");
    std::fs::write(&notes, "keep").unwrap();
    for bus in ["", "i2c:", "spi:"] {
        refused(
            "",
            Path::new(&format!("{bus}{}", notes.display())),
            1,
            "not that kind of port",
        );
    }
    assert_eq!(std::fs::read_to_string(notes).unwrap(), "keep");
}

#[test]
fn every_model_that_answers_is_named_with_what_it_lacks() {
    for (model, first_line, remark) in [
        ("cfa631", "CFA631 (20x2)", "SCAB      none"),
        ("cfa635 --scab --fans 1", "CFA635 (20x4)", "fan 1     100%"),
        ("cfa735", "CFA735 (20x4)", "does not support its fans"),
        (
            "cfa835",
            "CFA835 (20x4)",
            "does not support its graphics, fans",
        ),
    ] {
        let module = Emulated::start(&format!("--model {model}"));
        let (status, output, errors) = probe("", &module.link);
        assert_eq!(status, 0, "{errors}");
        assert!(
            output.starts_with(first_line) && output.contains(remark),
            "{output}"
        );
    }
}

#[test]
fn with_no_device_it_finds_the_configs_panel_and_the_daemons() {
    let module = Emulated::start("--model cfa533");
    let home = module.directory.path();
    std::fs::create_dir(home.join("faceplate")).unwrap();
    let config = format!("[panel]\ndevice = {:?}\n", module.link);
    std::fs::write(home.join("faceplate/config.toml"), config).unwrap();
    let plain_probe = |socket: &str| {
        let mut command = faceplate("probe");
        command
            .env("XDG_CONFIG_HOME", home)
            .env("FACEPLATE_SOCKET", home.join(socket));
        command
    };
    let first_line = format!("CFA533 (16x2) on {}\n", module.link.display());
    assert!(succeed(&mut plain_probe("socket")).starts_with(&first_line));

    let daemon = Daemon::start(&module, "", "");
    daemon.wait_for("the module", |status| {
        status["link"]["state"] == "connected"
    });
    let output = succeed(&mut plain_probe("socket"));
    assert!(
        output.starts_with(&first_line) && output.contains("daemon drives it"),
        "{output}"
    );
    assert_eq!(output.matches("CFA533 (").count(), 1);

    // A user who may not ask the daemon is still told who has the port.
    let errors = String::from_utf8(plain_probe("no-socket").output().unwrap().stderr).unwrap();
    assert!(
        errors.contains("in use by the faceplate daemon"),
        "{errors}"
    );
    assert!(!errors.contains("no Crystalfontz"), "{errors}");
}
