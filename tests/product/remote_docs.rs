//! Keeps the manual true: its TOML loads, its commands and flags exist, and its links lead somewhere.
//!
//! Commands are compared with `--help`, and never run.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{faceplate, succeed};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A Markdown file, split into fenced blocks and the rest.
struct Page {
    path: PathBuf,
    prose: String,
    blocks: Vec<Block>,
}

struct Block {
    language: String,
    line: usize,
    text: String,
}

impl Page {
    fn read(path: &Path) -> Self {
        let mut page = Self {
            path: path.to_owned(),
            prose: String::new(),
            blocks: Vec::new(),
        };
        let mut open: Option<Block> = None;
        for (index, line) in fs::read_to_string(path).unwrap().lines().enumerate() {
            match (line.trim_start().strip_prefix("```"), &mut open) {
                (Some(_), Some(_)) => page.blocks.extend(open.take()),
                (Some(language), None) => {
                    open = Some(Block {
                        language: language.to_owned(),
                        line: index + 1,
                        text: String::new(),
                    });
                }
                (None, Some(block)) => block.text += &format!("{line}\n"),
                (None, None) => page.prose += &format!("{line}\n"),
            }
        }
        assert!(
            open.is_none(),
            "{}: a fence is never closed",
            path.display()
        );
        page
    }

    fn name(&self) -> String {
        self.path.strip_prefix(ROOT).unwrap().display().to_string()
    }

    /// The pieces of `prose` between backticks.
    fn code_spans(&self) -> impl Iterator<Item = &str> {
        self.prose.split('`').skip(1).step_by(2)
    }

    /// The names that GitHub gives its headings.
    fn anchors(&self) -> BTreeSet<String> {
        let mut anchors = BTreeSet::new();
        for line in self.prose.lines().filter(|line| line.starts_with('#')) {
            let title = line.trim_start_matches('#').trim().to_lowercase();
            let kept = |c: &char| c.is_alphanumeric() || matches!(c, ' ' | '-' | '_');
            let title: String = title.chars().filter(kept).collect();
            anchors.insert(title.replace(' ', "-"));
        }
        anchors
    }

    fn link_targets(&self) -> Vec<String> {
        let outside_code: String = self.prose.split('`').step_by(2).collect();
        let mut targets = Vec::new();
        for (opener, closer) in [("](", ')'), ("src=\"", '"'), ("href=\"", '"')] {
            for rest in outside_code.split(opener).skip(1) {
                targets.push(rest.split(closer).next().unwrap().to_owned());
            }
        }
        targets
    }

    /// Shell command lines: those of `sh` blocks, those after a `$` prompt, and code in the prose.
    fn command_lines(&self) -> Vec<String> {
        let mut lines: Vec<_> = self.code_spans().map(String::from).collect();
        for block in &self.blocks {
            for line in block.text.replace("\\\n", " ").lines() {
                if block.language == "sh" {
                    lines.push(line.to_owned());
                } else if let Some(command) = line.trim_start().strip_prefix("$ ") {
                    lines.push(command.to_owned());
                } else if let Some((_, command)) = line.split_once("validate: ") {
                    lines.push(command.to_owned());
                }
            }
        }
        lines
    }
}

fn pages() -> Vec<Page> {
    let mut pages = Vec::new();
    for folder in [Path::new(ROOT), &Path::new(ROOT).join("docs")] {
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|extension| extension == "md") {
                pages.push(Page::read(&path));
            }
        }
    }
    assert!(pages.len() > 10, "the manual was not found");
    pages
}

#[track_caller]
fn assert_none(problems: &[String]) {
    assert!(problems.is_empty(), "\n{}\n", problems.join("\n"));
}

/// The error from `faceplate check`, if any. A block whose first line is `# …themes/NAME.toml` is that theme. Any
/// other is a config, which may use the themes that were shown before it.
fn check_toml(text: &str, folder: &Path) -> Option<String> {
    let first_line = text.lines().next().unwrap_or_default();
    let theme = first_line.split_once("themes/").map(|(_, rest)| rest);
    let mut config = text.to_owned();
    if first_line.starts_with('#')
        && let Some((name, _)) = theme.and_then(|rest| rest.split_once(".toml"))
    {
        fs::create_dir_all(folder.join("themes")).unwrap();
        fs::write(folder.join(format!("themes/{name}.toml")), text).unwrap();
        config = format!("theme = '{name}'\n");
    }
    let path = folder.join("config.toml");
    fs::write(&path, config).unwrap();
    let output = faceplate("check --config").arg(path).output().unwrap();
    if output.status.success() {
        None
    } else {
        Some(String::from_utf8_lossy(&output.stderr).into_owned())
    }
}

