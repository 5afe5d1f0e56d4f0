//! Editing the config of a running daemon.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::symlink;
use std::path::Path;

use nix::sys::signal::Signal;

use crate::support::{Daemon, Emulated, Process, eventually, faceplate};

fn page(text: &str) -> String {
    format!("[[page]]\nlines = ['{text}']\n")
}

fn running(config: &str) -> (Emulated, Daemon) {
    let mut module = Emulated::start("--model cfa633 --fans 1");
    let daemon = Daemon::start(&module, "", &format!("{config}{}", page("first")));
    module.wait_for_text("first");
    (module, daemon)
}

/// Presses Exit until the page with `text` shows.
fn dismiss_alert(module: &mut Emulated, daemon: &Daemon, text: &str) {
    eventually(text, || {
        daemon.ask(&["key", "exit"]);
        module.state().shows(text).then_some(())
    });
}

#[test]
fn every_way_of_saving_applies_with_no_blank_screen_and_no_gap_in_safety() {
    let safety = "[watchdog]\ntimeout = 60\n[[fan]]\nport = 1\npower = 40\n";
    let (mut module, daemon) = running(safety);
    module.wait_for("a slow fan", |state| {
        state["fans"][0]["power"] == 40 && state["watchdog_s"] == 60
    });
    let (config, draft) = (&daemon.config, daemon.config.with_extension("draft"));
    let write = |path: &Path, text: String| fs::write(path, text).unwrap();
    let ways: [(&str, &dyn Fn(String)); 5] = [
        ("in place", &|text| write(config, text)),
        ("renamed", &|text| {
            write(&draft, text);
            fs::rename(&draft, config).unwrap();
        }),
        ("made anew", &|text| {
            fs::rename(config, &draft).unwrap();
            write(config, text);
        }),
        ("linked", &|text| {
            write(&draft, text);
            fs::remove_file(config).unwrap();
            symlink(&draft, config).unwrap();
        }),
        ("via the link", &|text| write(&draft, text)),
    ];
    for (way, save) in ways {
        save(Daemon::text(&format!("{safety}{}", page(way))));
        module.wait_for(way, |state| {
            assert!(
                !state.rows()[0].is_empty()
                    && state["fans"][0]["power"] == 40
                    && state["watchdog_s"] == 60,
                "{state:?}"
            );
            state.shows(way)
        });
    }
}

#[test]
fn a_theme_is_applied_when_it_is_saved() {
    let (mut module, daemon) = running("");
    let themes = daemon.config.with_file_name("themes");
    fs::create_dir(&themes).unwrap();
    for level in [70, 30] {
        fs::write(
            themes.join("default.toml"),
            format!("[lights]\nbacklight = {level}\n"),
        )
        .unwrap();
        module.wait_for("the theme's light", |state| state["backlight"] == level);
    }
}

#[test]
fn a_swapped_link_brings_its_config_and_theme_and_later_saves_are_followed() {
    let mut module = Emulated::start("--model cfa633");
    let root = module.directory.path().to_owned();
    let release = |name: &str, backlight: u8| {
        fs::create_dir_all(root.join(name).join("themes")).unwrap();
        let theme = format!("[lights]\nbacklight = {backlight}\n");
        fs::write(root.join(name).join("themes/default.toml"), theme).unwrap();
        fs::write(
            root.join(name).join("config.toml"),
            Daemon::text(&page(name)),
        )
        .unwrap();
        symlink(name, root.join("next")).unwrap();
        fs::rename(root.join("next"), root.join("current")).unwrap();
    };
    let mut command = Daemon::command(&module, "", "");
    release("one", 70);
    fs::remove_file(root.join("config.toml")).unwrap();
    symlink("current/config.toml", root.join("config.toml")).unwrap();
    symlink("current/themes", root.join("themes")).unwrap();
    let daemon = Daemon::spawn(&module, &mut command);
    module.wait_for("the first release", |state| {
        state.shows("one") && state["backlight"] == 70
    });
    release("two", 30);
    module.wait_for("the second release", |state| {
        state.shows("two") && state["backlight"] == 30
    });
    daemon.save(&page("edited"));
    module.wait_for_text("edited");
    let theme = root.join("two/themes/default.toml");
    fs::write(theme, "[lights]\nbacklight = 50\n").unwrap();
    module.wait_for("the edited theme", |state| state["backlight"] == 50);
}

