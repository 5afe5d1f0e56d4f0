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
    let (status, _, errors) = run("check", "[panel]\nmodel = 'CFA635'\n[[fan]]\nport = 1");
    assert!(
        status == 2 && errors.contains("the CFA635 has no fans"),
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
