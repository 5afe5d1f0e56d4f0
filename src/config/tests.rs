use std::fs;

use super::*;
use crate::testing::config;

const EXAMPLE: &str = include_str!("../../config.example.toml");

fn load_bytes(bytes: &[u8], theme: &str) -> Result<Loaded, String> {
    let directory = tempfile::tempdir().unwrap();
    fs::create_dir(directory.path().join("themes")).unwrap();
    fs::write(directory.path().join("themes/Mine.toml"), theme).unwrap();
    fs::write(directory.path().join("c.toml"), bytes).unwrap();
    let prefix = format!("{}/", directory.path().display());
    load(Some(&directory.path().join("c.toml")))
        .map_err(|error| error.to_string().replace(&prefix, ""))
}

fn error(text: &str) -> String {
    load_bytes(text.as_bytes(), "").unwrap_err()
}

fn warnings(text: &str) -> String {
    load_bytes(text.as_bytes(), "")
        .unwrap()
        .warnings
        .iter()
        .map(Diagnostic::to_string)
        .collect()
}

#[test]
fn the_example_changes_nothing_as_it_stands_and_loads_with_every_setting_on() {
    assert_eq!(config(EXAMPLE), config(""));
    let uncommented: Vec<_> = EXAMPLE
        .lines()
        .map(|line| {
            line.strip_prefix('#')
                .filter(|rest| !rest.starts_with(' ') || rest.starts_with("  \""))
                .unwrap_or(line)
        })
        .collect();
    let loaded = Document::built_in(&uncommented.join("\n"))
        .resolve()
        .unwrap();
    // The programs that it names need not be installed here.
    let mut warnings = loaded.warnings;
    warnings.retain(|warning| !warning.brief().contains("was not found"));
    assert_eq!(warnings, []);
    assert_eq!(
        (loaded.config.watchdog, loaded.config.fans[0].is_some()),
        (Some(120), true)
    );
}

#[test]
fn an_error_shows_its_place_and_the_nearest_name() {
    assert_eq!(
        error("[display]\n  rotat = 5\n"),
        "c.toml:2:3: unknown key `rotat`; did you mean `rotate`?\n    2 |   rotat = 5\n      |   ^^^^^"
    );
    assert_eq!(
        error("[[page]]\nlines = ['° {cpu.usag}']\n"),
        "c.toml:2:14: unknown metric `cpu.usag`; did you mean `cpu.usage`?\n    2 | lines = ['° {cpu.usag}']\n      |              ^^^^^^^^"
    );
}

#[test]
fn each_mistake_names_its_cause() {
    for (text, expected) in [
        (
            "theme = 'outlin'",
            "1:9: unknown theme `outlin`; did you mean `outline`?",
        ),
        ("theme = '../c'", "unknown theme"),
        (
            "theme = 'ｎｉｇｈｔ'",
            "full-width letters, so retype it as `night`",
        ),
        (
            "[display]\ntemperature_unit = 'Ｆ'",
            "full-width letters, so retype it as `F`",
        ),
        ("theme = “night”", "1:9: “ is a typographic quote"),
        ("theme = \"night”", "1:15: ” is a typographic quote"),
        ("theme =\u{a0}'night'", "invisible character here (U+00A0)"),
        ("[display]\nrotate = 5s", "go in quotes"),
        (
            "[display]\nbacklight = 101",
            "2:13: 101 is not a percentage",
        ),
        ("[page]\nlines = ['a']", "write it in double brackets"),
        (
            "[[page]]\nlines = 'a'",
            "expected a list in square brackets",
        ),
        (
            "[display]\ntheme = 'night'",
            "`theme` belongs at the top of the file",
        ),
        ("rotate = 5", "`rotate` belongs under [display]"),
        (
            "[[page]]\nlines = ['{disk[var].free}']",
            "a path from the root",
        ),
        (
            "[[page]]\nlines = ['{source[upps]}']\n[source.ups]\nfile = 'x'",
            "did you mean `ups`?",
        ),
        ("[[page]]\nlines = ['{icon dsik}']", "did you mean `disk`?"),
        (
            "[source.a]\ncommand = 'cat /x'",
            "list its words: [\"cat\", \"/x\"]",
        ),
        (
            "[panel]\nmodel = 'cfa635'\nbaud = 9600",
            "cannot run at 9600",
        ),
        (
            "[panel]\nmodel = 'cfa633'\ndevice = 'spi:/dev/x'",
            "no CFA633 can be on",
        ),
        ("[watchdog]\ntimeout = 29", "too short to be safe"),
        ("[watchdog]\ntimeout = '5m'", "cannot wait that long"),
        ("[cooling]\nfailsafe = '32s'", "from 2s to 31s"),
        ("[[alert]]\nwhen = 'alert.count > 0'", "would count itself"),
        ("[[fan]]\nport = 5", "from 1 to 4"),
        (
            "[[fan]]\nport = 1\n[[fan]]\nport = 1",
            "3:1: port 1 already",
        ),
        ("[[fan]]\nport = 1\nsensors = ['temp']", "needs both"),
        (
            "[[fan]]\nport = 1\nsensors = ['load.1']\ncurve = [[1, 100]]",
            "not a temperature",
        ),
        (
            "[[fan]]\nport = 1\nsensors = ['temp']\ncurve = [[20, 90], [40, 30]]",
            "4:20: each point must be hotter",
        ),
        (
            "[probes]\na = '2801000000000029'\nb = '2801000000000029'",
            "already named `a`",
        ),
        (
            "[keypad]\npin = ['up', 'enter', 'up', 'up']",
            "2:14: \"enter\" is not an arrow key",
        ),
        (
            "[[menu]]\nlabel = 'a'\ncommand = ['x']\nmax = 3",
            "does nothing without `edit = \"number\"`",
        ),
    ] {
        assert!(error(text).contains(expected), "{text}\n{}", error(text));
    }
}

