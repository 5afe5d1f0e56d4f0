//! The table in `docs/device.md`, derived from what each subcommand accepts and sends, and the
//! examples in `--help`.

use clap::CommandFactory;

use super::*;
use crate::cli::device::values::list;
use crate::protocol::command::Code;
use crate::protocol::model::{SPECS, Scab};

struct Row {
    feature: &'static str,
    subcommand: &'static str,
    /// The rest of a command line to try it with.
    rest: &'static str,
    /// The packet commands that it sends, where the model has them.
    packets: &'static [usize],
    controls: &'static [usize],
}

const fn row(
    feature: &'static str,
    subcommand: &'static str,
    rest: &'static str,
    packets: &'static [usize],
    controls: &'static [usize],
) -> Row {
    Row {
        feature,
        subcommand,
        rest,
        packets,
        controls,
    }
}

#[rustfmt::skip]
const ROWS: &[Row] = &[
    row("Ping", "ping", "", &[0], &[]),
    row("Version", "version", "", &[1], &[]),
    row("Write user flash", "flash write", "x", &[2], &[]),
    row("Read user flash", "flash read", "", &[3], &[]),
    row("Store the boot state", "store-boot-state", "", &[4], &[9]),
    row("Store a boot screen", "boot-screen", "Hello", &[4], &[9]),
    row("Restart the module", "reboot", "", &[5], &[26]),
    row("Reset the host", "reset-host", "", &[5], &[]),
    row("Power off the host", "power-off", "", &[5], &[]),
    row("Clear", "clear", "", &[6], &[12]),
    row("Whole rows of text", "text", "one two", &[7, 8], &[17]),
    row("Text at a place", "text --column", "3 x", &[31], &[17]),
    row("Custom glyphs", "glyph", "7 1 2 3", &[9], &[25]),
    row("Read the screen back", "memory", "", &[10, 32], &[]),
    row("Cursor", "cursor", "underline --column 1 --row 1", &[11, 12], &[5, 17]),
    row("Blinking cursor", "cursor blinking-block", "", &[12], &[6]),
    row("No cursor", "cursor hidden", "", &[12], &[4]),
    row("Contrast", "contrast", "30", &[13], &[15]),
    row("Fine contrast", "contrast --fine", "90", &[13], &[]),
    row("Backlight", "backlight", "30", &[14], &[14]),
    row("Separate keypad light", "backlight --keypad", "10 30", &[14], &[]),
    row("Temperatures", "temperatures", "", &[15, 19], &[]),
    row("Fan speeds", "fans", "", &[16, 27], &[]),
    row("Fan power and fail-safe", "fans set", "50", &[17, 25], &[]),
    row("Tachometer glitch filter", "fans glitch-filter", "5", &[26], &[]),
    row("List 1-Wire devices", "dow list", "", &[18], &[]),
    row("Raw 1-Wire", "dow transaction", "0 --write be --read 9", &[20], &[]),
    row("Live temperature", "live-slot --temp", "0@0,0 0", &[21], &[]),
    row("Live fan speed", "live-slot --fan", "1@0,0 0", &[21], &[]),
    row("Stop live readings", "live-slot --off", "all", &[21], &[]),
    row("Raw LCD controller", "controller", "data 65", &[22], &[30]),
    row("Keys as they are pressed", "keys", "--count 1", &[], &[]),
    row("Choose key reports", "keys report", "--release none", &[23], &[]),
    row("Key-ready flag", "keys ready-flag", "on", &[23], &[]),
    row("Poll keys", "keys poll", "", &[24], &[]),
    row("ATX set-up", "atx set", "--keypad-power-on on", &[28, 34], &[]),
    row("Watchdog", "watchdog", "60", &[29], &[]),
    row("Status", "status", "", &[30], &[]),
    row("Baud rate", "baud", "115200", &[33], &[9]),
    row("I²C address", "i2c-address", "0x2b", &[33], &[9]),
    row("LEDs", "led", "1 red", &[34], &[]),
    row("Drive a GPIO pin", "gpio set", "0 high --mode push-pull", &[34], &[]),
    row("Read GPIO pins", "gpio read", "", &[35], &[]),
    row("Bar graph", "bar", "50", &[], &[18]),
    row("Move and erase", "control", "home backspace line-feed delete carriage-return up", &[], &[1, 8, 10, 11, 13, 27]),
    row("Hide, scroll, wrap, info", "control", "hide-display show-display scroll-on scroll-off wrap-on wrap-off info", &[], &[2, 3, 19, 20, 23, 24, 31]),
    row("Module configuration", "config", "boot-duration forever", &[], &[9]),
];

impl Row {
    fn line(&self) -> String {
        format!("--yes {} {}", self.subcommand, self.rest)
    }

    fn suits(&self, spec: &'static Spec) -> bool {
        parse(&self.line()).action.plan(spec).is_ok()
    }
}

