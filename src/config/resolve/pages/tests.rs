//! Pages, `[display]` and light rules as a config writes them.

use super::built_in::PAGES;
use crate::config::Document;
use crate::protocol::screen::Size;
use crate::testing::config;

fn names(toml: &str, size: Size) -> String {
    let pages = config(toml).pages;
    let shown = pages.iter().filter(|page| page.suits(size));
    shown.map(|page| &*page.name).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_usual_built_in_pages_suit_the_size() {
    let two_rows = "host alerts health usage load net disk top temperatures fans";
    assert_eq!(names("", Size::SMALL), two_rows);
    assert_eq!(names("", Size::WIDE), two_rows);
    assert_eq!(
        names("[display]\nbuiltin_pages = 'on'", Size::LARGE),
        "host alerts health cpu memory net disk top temperatures fans"
    );
    assert_eq!(names("[display]\nbuiltin_pages = []", Size::LARGE), "");
}

#[test]
fn a_list_gives_any_built_in_page_at_any_size_in_its_order() {
    let reversed = "fans temperatures top disk net memory cpu load usage health alerts host";
    let list: Vec<_> = reversed.split(' ').collect();
    for size in Size::all() {
        assert_eq!(
            names(&format!("[display]\nbuiltin_pages = {list:?}"), size),
            reversed
        );
    }
}

#[test]
fn the_users_pages_come_first_and_replace_those_of_their_name_and_size() {
    let toml = "[display]\nbuiltin_pages = ['Disk', 'host']\n[[page]]\nname = 'host'\nsize = '20x2'\nlines = ['x']";
    assert_eq!(names(toml, Size::WIDE), "host disk");
    assert_eq!(names(toml, Size::SMALL), "disk host");
}

#[test]
fn the_built_in_pages_can_be_copied_into_a_config_without_a_warning() {
    let loaded = Document::built_in(PAGES).resolve().unwrap();
    let warnings: Vec<_> = loaded.warnings.iter().map(ToString::to_string).collect();
    assert_eq!(warnings, [""; 0]);
}

#[test]
fn a_mistake_is_refused_with_its_fix() {
    let led = "[[led]]\nnumber = 1\nred = 'load.1'\n";
    for (toml, expected) in [
        (
            "[display]\nbuiltin_pages = ['helth']",
            "did you mean `health`?",
        ),
        (
            "[display]\nbuiltin_pages = ['zzz']",
            "there are host, alerts",
        ),
        ("[display]\nbuiltin_pages = ['net', 'net']", "twice"),
        ("[display]\nbuiltin_pages = 'host'", "square brackets"),
        (
            "[display]\nhello = ['', '', '', '', '']",
            "4 lines in `hello`",
        ),
        ("[display]\ngoodbye = ['{source[x]}']", "unknown source"),
        (
            "[[page]]\nlines = ['{if source[x] then load.1}']",
            "unknown source",
        ),
        ("[[led]]\nred = 'load.1'", "add `number`"),
        ("[[led]]\nnumber = 5\nred = 'load.1'", "from 1 to 4"),
        ("[[led]]\nnumber = 1", "`green`, `amber` or `red`"),
        ("[[led]]\nnumber = 1\nred = 'source[x]'", "unknown source"),
        (&led.repeat(2), "already has a rule"),
        ("[[backlight]]\nlevel = 5", "under [display]"),
        ("[[backlight]]\nwhen = 'load.1'", "needs a `level`"),
        ("backlight = 50", "under [display]"),
    ] {
        let error = Document::built_in(toml)
            .resolve()
            .expect_err(toml)
            .to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn what_the_named_model_cannot_show_gets_a_warning() {
    for (toml, expected) in [
        ("[[led]]\nnumber = 1\nred = 'load.1'", "has no LEDs"),
        (
            "[display]\nhello = ['a', 'b', 'c']",
            "only the first 2 lines",
        ),
        ("[display]\ngoodbye = ['seventeen letters']", "too wide"),
        (
            "[[page]]\nlines = ['{if load.1 then load.1 else \"seventeen letters\"}']",
            "too wide",
        ),
    ] {
        let toml = format!("[panel]\nmodel = 'cfa633'\n{toml}");
        let warnings = Document::built_in(&toml).resolve().unwrap().warnings;
        assert!(
            warnings
                .iter()
                .any(|warning| warning.to_string().contains(expected)),
            "{toml}"
        );
    }
}