#[test]
fn commenting_out_every_line_disarms_the_watchdog() {
    let (mut module, daemon) = running("[watchdog]\ntimeout = 60\n");
    module.wait_for("an armed watchdog", |state| state["watchdog_s"] == 60);
    fs::write(&daemon.config, "# [watchdog]\n# timeout = 60\n").unwrap();
    module.wait_for("a disarmed watchdog", |state| {
        state["watchdog_s"].as_u64().unwrap_or(0) == 0
    });
    assert!(daemon.status()["config"]["error"].is_null());
}

#[test]
fn a_broken_empty_or_cut_off_file_changes_nothing_and_says_why_everywhere() {
    let (mut module, daemon) = running("[display]\nbacklight = 100\n");
    for (text, why) in [
        ("[display]\nrotat = 1\n", "did you mean `rotate`"),
        ("", "is empty"),
        ("[display]\nbacklight = 10", "breaks off"),
    ] {
        fs::write(&daemon.config, text).unwrap();
        daemon.process.wait_for_error(why);
        let reload = daemon.call(&["reload"]);
        assert_eq!(reload.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&reload.stderr).contains(why));
        assert!(daemon.ask(&["status"]).contains(why));
        assert_eq!(module.state()["backlight"], 100);
    }
    daemon.wait_for("the alert", |status| {
        status["alerts"][0]["id"] == "bad-config"
    });
    dismiss_alert(&mut module, &daemon, "first");
    daemon.save(&page("repaired"));
    assert_eq!(daemon.ask(&["reload"]), "Config reloaded.\n");
    assert!(daemon.status()["config"]["error"].is_null());
}

#[test]
fn a_refused_config_or_theme_raises_an_alert_until_the_old_text_is_back() {
    let (mut module, daemon) = running("");
    let theme = daemon.config.with_file_name("themes/default.toml");
    fs::create_dir(theme.parent().unwrap()).unwrap();
    fs::write(&theme, "# nothing yet\n").unwrap();
    for (file, reason) in [
        (&daemon.config, "config.toml line 1: unknown key 'nope'"),
        (&theme, "default.toml line 1: unknown key 'nope'"),
    ] {
        let good = fs::read_to_string(file).unwrap();
        fs::write(file, "nope = 1\n").unwrap();
        daemon.wait_for(reason, |status| {
            let alert = &status["alerts"][0];
            alert["id"] == "bad-config" && alert["text"].as_str().unwrap().contains(reason)
        });
        module.wait_for("the alert", |state| !state.shows("first"));
        fs::write(file, good).unwrap();
        daemon.wait_for("no alert", |status| status["alerts"][0].is_null());
        module.wait_for_text("first");
    }
}

#[test]
fn a_file_that_is_still_being_written_waits_even_for_a_signal() {
    let (mut module, daemon) = running("");
    let mut file = File::create(&daemon.config).unwrap();
    file.write_all(page("half").as_bytes()).unwrap();
    let themes = daemon.config.with_file_name("themes");
    fs::create_dir(&themes).unwrap();
    daemon.call(&["reload"]);
    fs::write(themes.join("other.toml"), "graph = 'line'").unwrap();
    assert_eq!(
        daemon.call(&["reload"]).status.code(),
        Some(2),
        "closing another file does not release it"
    );
    daemon.process.signal(Signal::SIGHUP);
    daemon.process.wait_for_error("still writing");
    dismiss_alert(&mut module, &daemon, "first");
    file.write_all(Daemon::text("title = 'whole'").as_bytes())
        .unwrap();
    drop(file);
    module.wait_for_text("whole");
}

#[test]
fn a_listener_that_cannot_start_is_reported_until_it_can() {
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let (_module, daemon) = running(&format!(
        "[prometheus]\nlisten = '{}'\n",
        taken.local_addr().unwrap()
    ));
    assert!(daemon.ask(&["status"]).contains("no /metrics"));
    assert!(String::from_utf8_lossy(&daemon.call(&["reload"]).stderr).contains("cannot listen"));
    daemon.save(&page("none"));
    daemon.wait_for("no problems", |status| {
        status["config"]["problems"] == serde_json::json!([])
    });
}

#[test]
fn preview_draws_again_at_each_save() {
    let directory = tempfile::tempdir().unwrap();
    let config = directory.path().join("config.toml");
    fs::write(&config, page("before")).unwrap();
    let preview = Process::start(faceplate("preview --watch --config").arg(&config));
    preview.wait_for_line("before");
    fs::write(&config, page("{nope}")).unwrap();
    preview.wait_for_error("unknown metric");
    fs::write(&config, page("after")).unwrap();
    preview.wait_for_line("after");
}
