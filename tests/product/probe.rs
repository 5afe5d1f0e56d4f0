//! `faceplate probe`, against `faceplate emulate`.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Daemon, Emulated, Process, eventually, faceplate, succeed};

struct Probed {
    status: i32,
    output: String,
    errors: String,
}

fn run(command: &mut Command) -> Probed {
    let output = command.output().unwrap();
    Probed {
        status: output.status.code().unwrap(),
        output: String::from_utf8(output.stdout).unwrap(),
        errors: String::from_utf8(output.stderr).unwrap(),
    }
}

fn probe(flags: &str, device: &Path) -> Probed {
    run(faceplate(&format!("probe {flags} --device")).arg(device))
}

#[test]
fn it_prints_the_model_probes_and_fans_and_changes_nothing() {
    let mut module = Emulated::start("--model cfa633 --baud 115200 --probes 2 --fans 1");
    module.control("probe 2 fail");
    let before = module.state();
    let Probed {
        status,
        output,
        errors,
    } = probe("", &module.link);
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
    let Probed { status, output, .. } = probe("--json --model CFA533", &module.link);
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
    let Probed { status, output, .. } = probe("--model cfa634", &module.link);
    assert!(status == 0 && output.contains("cannot answer"), "{output}");
    assert_eq!(module.state().counter("bytes_in"), 0);
    let Probed { status, errors, .. } = probe("", &module.link);
    assert!(status == 1 && errors.contains("--model cfa634"), "{errors}");
}

#[test]
fn each_wrong_port_says_what_to_do() {
    let module = Emulated::start("--model cfa635");
    let refused = |flags, device: &Path, status, advice: &str| {
        let Probed {
            status: code,
            output,
            errors,
        } = probe(flags, device);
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
        let Probed {
            status,
            output,
            errors,
        } = probe("", &module.link);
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

#[test]
fn with_no_device_it_finds_the_module_of_an_instance_whose_config_it_cannot_know() {
    let module = Emulated::start("--model cfa633");
    let home = module.directory.path();
    std::fs::create_dir(home.join("faceplate-rack")).unwrap();
    let mut command = Daemon::command(&module, "", "");
    command.env("FACEPLATE_SOCKET", home.join("faceplate-rack/control.sock"));
    let _instance = Process::start(&mut command);
    std::fs::write(home.join("empty.toml"), "").unwrap();
    let mut plain_probe = faceplate("probe --config");
    plain_probe
        .arg(home.join("empty.toml"))
        .env("FACEPLATE_SOCKET", home.join("faceplate/control.sock"));
    let first_line = format!("CFA633 (16x2) on {}\n", module.link.display());
    let probed = eventually("the instance's module", || {
        Some(run(&mut plain_probe)).filter(|probed| probed.output.starts_with(&first_line))
    });
    assert!(
        probed.output.contains("daemon drives it"),
        "{}",
        probed.output
    );
    assert_eq!(probed.status, 0, "{}", probed.errors);
}

#[test]
#[cfg(target_os = "linux")]
fn no_model_is_found_on_an_adapter_that_can_do_only_smbus() {
    let module = Emulated::start("--model cfa634 --i2c");
    let mut command = faceplate("probe --device");
    command.arg(format!("i2c:{}", module.link.display()));
    module.preload(&mut command);
    command.env("SMBUS_ONLY", "1");
    let unnamed = run(&mut command);
    let named = run(command.args(["--model", "cfa634"]));
    for Probed {
        status,
        output,
        errors,
    } in [unnamed, named]
    {
        assert_eq!((status, &*output), (1, ""));
        assert!(errors.contains("can do only SMBus"), "{errors}");
    }
}