#[test]
fn every_toml_block_passes_check_as_it_stands() {
    let mut problems = Vec::new();
    let mut checked = 0;
    for page in pages() {
        let folder = tempfile::tempdir().unwrap();
        for block in page.blocks.iter().filter(|block| block.language == "toml") {
            checked += 1;
            if let Some(error) = check_toml(&block.text, folder.path()) {
                problems.push(format!("{}:{}: {error}", page.name(), block.line));
            }
        }
    }
    assert!(checked > 10, "only {checked} blocks were found");
    assert_none(&problems);
}

#[test]
fn every_link_and_anchor_resolves() {
    let mut problems = Vec::new();
    for page in pages() {
        for target in page.link_targets() {
            if target.contains("://") {
                continue;
            }
            let (file, anchor) = target.split_once('#').unwrap_or((&target, ""));
            let path = match file {
                "" => page.path.clone(),
                _ => page.path.with_file_name(file),
            };
            if !path.exists() {
                problems.push(format!("{}: no file for {target}", page.name()));
            } else if !anchor.is_empty() && !Page::read(&path).anchors().contains(anchor) {
                problems.push(format!("{}: no heading for {target}", page.name()));
            }
        }
    }
    assert_none(&problems);
}

/// What `--help` says of each command, by the words that name the command.
#[derive(Default)]
struct Help(BTreeMap<String, String>);

impl Help {
    fn of(&mut self, command: &str) -> &str {
        let ask = || succeed(&mut faceplate(&format!("help {command}")));
        self.0.entry(command.to_owned()).or_insert_with(ask)
    }

    fn subcommands(&mut self, command: &str) -> Vec<String> {
        let lines = self.of(command).lines();
        let section = lines.skip_while(|line| *line != "Commands:").skip(1);
        let rows = section.take_while(|line| !line.is_empty());
        let names = rows.filter_map(|row| row.split_whitespace().next());
        names.map(String::from).collect()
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
fn every_command_and_flag_exists() {
    let mut help = Help::default();
    for (line, mistake) in [
        ("sudo A=b faceplate stats | jq", "stats"),
        ("cargo run --release -- status --yaml", "--yaml"),
        ("faceplate device --device auto selftest", "selftest"),
    ] {
        assert_eq!(help.mistakes(line), [mistake]);
    }
    let mut problems = Vec::new();
    for page in pages() {
        for line in page.command_lines() {
            for word in help.mistakes(&line) {
                problems.push(format!("{}: no `{word}` in `{line}`", page.name()));
            }
        }
    }
    assert_none(&problems);
}

/// Adds the name of every key in a JSON Schema, at any depth.
fn collect_keys(schema: &Value, keys: &mut BTreeSet<String>) {
    match schema {
        Value::Object(fields) => {
            if let Some(Value::Object(properties)) = fields.get("properties") {
                keys.extend(properties.keys().cloned());
            }
            for value in fields.values() {
                collect_keys(value, keys);
            }
        }
        Value::Array(items) => {
            for item in items {
                collect_keys(item, keys);
            }
        }
        _ => {}
    }
}

#[test]
fn the_reference_names_every_config_key() {
    let schema = fs::read_to_string(Path::new(ROOT).join("config.schema.json")).unwrap();
    let mut keys = BTreeSet::new();
    collect_keys(&serde_json::from_str(&schema).unwrap(), &mut keys);
    assert!(keys.contains("rotate"), "the schema was not understood");
    let reference = Page::read(&Path::new(ROOT).join("docs/configuration.md"));
    for span in reference.code_spans() {
        let name = span.trim_matches(['[', ']']);
        keys.remove(name.split('.').next().unwrap());
    }
    assert_none(&Vec::from_iter(keys));
}
