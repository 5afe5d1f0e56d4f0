use super::*;
use crate::metrics::value::Value;

/// Every value and problem, as `name=value`, from a source with these keys. A number with a unit
/// names it, and one that is kept as printed is followed by what it compares as.
fn read(keys: &str, text: &str) -> String {
    let config = crate::testing::config(&format!("[source.x]\nfile = '/x'\n{keys}"));
    let source = &config.sources[0];
    let output = match source.parser.parse(&source.metric(), text) {
        Ok(output) => output,
        Err(error) => return error.to_string(),
    };
    let name = |metric: &Metric| metric.to_string().replace("source[x]", "");
    let values = output.values.iter().map(|(metric, value)| match value {
        Value::Number(number, unit) => format!("{}={number} {}", name(metric), unit.name()),
        Value::Printed { text, number } => format!("{}={text} as {number}", name(metric)),
        Value::Text(text) => format!("{}='{text}'", name(metric)),
    });
    let problems = output.problems.iter();
    let problems = problems.map(|(metric, problem)| format!("{}! {problem}", name(metric)));
    values.chain(problems).collect::<Vec<_>>().join("; ")
}

#[test]
fn a_line_is_kept_as_printed_and_compared_as_a_number() {
    for (text, expected) in [
        ("2.10\n", "=2.10 as 2.1"),
        ("000123", "=000123 as 123"),
        ("\u{feff}\r\n  72 % \r\n7\r\n", "=72 % as 72"),
        ("\x1b[1;32m+48.0°C\x1b(B\x1b[m", "=+48.0°C as 48"),
        ("\x1b]8;;file:///a\x07link\x1b]8;;\x1b\\\0", "='link'"),
        ("NaN", "='NaN'"),
        ("1e999", "='1e999'"),
        (" \r\n\x1b[0m\n", ""),
    ] {
        assert_eq!(read("", text), expected, "{text:?}");
    }
    let long = "é".repeat(5000);
    assert_eq!(read("", &long), format!("='{}'", &long[..2 * MAX_TEXT]));
    assert!(read("", "1,234").starts_with("='1,234'; ! `1,234` is ambiguous"));
}

#[test]
fn a_unit_or_a_scale_makes_it_a_number_like_any_other() {
    for (keys, text, expected) in [
        ("scale = 0.001", "42500", "=42.5 number"),
        ("scale = 0.001", "on line", "='on line'"),
        ("unit = 'celsius'", "104 F", "=40 celsius"),
        ("unit = 'seconds'", "1,5 Minutes", "=90 seconds"),
        ("unit = 'seconds'\nscale = 60", "2 Minutes", "=120 seconds"),
        ("unit = 'text'", "007", "='007'"),
        ("unit = 'percent'", "N/A", "! `N/A` is not a number"),
        (
            "unit = 'rpm'\nscale = 1e300",
            "1e300",
            "! `inf` is not a number",
        ),
    ] {
        assert_eq!(read(keys, text), expected);
    }
}

#[test]
fn pairs_may_be_padded_quoted_and_mixed_with_other_lines() {
    let text = "Heading\r\n# a: comment\r\n\r\nBCHARGE  : 100.0 Percent\r\nDATE     : 2030-01-02 10:00:00\r\n\
                Line Volts=\"230\"\nDATE: again\nempty:\n";
    assert_eq!(
        read("format = 'pairs'", text),
        "=4 count; .bcharge=100.0 Percent as 100; .date='2030-01-02 10:00:00'; .empty=''; .line_volts=230 as 230"
    );
    let picked = "format = 'pairs'\nfields.charge = { from = 'BCHARGE', unit = 'percent' }\nfields.day = 'DATF'";
    assert_eq!(
        read(picked, text),
        "=1 count; .charge=100 percent; .day! the output has no `DATF`; did you mean `DATE`?"
    );
    assert!(read("format = 'pairs'", "just words").contains("no line like `key: value`"));
}

#[test]
fn json_values_are_named_by_their_path() {
    let text = "\u{feff}{\"gpus\": [{\"Temp (C)\": \"61.0\", \"a.b\": 1.5e3, \"ok\": false, \"fan\": null}], \"s\": \"[\\\"{\"}";
    assert_eq!(
        read("format = 'json'", text),
        "=5 count; .gpus=1 count; .gpus.0.a.b=1500 number; .gpus.0.ok=false as 0; .gpus.0.temp_c=61.0 as 61; .s='[\"{'"
    );
    let picked = "format = 'json'\nfields.t = { from = 'gpus.0.Temp (C)', unit = 'celsius' }\nfields.fan = 'gpus.0.fan'";
    assert_eq!(
        read(picked, text),
        "=1 count; .t=61 celsius; .fan! the output has no `gpus.0.fan`"
    );
    assert_eq!(read("format = 'json'", "42"), "=42 number");
    assert!(read("format = 'json'", "{\"a\": 1").contains("not JSON: EOF"));
}

