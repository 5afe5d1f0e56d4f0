use std::time::Duration;

use crate::config::Document;
use crate::metrics::sources::Origin;
use crate::testing::config;

const SOURCES: &str = r#"
[source.ups]
file = "/ups"
format = "pairs"
fields.charge = { from = "battery.charge", unit = "percent" }
fields.status = { unit = "text" }

[source.pools]
file = "/pools"
format = "table"
columns = ["name", "health", "used"]
fields.used = { unit = "percent" }

[source.line]
file = "/line"

[[check]]
name = "cert"
command = ["true"]
"#;

/// The error, or else the warnings.
fn verdict(text: &str) -> String {
    match Document::built_in(&format!("{SOURCES}\n{text}")).resolve() {
        Err(error) => format!("error: {error}"),
        Ok(loaded) => loaded.warnings.iter().map(ToString::to_string).collect(),
    }
}

#[track_caller]
fn assert_refused(text: &str, message: &str) {
    let verdict = verdict(text);
    assert!(
        verdict.starts_with("error: ") && verdict.contains(message),
        "{text}\n{verdict}"
    );
}

#[test]
fn a_key_that_cannot_work_is_refused_with_the_reason() {
    for (keys, message) in [
        ("", "needs one of `file`, `command` and `value`"),
        ("file = 'a'\nvalue = '1'", "and only one"),
        ("file = 'a'\naccept_exit = 'any'", "with a `command`"),
        ("command = ['true']\naccept_exit = [300]", "0 to 255"),
        ("command = ['true']\naccept_exit = []", "like [0, 3]"),
        ("command = ['true']\nmax_age = '1m'", "reads a `file`"),
        ("command = ['true']\nformat = 'age'", "needs a `file`"),
        ("value = '1'\ninterval = 5", "every second"),
        ("file = 'a'\nformat = 'jsno'", "did you mean `json`?"),
        ("file = 'a'\nunit = 'volts'", "use percent, bytes"),
        ("file = 'a'\nunit = 'text'\nscale = 2", "cannot be scaled"),
        ("file = 'a'\nfields.a = 'b'", "needs a `format`"),
        (
            "file = 'a'\ncolumns = ['a']",
            "only for `format = \"table\"`",
        ),
        (
            "file = 'a'\nformat = 'json'\npattern = 'a'",
            "goes only with",
        ),
        (
            "file = 'a'\nformat = 'json'\nfields.a = { form = 'b' }",
            "did you mean `from`?",
        ),
        (
            "file = 'a'\nformat = 'table'\ncolumns = ['a', 'A']",
            "used twice",
        ),
        (
            "file = 'a'\nformat = 'table'\nunit = 'bytes'",
            "for one column",
        ),
        (
            "file = 'a'\nformat = 'table'\npattern = 'a'",
            "name a group",
        ),
        (
            "file = 'a'\nformat = 'prometheus'\nfields.a = 'b{c=d}'",
            "write a series",
        ),
        (
            "file = 'a'\npattern = '(?<time>.)'\nfields.tiem = {}",
            "did you mean `time`?",
        ),
        ("file = 'a'\npattern = '('", "cannot be used"),
        ("file = 'a'\npattern = '(a{999}){999}'", "size limit"),
        (
            "value = 'source[x] + 1'",
            "`source[x]` depends on its own value",
        ),
        (
            "value = 'source[y]'\n[source.y]\nvalue = 'source[y]'",
            "`source[y]` depends",
        ),
        ("value = 'source[ups].status * 2'", "is text"),
        ("value = 'source[nope]'", "unknown source"),
        ("value = 'alert.count'", "count itself"),
        (
            "command = ['echo', '{source[y]}']\nexpand = true\n[source.y]\nvalue = 'temp[in]'\n[probes]\nin = '2801000000000029'",
            "`temp[in]` cannot go into an argument",
        ),
    ] {
        assert_refused(&format!("[source.x]\n{keys}"), message);
    }
    let long = format!("[source.x]\nfile = 'a'\npattern = '{}'", "a".repeat(1025));
    assert_refused(&long, "1024 bytes");
    assert_refused("[[check]]\nname = 'x'", "needs a `name` and a `command`");
    assert_refused("[[check]]\nname = 'CERT'\ncommand = ['true']", "two checks");
}

