use proptest::prelude::*;

use super::*;
use crate::testing::{config, readings, start};

fn mistake(text: &str) -> Mistake {
    let definitions = Definitions {
        theme: &config("").theme,
        unit_of: &|metric| metric.field.entry().unit,
    };
    let checked = text
        .parse::<Template>()
        .and_then(|template| template.check(&definitions));
    checked.expect_err(text)
}

fn shown(text: &str) -> String {
    let now = start();
    let host = "cpu.usage=42; net[eth0].state=up; net.ip=10.0.0.1; host.name={if} \"then";
    let readings = readings(host, now.instant);
    let template: Template = text.parse().expect(text);
    template.text(Scope::whole(&readings), Degrees::Celsius, now)
}

#[test]
fn a_mistake_is_pointed_at_and_explained() {
    for (text, near, message) in [
        ("a {cpu.usage", "{cpu.usage", "never closed"),
        ("a } b", "} b", "closes nothing"),
        ("{}", "", "empty"),
        ("{barr cpu.usage}", "barr", "did you mean `bar`?"),
        ("{uptime}", "uptime", "host.uptime"),
        ("{bar}", "bar", "needs a metric"),
        ("{bar memory.usag}", "memory.usag", "`memory.usage`"),
        ("{bar host.name}", "host.name", "is text"),
        ("{bar load.1 maximum=4}", "maximum=4", "width, min, max"),
        ("{bar load.1 min=4 max=2}", "max", "above"),
        ("{cpu.usage:>x}", ":>x", "not a format"),
        (
            "{cpu.usage:99999999999999999999}",
            ":99999999999999999999",
            "not a format",
        ),
        ("{time %Q}", "%Q", "not a time format"),
        ("{big cpu.usage rows=9}", "rows", "from 2 to 4"),
        ("{if}", "if", "no `then`"),
        ("{if load.1 'a'}", "if load.1 'a'", "no `then`"),
        ("{if load.1 then}", "then", "nothing follows"),
        ("{if load.1 then 'a' else}", "else", "nothing follows"),
        ("{if load.1 then 'a}", "{if load.1 then 'a}", "quotes"),
        ("{if load.1 then ok else 'b'}", "ok", "in plain quotes"),
        ("{if load.1 then 'a' 'b'}", "'a' 'b'", "one pair"),
        ("{if lod.1 then 'a'}", "lod.1", "`load.1`"),
        ("{if load.1 then 'a' else icon dsk}", "dsk", "`disk`"),
    ] {
        let mistake = mistake(text);
        assert_eq!(mistake.near, near, "{text}");
        assert!(
            mistake.message.contains(message),
            "{text}: {}",
            mistake.message
        );
    }
}

#[test]
fn an_if_shows_one_side_or_says_that_it_cannot_tell() {
    for (text, expected) in [
        (
            r#"WAN {if net[eth0].state == "up" then "ok" else "DOWN"}"#,
            "WAN ok",
        ),
        ("{if cpu.usage > 50 then 'busy' else 'idle'}!", "idle!"),
        ("[{if cpu.usage > 50 then 'busy'}]", "[]"),
        ("{if swap.used > 1 then 'a' else 'b'}", "--"),
        ("{if missing swap.used then '' else 'b'}", ""),
        ("{IF(cpu.usage > 1)THEN'a'ELSE'b'}", "a"),
        ("{if cpu.usage then net.ip else 'none'}", "10.0.0.1"),
        ("{if cpu.usage then {net.ip} else {host.name}}", "10.0.0.1"),
        (
            "{if cpu.usage then 'at {cpu.usage:.1} {{}}'}",
            "at 42.0% {}",
        ),
        (
            "{if net.ip != 'then' then \"it's else\" else 'b'}",
            "it's else",
        ),
        (
            "{if cpu.usage > 90 then 'a' else if cpu.usage > 40 then 'b' else 'c'}",
            "b",
        ),
        ("{if time in 12:00-13:00 then 'noon' else 'no'}", "noon"),
        ("{if cpu.usage then host.name}", "{if} \"then"),
    ] {
        assert_eq!(shown(text), expected, "{text}");
    }
}

#[test]
fn every_metric_that_a_line_may_need_is_named() {
    let template: Template = "{if load.1 then {bar disk[/a:b c].used:8} else swap.used}"
        .parse()
        .unwrap();
    let names: Vec<_> = template.metrics().map(Metric::to_string).collect();
    assert_eq!(
        names,
        [
            "load.1",
            "disk[/a:b c].used",
            "disk[/a:b c].total",
            "swap.used"
        ]
    );
}

#[test]
fn the_deepest_if_that_fits_in_a_line_is_shown() {
    let depth = (MAX_BYTES - 3) / "{if net.ip then }".len();
    let text = "{if net.ip then ".repeat(depth) + "'x'" + &"}".repeat(depth);
    assert_eq!(shown(&text), "x");
}

const FRAGMENTS: [&str; 18] = [
    "{if ", "if", " then ", " else ", "{", "}", "'", "\"", "[", "]", "(", ")", " ", "é", "load.1",
    "fill", "{{", "}}",
];

proptest! {
    #![proptest_config(crate::testing::seeded(2048))]

    #[test]
    fn any_jumble_of_syntax_compiles_or_is_pointed_at(
        fragments in proptest::collection::vec(proptest::sample::select(&FRAGMENTS[..]), 0..10),
    ) {
        let text = format!("{{if load.1 then {}}}", fragments.concat());
        match text.parse::<Template>() {
            Ok(template) => prop_assert_eq!(template.metrics().next().unwrap().to_string(), "load.1"),
            Err(mistake) => prop_assert!(text.contains(&mistake.near), "{text}: {mistake:?}"),
        }
    }
}