#[test]
fn text_from_other_languages_and_programs_is_named() {
    for (text, expected) in [
        (
            "```toml\ntheme = 'night'\n```",
            "1:1: this is a Markdown code fence",
        ),
        (
            "theme = 'night'\n```\n",
            "2:1: this is a Markdown code fence",
        ),
        (
            "; the look\ntheme = 'night'",
            "1:1: `;` does not start a comment",
        ),
        ("theme = 'a;b' ; dark", "1:15: `;` does not start a comment"),
        (
            "[display]\nrotate = 5 // seconds",
            "`//` does not start a comment",
        ),
        ("/* the look */", "`/*` does not start a comment"),
        ("theme = 'night';", "does not end with a semicolon"),
        ("theme: night", "1:6: a colon after a key is YAML"),
        ("---\ntheme: night", "looks like YAML"),
        ("{\"theme\": \"night\"}", "looks like JSON"),
        ("<<<<<<< HEAD\ntheme = 'night'", "merge conflict marker"),
        ("+[display]\n+rotate = 5", "copied from a diff"),
        ("theme = 'night'\nEOF\n", "part of a shell command"),
        ("{% if big %}", "template tag"),
        ("{\\rtf1\\ansi theme}", "plain text"),
        ("theme = &quot;night&quot;", "HTML escape"),
        ("theme = `night`", "a backtick is not a quote"),
        (
            "theme ＝ 'night'",
            "＝ is a full-width character; retype it as =",
        ),
        ("[display]\nbuiltin_pages = True", "in small letters"),
        ("[display]\nrotate = 2,5", "a decimal point"),
        ("theme = 'night',", "delete the comma"),
        (
            "[source.a]\npattern = \"\\d+\"",
            "put this text in single quotes",
        ),
        ("[[alert]]\nwhen = \"a == \"up\"\"", "between single quotes"),
        (
            "[display]\n[panel]\n[display]",
            "this table is already in the file",
        ),
        ("[server]\nDriver=CFontzPacket", "the config of LCDd"),
        ("backlight = 50", "`backlight` belongs under [display]"),
        ("[source.a]\nfile = http://host/a", "go in quotes"),
    ] {
        assert!(error(text).contains(expected), "{text}\n{}", error(text));
    }
}

#[test]
fn a_mistake_that_shift_jis_causes_names_shift_jis() {
    // The second byte of 表 and of ソ is a backslash, and that of 本 is a brace.
    for text in [
        "[[page]]\nlines = [\"表示\"]",
        "[[page]]\nlines = [\"表\"]",
        "[[page]]\nlines = [\"ソース\"]",
        "[[page]]\nlines = ['日本']",
        "theme\u{3000}= 'night'",
    ] {
        let (bytes, ..) = encoding_rs::SHIFT_JIS.encode(text);
        let error = load_bytes(&bytes, "").unwrap_err();
        assert!(
            error.contains("Shift-JIS") && error.contains("not UTF-8"),
            "{error}"
        );
    }
}

#[test]
fn the_brief_form_of_an_error_has_the_file_the_line_and_the_cause() {
    let mut document = Document::built_in("[display]\nrotat = 5\n");
    document.path = Some("/etc/faceplate/config.toml".into());
    assert_eq!(
        document.resolve().unwrap_err().brief(),
        "config.toml line 2: unknown key 'rotat'"
    );
}