#[test]
fn a_field_row_or_check_that_does_not_exist_is_refused() {
    let rows = "each = 'source[pools]'";
    for (each, when, message) in [
        ("", "source[ups].chrage < 5", "did you mean `charge`?"),
        ("", "source[line].a", "give it a `format`"),
        ("", "source[ups][a].charge", "has no rows"),
        ("", "source[pools].health", "`source[pools][ROW].health`"),
        ("", "source.health", "`each = \"source[NAME]\"`"),
        (
            "",
            "source.ups.charge",
            "did you mean `source[ups].charge`?",
        ),
        ("", "source[cert]", "did you mean `check[cert]`?"),
        ("", "check[web]", "add a [[check]]"),
        ("", "check.state == ok", "`each = \"check\"`"),
        ("", "source[ups].charge < 10m", "whose unit is percent"),
        ("", "source[ups].status > 1", "text in quotes"),
        (rows, "source.size", "it has health, name, used"),
        (rows, "source.used > 1G", "whose unit is percent"),
        ("each = 'source[ups]'", "source.charge", "has no rows"),
        (
            "each = 'source[pool]'",
            "source.name",
            "did you mean `pools`?",
        ),
    ] {
        assert_refused(&format!("[[alert]]\n{each}\nwhen = '{when}'"), message);
    }
    for (each, when) in [
        (
            "",
            "source[pools][tank].used > 90% and check[cert].time > 1s",
        ),
        (rows, "source.health != ONLINE"),
        ("each = 'check'", "check.state != ok"),
    ] {
        assert_eq!(verdict(&format!("[[alert]]\n{each}\nwhen = '{when}'")), "");
    }
}

#[test]
fn what_would_silently_never_work_gets_a_warning() {
    for (text, message) in [
        ("[source.x]\ncommand = ['no-such-program']", "was not found"),
        (
            "[[check]]\nname = 'x'\ncommand = ['/no/such']",
            "was not found",
        ),
        (
            "[source.x]\ncommand = ['echo', '{net.ip}']",
            "add `expand = true`",
        ),
        ("[[alert]]\nwhen = 'cpu.usage > 150'", "never true"),
        (
            "[[alert]]\nwhen = 'net.state == \"dwon\"'",
            "did you mean `down`?",
        ),
    ] {
        let verdict = verdict(text);
        assert!(
            !verdict.starts_with("error") && verdict.contains(message),
            "{text}\n{verdict}"
        );
    }
    assert_eq!(verdict("[source.x]\ncommand = ['echo', '{print $1}']"), "");
}

#[test]
fn a_file_that_a_fan_follows_has_a_max_age_unless_told_otherwise() {
    let config = config(
        "[source.direct]\nfile = '/a'\n[source.in_formula]\nfile = '/b'\n[source.unused]\nfile = '/c'\n\
         [source.off]\nfile = '/d'\nmax_age = 'off'\n[source.own]\nfile = '/e'\nmax_age = '1m'\n\
         [source.a_formula]\nvalue = 'source[in_formula] + 1'\n\
         [[fan]]\nport = 1\ncurve = [[25, 30], [45, 100]]\n\
         sensors = ['source[direct]', 'source[a_formula]', 'source[off]', 'source[own]']",
    );
    let seconds = |name: &str| {
        let source = config.sources.iter().find(|source| *source.name == *name);
        match source.unwrap().origin {
            Origin::File { max_age, .. } => max_age.as_ref().map(Duration::as_secs),
            _ => panic!("{name} is not a file"),
        }
    };
    assert_eq!(
        ["direct", "in_formula", "unused", "off", "own"].map(seconds),
        [Some(300), Some(300), None, None, Some(60)]
    );
}
