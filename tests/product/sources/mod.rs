//! The user's own sources and checks, through the daemon and the one-off commands.

mod plugins;
mod recipes;

use std::fs::{self, File};
use std::path::Path;
use std::time::{Duration, SystemTime};

use serde_json::Value;

use crate::support::{Daemon, Emulated};

/// Each active alert, as `id level text`.
fn alerts(status: &Value) -> Vec<String> {
    let describe = |alert: &Value| {
        let words = ["id", "level", "text"].map(|field| alert[field].as_str().unwrap());
        words.join(" ")
    };
    let alerts = status["alerts"].as_array().unwrap();
    alerts.iter().map(describe).collect()
}

#[track_caller]
fn wait_for_alerts(daemon: &Daemon, expected: &[&str]) {
    daemon.wait_for(&format!("the alerts {expected:?}"), |status| {
        alerts(status) == expected
    });
}

/// Replaces a file in one step, so that no reader sees half of it.
fn replace(path: &Path, text: &str, age: Duration) {
    let draft = path.with_extension("new");
    fs::write(&draft, text).unwrap();
    let file = File::options().write(true).open(&draft).unwrap();
    file.set_modified(SystemTime::now() - age).unwrap();
    fs::rename(draft, path).unwrap();
}

#[test]
fn an_alert_on_a_list_of_failures_clears_when_the_list_is_empty() {
    let module = Emulated::start("--model cfa633");
    let list = module.directory.path().join("failures");
    replace(&list, "nginx failed\n", Duration::ZERO);
    let config = format!(
        "[source.x]\ncommand = ['cat', {list:?}]\ninterval = 1\n\
         [[alert]]\nname = 'failures'\nwhen = 'source[x]'\ntext = '{{source[x]}}'"
    );
    let daemon = Daemon::start(&module, "", &config);
    wait_for_alerts(&daemon, &["failures warning nginx failed"]);
    replace(&list, "", Duration::ZERO);
    wait_for_alerts(&daemon, &[]);
}

#[test]
fn a_fan_runs_at_full_power_while_the_file_that_it_follows_is_old() {
    let module = Emulated::start("--model cfa633 --fans 1");
    let intake = module.directory.path().join("intake");
    replace(&intake, "+20.0°C\n", Duration::ZERO);
    let config = "[source.intake]\nfile = 'intake'\n[source.inside]\nvalue = 'source[intake] + 5'\n\
                  [[fan]]\nport = 1\nsensors = ['source[inside]']\ncurve = [[25, 40], [45, 100]]";
    let daemon = Daemon::start(&module, "", config);
    daemon.wait_for("the curve", |status| status["fans"][0]["power"] == 40);

    replace(&intake, "+20.0°C\n", Duration::from_secs(3 * 86_400));
    daemon.wait_for("full power, and the reason", |status| {
        status["fans"][0]["power"] == 100 && alerts(status).concat().contains("3d ago")
    });

    replace(&intake, "+20.0°C\n", Duration::ZERO);
    daemon.wait_for("the curve", |status| status["fans"][0]["power"] == 40);
}
