//! `check`, `preview` and `metrics`, which need no module.

use std::fs;

use crate::support::faceplate;

/// The exit status, standard output and standard error, with `config` as the user's own config.
fn run(arguments: &str, config: &str) -> (i32, String, String) {
    let home = tempfile::tempdir().unwrap();
    fs::create_dir(home.path().join("faceplate")).unwrap();
    fs::write(home.path().join("faceplate/config.toml"), config).unwrap();
    let output = faceplate(arguments)
        .env("XDG_CONFIG_HOME", home.path())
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
fn check_passes_warns_or_fails_with_the_matching_status() {
    let (status, out, errors) = run("check", include_str!("../../config.example.toml"));
    assert!(status == 0 && out.ends_with("config.toml: ok\n") && errors.is_empty());
    let (status, _, errors) = run(
        "check",
        "[[page]]\nlines = ['this line is much too wide to fit']",
    );
    assert!(
        status == 0 && errors.starts_with("warning: ") && errors.contains("config.toml:2:10: "),
        "{errors}"
    );
    let (status, _, errors) = run("check", "[panel]\nmodel = 'CFA533'\n[[fan]]\nport = 1");
    assert!(
        status == 2 && errors.contains("the CFA533 has no fans"),
        "{errors}"
    );
    assert_eq!(run("check --config /nonexistent/config.toml", "").0, 2);
    assert_eq!(run("run --device /nonexistent/port", "nonsense").0, 2);
    assert_eq!(
        run("run --device spi:/nonexistent/port --model cfa635", "").0,
        2
    );
}

#[test]
fn preview_prints_the_chosen_page_at_the_chosen_size() {
    let config = "[[page]]\nname = 'first'\nlines = ['a{fill}b', 'c', 'd']\n[[page]]\nname = 'wide'\nsize = '20x4'\nlines = ['e']";
    let expected = "first\n┌────────────────┐\n│a              b│\n│c               │\n├┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┄┤\n│d               │\n└────────────────┘\n";
    assert_eq!(run("preview --size 16x2", config).1, expected);
    assert!(
        run("preview --page WIDE --svg", config)
            .1
            .starts_with("<svg")
    );
    assert!(
        run("preview --page wide --size 16x2", config)
            .2
            .contains("add --size 20x4")
    );
    assert!(
        run("preview --page frist", config)
            .2
            .contains("did you mean `first`?")
    );
}

#[test]
fn metrics_lists_live_values_and_the_users_sources() {
    let (status, out, _) = run("metrics", "[source.answer]\ncommand = ['echo', '42']");
    let value = |name: &str| {
        out.lines()
            .find_map(|line| line.strip_prefix(name)?.split_whitespace().next())
            .unwrap()
    };
    assert_eq!(
        (status, value("source[answer] "), value("fan.rpm ")),
        (0, "42", "--")
    );
    assert!(value("cpu.usage ").ends_with('%'));
}

#[test]
fn a_slow_source_is_waited_for_and_named() {
    let config = "[source.slow]\ncommand = ['sh', '-c', 'sleep 3; echo 2.10']\ntimeout = 60\n\
                  [[page]]\nlines = ['v{source[slow]}']";
    let (_, out, errors) = run("preview", config);
    assert!(out.contains("│v2.10 "), "{out}");
    assert_eq!(errors, "note: waiting up to 1m for source[slow]\n");
}

#[test]
fn a_source_with_no_value_says_why_and_what_it_found() {
    let config = "[source.ups]\ncommand = ['echo', 'battery.charge: 80']\ntimeout = 60\nformat = 'pairs'\n\
                  fields.charge = 'battery.chrage'\n\
                  [source.broken]\ncommand = ['sh', '-c', 'echo no driver >&2; exit 1']\ntimeout = 60\n\
                  [source.unit]\ncommand = ['sh', '-c', 'echo inactive; exit 3']\ntimeout = 60\n\
                  [source.hung]\ncommand = ['sleep', '600']\ntimeout = 0.2\n\
                  [[page]]\nlines = ['{source[ups].charge}{source[broken]}{source[unit]}{source[hung]}']";
    for text in [run("preview", config).2, run("metrics", config).1] {
        for expected in [
            "the output has no `battery.chrage`; did you mean `battery.charge`?",
            " battery.charge\n",
            "its command ended with status 1: no driver",
            "status 3: inactive; if that is an answer, set `accept_exit`",
            "timed out",
        ] {
            assert!(text.contains(expected), "{expected}\n{text}");
        }
    }
}

#[test]
fn the_hosts_metrics_reach_formulas_and_arguments() {
    let config = "[source.none]\nvalue = 'memory.total - memory.total'\n\
                  [source.echo]\ncommand = ['echo', '{net[lo].name}', '{source[none]}']\nexpand = true\ntimeout = 60\n\
                  [[page]]\nlines = ['{source[none]} {source[echo]}']";
    let (_, out, errors) = run("preview", config);
    assert!(out.contains("│0B lo 0 "), "{out}{errors}");
}

#[test]
fn preview_draws_for_every_model() {
    let config = "[[page]]\nlines = ['a']";
    for (model, columns, rows) in [
        ("cfa533", 16, 2),
        ("cfa631", 20, 2),
        ("cfa632", 16, 2),
        ("cfa633", 16, 2),
        ("cfa634", 20, 4),
        ("cfa635", 20, 4),
        ("cfa735", 20, 4),
        ("cfa835", 20, 4),
    ] {
        let (_, out, _) = run(&format!("preview --model {model}"), config);
        assert!(out.contains(&format!("┌{}┐", "─".repeat(columns))), "{out}");
        assert_eq!(out.matches("│\n").count(), rows, "{out}");
        assert_eq!(
            run(&format!("preview --size {columns}x{rows}"), config).1,
            out
        );
        let named = format!("[panel]\nmodel = '{model}'\n{config}");
        assert_eq!(
            run("preview --svg", &named).1,
            run(&format!("preview --svg --model {model}"), config).1
        );
    }
    let (status, _, errors) = run("preview --model cfa631 --size 20x4", config);
    assert!(
        status == 2 && errors.contains("the CFA631 is 20x2"),
        "{errors}"
    );
}

#[test]
fn check_suggests_the_metric_that_was_meant() {
    for (written, meant) in [
        ("uptime", "host.uptime"),
        ("net.eth0.rx", "net[eth0].rx"),
        ("ip", "net.ip"),
        ("cpu.temperature", "temp[cpu]"),
        ("barr cpu.usage", "bar"),
    ] {
        let (status, _, errors) = run("check", &format!("[[page]]\nlines = ['{{{written}}}']"));
        let hint = format!("did you mean `{meant}`?");
        assert!(status == 2 && errors.contains(&hint), "{errors}");
    }
    let (_, _, errors) = run("check", "[[alert]]\nwhen = 'disk.free < 10%'");
    assert!(errors.contains("`disk.usage > 90%`"), "{errors}");
}

#[test]
fn check_takes_a_path_with_no_flag() {
    let (status, _, errors) = run("check /nonexistent/mine.toml", "");
    assert!(
        status == 2 && errors.contains("mine.toml: cannot read it"),
        "{errors}"
    );
    assert_eq!(run("check /dev/null", "nonsense").1, "/dev/null: ok\n");
}

#[test]
fn check_warns_of_a_stopped_fan_and_of_a_watchdog_that_tells_nobody() {
    let (status, out, errors) = run(
        "check",
        "[watchdog]\ntimeout = 60\n[[fan]]\nport = 1\npower = 0",
    );
    assert!(
        status == 0 && out.ends_with("ok, with 2 warnings\n"),
        "{out}{errors}"
    );
    assert!(errors.contains("this fan stays off") && errors.contains("[default_alerts]"));
    for config in [
        "[watchdog]\ntimeout = 60\n[default_alerts]\ncommand = ['true']",
        "[watchdog]\ntimeout = 60\n[prometheus]\nlisten = 9633",
        "[watchdog]\ntimeout = 'off'\n[[fan]]\nport = 1\npower = 30",
    ] {
        assert_eq!(run("check", config).2, "", "{config}");
    }
}