#[test]
fn files_as_people_save_them_give_the_same_config() {
    let clean =
        "[panel]\nmodel = 'cfa633'\n[display]\nrotate = '5s'\n[[page]]\nlines = ['21°C “é”']\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{clean}");
    for bytes in [
        marked.clone().into_bytes(),
        clean.replace('\n', "\r\n").into_bytes(),
        clean.replace('\n', "\r").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(clean).0.into_owned(),
        clean
            .replace("cfa633", "CFA633")
            .replace("'5s'", "5")
            .into_bytes(),
        clean.replace("5s", "5000 ms").into_bytes(),
    ] {
        assert_eq!(
            load_bytes(&bytes, "").unwrap().config,
            config(clean),
            "{bytes:?}"
        );
    }
}

#[test]
fn another_code_page_is_not_misread_in_silence() {
    let warnings = |bytes: &[u8]| load_bytes(bytes, "").unwrap().warnings.len();
    assert_eq!(
        warnings(
            &encoding_rs::WINDOWS_1251
                .encode("[[page]]\nlines = ['Диск']")
                .0
        ),
        1
    );
    assert_eq!(
        warnings(
            &encoding_rs::WINDOWS_1252
                .encode("[[page]]\nlines = ['Größe 5 °C']")
                .0
        ),
        0
    );
}

#[test]
fn what_is_past_a_limit_or_not_text_is_refused() {
    assert!(
        load(Some(Path::new("/dev/zero")))
            .unwrap_err()
            .to_string()
            .contains("1 MiB")
    );
    assert!(
        load_bytes(b"theme = 'night'\0\0", "")
            .unwrap_err()
            .contains("NUL")
    );
    assert!(error(&"[[page]]\nlines = ['a']\n".repeat(1001)).contains("1000 pages at most"));
    assert!(error(&format!("x = {}", "[".repeat(100_000))).len() < 500);
}

#[test]
fn a_line_must_fit_each_display_that_it_can_appear_on() {
    let page = "[[page]]\nlines = ['Inlet and outlet {temp}']\n";
    assert!(warnings(page).contains("21 characters wide, too wide for a 20x4 display"));
    let page = page.replace("and", "&");
    assert!(warnings(&page).contains("too wide for a 16x2 display"));
    assert_eq!(warnings(&format!("{page}size = '20x4'")), "");
    assert_eq!(warnings(&format!("[panel]\nmodel = 'cfa635'\n{page}")), "");
    assert_eq!(warnings(include_str!("pages.toml")), "");
}

#[test]
fn what_is_allowed_but_looks_like_a_slip_gets_a_warning() {
    assert!(warnings("[panel]\ndevice = 'ttyUSB0'").contains("did you mean `/dev/ttyUSB0`?"));
    assert!(warnings("[display]\ncontrast = 0").contains("legible only"));
    assert!(warnings("[probes]\na = '2801000000000028'").contains("checksum is wrong"));
}

#[test]
fn what_no_edition_of_the_named_model_has_is_found_unless_it_is_ignored() {
    let text = "[watchdog]\ntimeout = 60\n[power]\natx = true\n[[fan]]\nport = 1\n[panel]\n";
    for (panel, expected) in [
        ("", &[][..]),
        ("model = 'cfa633'", &[]),
        ("model = 'cfa533'", &["the CFA533 has no fans: remove"]),
        ("model = 'cfa635'", &[]),
        ("model = 'cfa635'\nscab = true", &[]),
        (
            "model = 'cfa635'\nscab = false",
            &["no fans without a SCAB"],
        ),
        ("model = 'cfa631'", &[]),
        (
            "model = 'cfa835'",
            &[
                "does not support the CFA835's fans",
                "does not support the CFA835's ATX",
                "does not support the CFA835's watchdog",
            ],
        ),
        ("model = 'cfa634'", &["no fans", "no ATX", "no watchdog"]),
        ("model = 'cfa634'\nignore_missing = true", &[]),
    ] {
        let document = Document::built_in(&format!("{text}{panel}"));
        let errors = document.resolve().unwrap().unsupported;
        assert_eq!(errors.len(), expected.len(), "{panel}: {errors:?}");
        for (error, expected) in errors.iter().zip(expected) {
            assert!(error.to_string().contains(expected), "{error}");
        }
    }
}

#[test]
fn a_missing_program_gets_one_warning_in_every_table_that_runs_one() {
    for table in [
        "[source.a]\ncommand",
        "[[check]]\nname = 'a'\ncommand",
        "[[alert]]\nwhen = 'cpu.usage > 90'\ncommand",
        "[default_alerts]\ncommand",
        "[[menu]]\nlabel = 'a'\ncommand",
        "[[menu]]\nlabel = 'a'\n[[menu.items]]\nlabel = 'b'\ncommand",
        "[power]\nreboot",
        "[power]\nshutdown",
    ] {
        let missing = warnings(&format!("{table} = ['no-such-program']"));
        let count = missing.matches("`no-such-program` was not found").count();
        assert_eq!(count, 1, "{table}");
        assert_eq!(warnings(&format!("{table} = ['sh']")), "", "{table}");
    }
}

