//! The table in `docs/hardware.md`, derived from what each subcommand accepts and sends. And the help's examples.

use clap::CommandFactory;

use super::*;
use crate::protocol::model::SPECS;

/// A feature, its subcommand, the rest of a line to try, its packet commands and its control codes.
type Row = (
    &'static str,
    &'static str,
    &'static str,
    &'static [usize],
    &'static [usize],
);

#[rustfmt::skip]
const ROWS: &[Row] = &[
    ("Ping", "ping", "", &[0], &[]),
    ("Version", "version", "", &[1], &[]),
    ("Write user flash", "flash write", "x", &[2], &[]),
    ("Read user flash", "flash read", "", &[3], &[]),
    ("Store the boot state", "store-boot-state", "", &[4], &[9]),
    ("Store a boot screen", "boot-screen", "Hello", &[4], &[9]),
    ("Restart the module", "reboot", "", &[5], &[26]),
    ("Reset the host", "reset-host", "", &[5], &[]),
    ("Power off the host", "power-off", "", &[5], &[]),
    ("Clear", "clear", "", &[6], &[12]),
    ("Whole rows of text", "text", "one two", &[7, 8], &[17]),
    ("Text at a place", "text --column", "3 x", &[31], &[17]),
    ("Custom glyphs", "glyph", "7 1 2 3", &[9], &[25]),
    ("Read LCD memory", "memory", "", &[10], &[]),
    ("Cursor", "cursor", "underline --column 1 --row 1", &[11, 12], &[5, 17]),
    ("Blinking cursor", "cursor blinking-block", "", &[12], &[6]),
    ("No cursor", "cursor hidden", "", &[12], &[4]),
    ("Contrast", "contrast", "30", &[13], &[15]),
    ("Fine contrast", "contrast --fine", "90", &[13], &[]),
    ("Backlight", "backlight", "30", &[14], &[14]),
    ("Keypad light apart", "backlight --keypad", "10 30", &[14], &[]),
    ("Temperatures", "temperatures", "", &[15, 19], &[]),
    ("Fan speeds", "fans", "", &[16, 27], &[]),
    ("Fan power and fail-safe", "fans set", "50", &[17, 25], &[]),
    ("Tachometer glitch filter", "fans glitch-filter", "5", &[26], &[]),
    ("List 1-Wire devices", "dow list", "", &[18], &[]),
    ("Raw 1-Wire", "dow transaction", "0 --write be --read 9", &[20], &[]),
    ("Live temperature", "live-slot --temp", "0@0,0 0", &[21], &[]),
    ("Live fan speed", "live-slot --fan", "1@0,0 0", &[21], &[]),
    ("Raw LCD controller", "controller", "data 65", &[22], &[30]),
    ("Keys as they are pressed", "keys", "--count 1", &[], &[]),
    ("Choose key reports", "keys report", "--release none", &[23], &[]),
    ("Key-ready flag", "keys ready-flag", "on", &[23], &[]),
    ("Poll keys", "keys poll", "", &[24], &[]),
    ("ATX set-up", "atx set", "--auto-polarity on", &[28, 34], &[]),
    ("Watchdog", "watchdog", "60", &[29], &[]),
    ("Status", "status", "", &[30], &[]),
    ("Baud rate", "baud", "115200", &[33], &[9]),
    ("I²C address", "i2c-address", "0x2b", &[33], &[9]),
    ("LEDs", "led", "1 red", &[34], &[]),
    ("Drive a GPIO pin", "gpio set", "0 high --mode push-pull", &[34], &[]),
    ("Read GPIO pins", "gpio read", "", &[35], &[]),
    ("Bar graph", "bar", "50", &[], &[18]),
    ("Move and erase", "control", "home backspace line-feed delete carriage-return up", &[], &[1, 8, 10, 11, 13, 27]),
    ("Hide, scroll, wrap, info", "control", "hide-display show-display scroll-on scroll-off wrap-on wrap-off info", &[], &[2, 3, 19, 20, 23, 24, 31]),
    ("Module configuration", "config", "boot-duration forever", &[], &[9]),
];

fn line(&(_, subcommand, rest, ..): &Row) -> String {
    format!("--yes {subcommand} {rest}")
}

fn supports(spec: &'static Spec, row: &Row) -> bool {
    parse(&line(row)).action.plan(spec).is_ok()
}

#[test]
fn the_hardware_page_holds_the_table_that_the_code_gives() {
    let numbers = |codes: &[usize]| {
        codes
            .iter()
            .map(usize::to_string)
            .collect::<Vec<_>>()
            .join(", ")
    };
    let labels = SPECS.map(|spec| spec.label).join(" | ");
    let mut table = format!(
        "| Feature | `faceplate device` | Packet | Control | {labels} |\n{}|\n",
        "|---".repeat(9)
    );
    for row @ (feature, subcommand, _, packets, controls) in ROWS {
        let cells = SPECS
            .map(|spec| if supports(spec, row) { "✓" } else { "–" })
            .join(" | ");
        table += &format!(
            "| {feature} | `{subcommand}` | {} | {} | {cells} |\n",
            numbers(packets),
            numbers(controls)
        );
    }
    assert!(
        include_str!("../../../../docs/hardware.md").contains(&format!("\n{table}\n")),
        "it should be:\n{table}"
    );
}

#[test]
fn every_row_works_on_every_bus_and_together_they_reach_every_command() {
    let has = |spec: &Spec, code: usize| {
        crate::protocol::command::Code::from_number(code as u8).is_some_and(|code| spec.has(code))
    };
    for setup in setups() {
        let spec = setup.spec;
        let mut reached = Vec::new();
        for row in ROWS.iter().filter(|row| supports(spec, row)) {
            let mut desk = Desk::new(equipped(setup.clone()));
            desk.run(&line(row));
            let counters = desk.bench.module().counters().clone();
            let listed = if spec == &CFA634 { row.4 } else { row.3 };
            for &code in listed
                .iter()
                .filter(|&&code| spec == &CFA634 || has(spec, code))
            {
                assert!(
                    counters.commands[code] > 0,
                    "{} sent no {code} to a {}",
                    row.1,
                    spec.label
                );
                reached.push(code);
            }
            assert_eq!(
                (counters.refusals, counters.violations),
                (0, Violations::default()),
                "{}",
                row.1
            );
        }
        let missed: Vec<_> = (0..64)
            .filter(|&code| has(spec, code) && !reached.contains(&code))
            .collect();
        assert!(
            missed.is_empty(),
            "nothing reaches {missed:?} on a {}",
            spec.label
        );
    }
}

#[test]
fn what_a_model_lacks_is_refused_by_name_and_sends_nothing() {
    for setup in setups() {
        let spec = setup.spec;
        for row in ROWS.iter().filter(|row| !supports(spec, row)) {
            let mut desk = Desk::new(setup.clone());
            let refusal = format!("the {} has no ", spec.label);
            desk.fails(&format!("--model {} {}", spec.model, line(row)), &refusal);
            assert_eq!(desk.bench.module().counters().bytes_in, 0, "{}", row.1);
            // Unnamed, it has to be asked what it is.
            desk.fails(&line(row), &refusal);
            assert_eq!(
                desk.bench.module().counters().commands[2..]
                    .iter()
                    .sum::<u64>(),
                0,
                "{}",
                row.1
            );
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
