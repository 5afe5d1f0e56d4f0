//! Keeps the manual true: its TOML loads, its commands and flags exist, its links lead somewhere, and its pictures are
//! what the product draws.

mod commands;
mod page;
mod pictures;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use serde_json::Value;

use self::page::{Page, ROOT, pages};
use crate::support::{faceplate, succeed};

const EXAMPLE_CONFIG: &str = include_str!("../../config.example.toml");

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

#[test]
fn the_readme_links_to_every_page() {
    let links = Page::read(&Path::new(ROOT).join("README.md")).link_targets();
    let mut unlisted: Vec<_> = pages().iter().map(Page::name).collect();
    unlisted.retain(|name| name.starts_with("docs/") && !links.contains(name));
    assert_none(&unlisted);
}

/// The words of `text` that name a model, in small letters.
fn models_in(text: &str) -> BTreeSet<String> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric());
    let words = words.map(str::to_lowercase);
    words.filter(|word| word.starts_with("cfa")).collect()
}

#[test]
fn the_readme_names_every_model() {
    let models = models_in(&succeed(&mut faceplate("demo --help")));
    assert!(models.contains("cfa533"), "the help lists no models");
    let readme = Page::read(&Path::new(ROOT).join("README.md"));
    let (_, rest) = readme.prose.split_once("It drives the").unwrap();
    let (list, _) = rest.split_once('.').unwrap();
    assert_eq!(models_in(list), models);
}

#[test]
fn the_example_of_an_error_is_what_check_prints() {
    let page = Page::read(&Path::new(ROOT).join("docs/configuration.md"));
    let [config, session, ..] = &page.blocks[..] else {
        panic!("the page should start with a config, and `check` run on a misspelling of it");
    };
    let folder = tempfile::tempdir().unwrap();
    let misspelt = config.text.replace("rotate", "rotat");
    fs::write(folder.path().join("config.toml"), misspelt).unwrap();
    let (command, shown) = session.text.split_once('\n').unwrap();
    assert_eq!(command, "$ faceplate check --config config.toml");
    let mut check = faceplate("check --config config.toml");
    let output = check.current_dir(&folder).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), shown);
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

#[test]
fn the_example_config_shows_every_table() {
    let schema: Value = serde_json::from_str(include_str!("../../config.schema.json")).unwrap();
    let tables = schema["properties"].as_object().unwrap();
    let mut missing: BTreeSet<_> = tables.keys().cloned().collect();
    for line in EXAMPLE_CONFIG.lines() {
        let setting = line.trim_start_matches(['#', '[']);
        missing.remove(setting.split([']', '.', ' ']).next().unwrap());
    }
    assert_none(&Vec::from_iter(missing));
}