#[test]
fn shell_syntax_among_the_arguments_gets_a_warning() {
    let warnings = |argv: &str| warnings(&format!("[source.a]\ncommand = {argv}"));
    assert!(warnings("['ls', '-l', '|', 'wc']").contains("`|` is passed as an argument"));
    assert!(warnings("['ls', '2>/dev/null']").contains("no shell is used"));
    assert_eq!(warnings("['cut', '-d', '|', '-f2', 'file']"), "");
    assert_eq!(warnings("['sh', '-c', 'ls | wc']"), "");
}

#[test]
fn a_question_to_systemctl_needs_accept_exit() {
    let source = "[source.web]\ncommand = ['systemctl', '--user', 'is-active', 'nginx']\n";
    assert!(warnings(source).contains("add `accept_exit = \"any\"`"));
    assert!(!warnings(&format!("{source}accept_exit = [0, 3]")).contains("accept_exit"));
    assert!(!warnings(&source.replace("is-active", "show")).contains("accept_exit"));
}

#[test]
fn a_health_id_that_no_check_can_have_gets_a_warning() {
    let rule = |id: &str| warnings(&format!("[[alert]]\nwhen = 'health[{id}].state != \"ok\"'"));
    assert!(rule("riad:md0").contains("did you mean `raid`?"));
    assert!(rule("unit:nginx").contains("did you mean `unit:nginx.service`?"));
    assert_eq!(rule("raid:md0"), "");
    assert_eq!(rule("ecc"), "");
}

#[test]
fn a_source_that_is_named_like_a_family_of_metrics_is_pointed_to() {
    let source = "[source.ups]\nfile = 'ups'\nformat = 'pairs'\n";
    for (user, meant) in [
        ("[[page]]\nlines = ['{ups.charge}']", "source[ups].charge"),
        ("[[page]]\nlines = ['{bar ups}']", "source[ups]"),
        ("[[alert]]\nwhen = 'ups.charge < 50'", "source[ups].charge"),
    ] {
        let error = error(&format!("{source}{user}"));
        assert!(
            error.contains(&format!("did you mean `{meant}`?")),
            "{error}"
        );
    }
}

#[test]
fn a_users_theme_draws_its_own_glyphs_over_its_base() {
    let mine = "base = 'Plain'\n[icons.Dot]\npixels = ['#....', '.....', '.....', '.....', '.....', '.....', '....#']";
    let theme = load_bytes(b"theme = 'MINE'", mine).unwrap().config.theme;
    assert_eq!(
        theme.icons["dot"].glyph.unwrap().rows(),
        [16, 0, 0, 0, 0, 0, 1, 0]
    );
    assert_eq!(theme.bar_filled.text, '#');
    let decomposed = load_bytes(b"theme = 'mine'", "bar.empty.text = 'e\u{301}'").unwrap();
    assert_eq!(decomposed.config.theme.bar_empty.text, 'é');
    let error = load_bytes(b"theme = 'mine'", &mine.replace("....#", "...#")).unwrap_err();
    assert!(
        error.starts_with("themes/Mine.toml:3:65: a row is 5 pixels"),
        "{error}"
    );
}

#[test]
fn the_built_in_themes_differ_in_every_respect() {
    let themes = theme::BUILT_IN.map(|(name, _)| config(&format!("theme = '{name}'")).theme);
    for (index, a) in themes.iter().enumerate() {
        for b in &themes[index + 1..] {
            assert!(
                a.bar_filled != b.bar_filled
                    && a.lights.leds != b.lights.leds
                    && a.lights.idle_backlight != b.lights.idle_backlight
            );
            assert!(
                ["selected", "host"]
                    .iter()
                    .all(|&icon| a.icons[icon] != b.icons[icon])
            );
        }
    }
}

#[test]
fn the_shipped_json_schema_is_the_one_that_the_types_give() {
    let mut schema = schemars::generate::SchemaSettings::draft07()
        .into_generator()
        .into_root_schema_for::<schema::File>();
    schema.insert("title".into(), "faceplate".into());
    let (path, text) = (
        concat!(env!("CARGO_MANIFEST_DIR"), "/config.schema.json"),
        serde_json::to_string_pretty(&schema).unwrap() + "\n",
    );
    if std::env::var_os("UPDATE_SCHEMA").is_some() {
        fs::write(path, &text).unwrap();
    }
    assert!(
        fs::read_to_string(path).unwrap() == text,
        "run `UPDATE_SCHEMA=1 cargo test json_schema`"
    );
}
