//! Compares the commands in the manual with `--help`. It never runs them.

use std::collections::BTreeMap;

use super::page::pages;
use super::{EXAMPLE_CONFIG, assert_none};
use crate::support::{faceplate, succeed};

/// Flags of other programs that the manual shows without a command before them.
const FOREIGN_FLAGS: [&str; 2] = ["--git", "--offset"];

/// What `--help` says of each command, by the words that name the command.
#[derive(Default)]
pub(super) struct Help {
    texts: BTreeMap<String, String>,
}

impl Help {
    fn of(&mut self, command: &str) -> &str {
        let ask = || succeed(&mut faceplate(&format!("help {command}")));
        self.texts.entry(command.to_owned()).or_insert_with(ask)
    }

    fn subcommands(&mut self, command: &str) -> Vec<String> {
        let lines = self.of(command).lines();
        let section = lines.skip_while(|line| *line != "Commands:").skip(1);
        let rows = section.take_while(|line| !line.is_empty());
        let names = rows.filter_map(|row| row.split_whitespace().next());
        names.map(String::from).collect()
    }

    /// The text of `--help` for every command, at any depth. The man pages have the same words.
    pub(super) fn all(&mut self) -> BTreeMap<String, String> {
        let mut waiting = vec![String::new()];
        while let Some(command) = waiting.pop() {
            for name in self.subcommands(&command) {
                if name != "help" {
                    waiting.push(format!("{command} {name}"));
                }
            }
        }
        self.texts.clone()
    }

    fn has_flag(&mut self, command: &str, flag: &str) -> bool {
        let rows = self.of(command).lines().map(str::trim_start);
        let mut words = rows
            .filter(|row| row.starts_with('-'))
            .flat_map(|row| row.split([' ', ',', '=', '[']).take(3));
        words.any(|word| word == flag)
    }

    /// The first of the `words` after `faceplate` that is no command or flag.
    fn unknown_word(&mut self, words: &[&str]) -> Option<String> {
        let mut command = String::new();
        let mut may_be_value = false;
        for word in words {
            let word = word.trim_matches(['[', ']']);
            if word.starts_with("--") {
                let flag = word.split('=').next().unwrap();
                if !self.has_flag(&command, flag) {
                    return Some(flag.to_owned());
                }
                may_be_value = true;
                continue;
            }
            let subcommands = self.subcommands(&command);
            let is_placeholder = !word.starts_with(|c: char| c.is_ascii_lowercase());
            if word == "help" {
                return None;
            } else if subcommands.iter().any(|name| name == word) {
                command = format!("{command} {word}");
            } else if !subcommands.is_empty() && !may_be_value && !is_placeholder {
                return Some(word.to_owned());
            }
            may_be_value = false;
        }
        None
    }

    fn mistakes(&mut self, line: &str) -> Vec<String> {
        // Text in double quotes is a value, whatever it looks like.
        let unquoted: Vec<_> = line.split('"').step_by(2).collect();
        let line = unquoted.join("TEXT");
        let code = line.split(" #").next().unwrap();
        let mut mistakes = Vec::new();
        for command in code.split(['|', ';', '&', '(', ')', '>']) {
            let words: Vec<_> = command.split_whitespace().collect();
            if let Some(arguments) = faceplate_arguments(&words) {
                mistakes.extend(self.unknown_word(arguments));
            }
        }
        mistakes
    }
}

/// The arguments, if the program that `words` run is faceplate.
fn faceplate_arguments<'a>(words: &'a [&'a str]) -> Option<&'a [&'a str]> {
    match words {
        ["sudo", "-u", _, rest @ ..] | ["sudo" | "$", rest @ ..] => faceplate_arguments(rest),
        [variable, rest @ ..] if variable.contains('=') => faceplate_arguments(rest),
        ["cargo", "run", rest @ ..] => rest.splitn(2, |word| *word == "--").nth(1),
        [program, rest @ ..] if program.rsplit('/').next() == Some("faceplate") => Some(rest),
        _ => None,
    }
}

#[test]
fn a_wrong_command_or_flag_is_noticed() {
    let mut help = Help::default();
    for (line, mistake) in [
        ("sudo A=b faceplate stats | jq", "stats"),
        ("cargo run --release -- status --yaml", "--yaml"),
        ("faceplate device --device auto selftest", "selftest"),
    ] {
        assert_eq!(help.mistakes(line), [mistake]);
    }
}

#[test]
fn every_command_and_flag_in_the_manual_and_the_help_exists() {
    let mut help = Help::default();
    let mut lines_by_place = BTreeMap::new();
    for page in pages() {
        lines_by_place.insert(page.name(), page.command_lines());
    }
    let example = EXAMPLE_CONFIG.split('`').skip(1).step_by(2);
    lines_by_place.insert(
        "the example config".into(),
        example.map(String::from).collect(),
    );
    for (command, text) in help.all() {
        let quoted = text.split('`').skip(1).step_by(2);
        let examples = text.lines().filter(|line| line.starts_with("  faceplate "));
        // Words after a wide gap describe the example.
        let examples = examples.filter_map(|line| line.trim().split("    ").next());
        let lines = quoted.chain(examples).map(String::from).collect();
        lines_by_place.insert(format!("faceplate{command} --help"), lines);
    }

    let commands: Vec<_> = help.all().into_keys().collect();
    let mut problems = Vec::new();
    for (place, lines) in lines_by_place {
        for line in lines {
            for word in help.mistakes(&line) {
                problems.push(format!("{place}: no `{word}` in `{line}`"));
            }
            // A flag that is shown without its command must belong to one of them.
            let first_word = line.split([' ', '=']).next().unwrap();
            if first_word.len() > "--".len()
                && first_word.starts_with("--")
                && !FOREIGN_FLAGS.contains(&first_word)
                && !commands
                    .iter()
                    .any(|command| help.has_flag(command, first_word))
            {
                problems.push(format!("{place}: no command has `{first_word}`"));
            }
        }
    }
    assert_none(&problems);
}