#[test]
fn the_manual_lists_what_each_model_supports() {
    const HEADER: &str = "| feature | subcommand | packet | control |";
    let columns: Vec<_> = SPECS
        .into_iter()
        .filter(|spec| spec.scab != Scab::Fitted)
        .collect();
    let mut table = HEADER.to_owned();
    for spec in &columns {
        table += &format!(" {} |", spec.label.trim_start_matches("CFA"));
    }
    table += &format!("\n{}|", "|---".repeat(4 + columns.len()));
    let numbers = |codes: &[usize]| {
        if codes.is_empty() {
            "–".into()
        } else {
            list(codes)
        }
    };
    for row in ROWS {
        let Row {
            feature,
            subcommand,
            packets,
            controls,
            ..
        } = row;
        table += &format!(
            "\n| {feature} | `{subcommand}` | {} | {} |",
            numbers(packets),
            numbers(controls)
        );
        for spec in &columns {
            table += match (row.suits(spec), row.suits(spec.with_scab(true))) {
                (true, _) => " ✓ |",
                (false, true) => " SCAB |",
                (false, false) => " – |",
            };
        }
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/device.md");
    let manual = std::fs::read_to_string(path).unwrap();
    let (before, rest) = manual.split_once(HEADER).unwrap();
    let (_, after) = rest.split_once("\n\n").unwrap();
    let expected = format!("{before}{table}\n\n{after}");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(path, expected).unwrap();
    } else {
        assert!(
            manual == expected,
            "run `UPDATE_DOCS=1 cargo test the_manual_lists`"
        );
    }
}

#[test]
fn every_row_works_on_every_bus_and_together_they_reach_every_command() {
    for setup in setups() {
        let spec = setup.spec;
        let has = |code: usize| Code::from_number(code as u8).is_some_and(|code| spec.has(code));
        let mut reached = [false; 64];
        for row in ROWS.iter().filter(|row| row.suits(spec)) {
            let case = format!("`{}` on a {}", row.subcommand, spec.label);
            let mut fixture = Fixture::new(equipped(setup.clone()));
            fixture.run(&row.line());
            let counters = fixture.bench.module().counters().clone();
            assert_eq!(counters.violations, Violations::default(), "{case}");
            // A module without a SCAB refuses the question whether it has one.
            assert_eq!(
                counters.refusals,
                u64::from(spec.scab == Scab::Absent),
                "{case}"
            );

            let mut expected: Vec<usize> = row
                .packets
                .iter()
                .copied()
                .filter(|&code| has(code))
                .collect();
            if takes_controls(spec) {
                expected = row.controls.into();
            } else if spec.key_legends {
                // Here command 32 does not read text. It turns the legends off, when text is written.
                expected.retain(|&code| code != 32);
                if row.subcommand == "text" {
                    expected.push(32);
                }
            }
            for code in expected {
                assert!(counters.commands[code] > 0, "{case} sent no {code}");
                reached[code] = true;
            }
        }
        let missed: Vec<_> = (0..64)
            .filter(|&code| has(code) && !reached[code])
            .collect();
        assert!(
            missed.is_empty(),
            "nothing reaches {missed:?} on a {}",
            spec.label
        );
    }
}

#[test]
fn what_a_model_lacks_is_refused_by_name_and_changes_nothing() {
    for setup in setups() {
        let spec = setup.spec;
        for row in ROWS.iter().filter(|row| !row.suits(spec)) {
            let case = format!("`{}` on a {}", row.subcommand, spec.label);
            let mut fixture = Fixture::new(setup.clone());
            let name = format!("the {}", spec.model);
            // Unless the model has another edition that can do it, naming it spares the question.
            if spec.model.editions().count() == 1 {
                fixture.fails(&format!("--model {} {}", spec.model, row.line()), &name);
                assert_eq!(fixture.bench.module().counters().bytes_in, 0, "{case}");
            }
            fixture.fails(&row.line(), &name);
            assert_eq!(fixture.commands_beyond_identifying(), 0, "{case}");
        }
    }
}

#[test]
fn every_subcommand_has_examples_that_some_model_accepts() {
    fn visit(command: &clap::Command) {
        for subcommand in command.get_subcommands() {
            let help = subcommand
                .get_after_help()
                .map(ToString::to_string)
                .unwrap_or_default();
            let examples: Vec<_> = help
                .lines()
                .filter_map(|line| line.strip_prefix("  faceplate device "))
                .collect();
            assert!(
                !examples.is_empty(),
                "{} has no example",
                subcommand.get_name()
            );
            for example in examples {
                assert!(words(example).contains(&subcommand.get_name()), "{example}");
                assert!(
                    SPECS
                        .into_iter()
                        .any(|spec| parse(example).action.plan(spec).is_ok()),
                    "{example}"
                );
            }
            visit(subcommand);
        }
    }
    visit(&Line::command());
}