#[test]
fn a_prometheus_series_is_picked_by_some_of_its_labels() {
    let text = "# HELP q Length\n# TYPE q gauge\nq{name=\"mail\",host=\"a\"} 12 1700000000000\n\
                q{ host=\"a\", name=\"a\\\"} b\", } 1.5e+03\nup NaN\nhalf{name=\"ma";
    let pick = |series: &str| {
        read(
            &format!("format = 'prometheus'\nfields.n = '{series}'"),
            text,
        )
    };
    assert_eq!(pick("q{name=\"mail\"}"), "=1 count; .n=12 number");
    assert_eq!(pick("q{name=\"a\\\"} b\"}"), "=1 count; .n=1500 number");
    assert_eq!(pick("q"), "=0 count; .n! `q` matches 2 series: add a label");
    assert_eq!(pick("up"), "=0 count; .n! `NaN` is not a number");
    assert_eq!(
        read("format = 'prometheus'", text),
        "=2 count; .q.a.a_b=1500 number; .q.a.mail=12 number"
    );
    assert!(read("format = 'prometheus'", "<html>").contains("not in Prometheus's"));
}

#[test]
fn a_pattern_finds_its_groups_on_any_line() {
    let text = "PING\r\n64 bytes: ttl=64 time=0,412 ms\r\n";
    assert_eq!(
        read(r"pattern = 'time=(?<ms>\S+) ms$'", text),
        "=0,412 as 0.412; .ms=0,412 as 0.412"
    );
    assert_eq!(read(r"pattern = 'ttl=(\d+)'", text), "=64 as 64");
    assert!(read("pattern = 'lost'", text).contains("matches nothing"));
}

#[test]
fn a_table_has_a_row_for_each_line() {
    let table = |keys: &str, text| read(&format!("format = 'table'\n{keys}"), text);
    assert_eq!(
        table(
            "columns = ['name', 'used']\nfields.used = { unit = 'percent' }",
            "my tank\t45%\textra\n\nold\t-\n"
        ),
        "=2 count; [my tank].name='my tank'; [my tank].used=45 percent; [old].name='old'; [old].used! `-` is not a number"
    );
    assert_eq!(
        table("", "UNIT  Use%\n a   some words\n a\n"),
        "=2 count; [a].unit='a'; [a].use='some words'; [a (2)].unit='a'; [a (2)].use=''"
    );
    assert_eq!(
        table(
            "columns = ['n', 't']\nseparator = ','\nheader = true",
            "x, y\n0, 61\n"
        ),
        "=1 count; [0].n=0 as 0; [0].t=61 as 61"
    );
    assert_eq!(
        table(
            r"pattern = '(?<disk>sd.) is (?<state>\w+)'",
            "Disks\nsda is ok\n"
        ),
        "=1 count; [sda].disk='sda'; [sda].state='ok'"
    );
    assert_eq!(table("columns = ['name']", "\n"), "=0 count");
    assert_eq!(table("", "NAME\n"), "=0 count");
}

#[test]
fn output_at_each_limit_is_read_and_past_it_is_refused() {
    let lines = |count: usize, line: &str| -> String {
        (0..count).map(|n| format!("k{n}{line}\n")).collect()
    };
    let nested = |depth| format!("{}1{}", "[".repeat(depth), "]".repeat(depth));
    let twenty_columns = format!(
        "format = 'table'\ncolumns = {:?}",
        lines(20, "").lines().collect::<Vec<_>>()
    );
    let header = |count| lines(count, "").replace('\n', " ");
    for (keys, most, too_much, message) in [
        (
            "format = 'pairs'",
            lines(10_000, "=1"),
            lines(10_001, "=1"),
            "more than 10000 fields",
        ),
        (
            "format = 'json'",
            nested(32),
            nested(33),
            "more than 32 deep",
        ),
        (
            "format = 'table'\ncolumns = ['a']",
            "x\n".repeat(5000),
            "x\n".repeat(5001),
            "more than 5000 rows",
        ),
        (
            "format = 'table'",
            header(64),
            header(65),
            "more than 64 columns",
        ),
        (
            &twenty_columns,
            lines(2500, ""),
            lines(2501, ""),
            "more than 50000 cells",
        ),
    ] {
        assert!(read(keys, &most).starts_with('='), "{message}");
        assert!(read(keys, &too_much).contains(message), "{message}");
    }
    let picked = read(
        "format = 'pairs'\nfields.last = 'k10000'",
        &lines(10_001, "=1"),
    );
    assert_eq!(picked, "=1 count; .last=1 as 1");
}

#[test]
fn a_plugin_gives_its_first_line_and_its_performance_data() {
    use crate::process::{End, Finished};

    let read = |status, stdout: &str| {
        let finished = Finished {
            end: End::Exited(status),
            stdout: stdout.into(),
            stderr: String::new(),
        };
        let values = plugin::read(&"c".into(), &finished)?.values.into_iter();
        let shown = values.map(|(metric, value)| format!("{metric}={}", value.plain_text()));
        Some(shown.collect::<Vec<_>>().join("; ").replace("check[c]", ""))
    };
    let text = "DISK WARNING - 9% free | /var=2KB;5;8;0;9 'in use'=91%;80 time=0.002000s;; gone=U\r\n\
                detail\nmore | state=3c\nload1=0,5";
    assert_eq!(
        read(1, text).unwrap(),
        "=1; ./var=2048; .in_use=91; .load1=0.5; .perf_state=3; .time=0.002s; .name=c; .state=warning; \
         .text=DISK WARNING - 9% free"
    );
    assert!(read(2, "").unwrap().ends_with(".text=c is critical"));
    assert_eq!(read(127, "not found"), None);
}
