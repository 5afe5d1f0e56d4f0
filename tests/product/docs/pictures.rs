//! Holds each picture in the manual to what the product draws.
//!
//! A picture in a box names its command in a comment on the line before it:
//!
//! - `<!-- demo --broken -->`: the demo must come to show it.
//! - `<!-- preview --size 16x2, with cpu.usage=42% -->`: `preview` must draw it from the TOML block above it, when
//!   those metrics have those values.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use super::assert_none;
use super::page::{ROOT, pages};
use crate::support::{Process, WAIT_LIMIT, eventually, faceplate, succeed};

/// `sources/recipes.rs` checks the pictures on this page, with stand-ins for the programs that they need.
const RECIPES: &str = "docs/recipes.md";

/// To redraw a file, run this with `--svg FILE`, and press q while the screen shows the right alert.
const SVG_DEMO: &str = "demo --broken --model cfa635";
const SVG_FILES: [&str; 2] = ["failing-drive.svg", "failed-array.svg"];

/// A demo that neither this machine's full disk nor its environment can affect.
fn demo(arguments: &str, folder: &Path) -> Command {
    let config = folder.join("config.toml");
    fs::write(&config, "[default_alerts]\nfull_disk = false\n").unwrap();
    let mut command = faceplate(arguments);
    command.arg("--config").arg(config);
    command.env("TMPDIR", folder);
    command.env_remove("FACEPLATE_SOCKET");
    command.env_remove("STATE_DIRECTORY");
    command
}

/// All that the demo prints, up to `picture` or the time limit.
fn demo_output(arguments: &str, picture: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let process = Process::start(&mut demo(arguments, folder.path()));
    let deadline = Instant::now() + WAIT_LIMIT;
    let mut output = String::new();
    while !output.contains(picture)
        && let Ok(line) = process.lines.recv_deadline(deadline)
    {
        output += &format!("{line}\n");
    }
    output
}

/// What `preview` prints for `config`, with each `METRIC=VALUE` in `values` replaced by a source that gives the value.
fn preview_output(arguments: &str, config: &str, values: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let mut config = config.to_owned();
    for (index, pair) in values.split_whitespace().enumerate() {
        let (metric, value) = pair.split_once('=').unwrap();
        let name = format!("value{index}");
        fs::write(folder.path().join(&name), value).unwrap();
        config = config.replace(metric, &format!("source[{name}]"));
        config += &format!("[source.{name}]\nfile = '{name}'\n");
        if value.ends_with('%') {
            config += "unit = 'percent'\n";
        }
    }
    let path = folder.path().join("config.toml");
    fs::write(&path, config).unwrap();
    succeed(faceplate(arguments).arg("--config").arg(path))
}

#[test]
fn every_picture_in_a_box_is_drawn_by_the_product() {
    let mut problems = Vec::new();
    let mut checked = 0;
    for page in pages().iter().filter(|page| page.name() != RECIPES) {
        let mut config = "";
        for block in &page.blocks {
            if block.language == "toml" {
                config = &block.text;
            }
            if !block.text.starts_with('┌') {
                continue;
            }
            let comment = block.comment.as_deref().unwrap_or_default();
            let output = if comment.starts_with("demo") {
                demo_output(comment, &block.text)
            } else if comment.starts_with("preview") {
                let (arguments, values) = comment.split_once(", with ").unwrap_or((comment, ""));
                preview_output(arguments, config, values)
            } else {
                "nothing, as no comment names the command".to_owned()
            };
            if !output.contains(&block.text) {
                let place = format!("{}:{}", page.name(), block.line);
                problems.push(format!("{place}: the product draws\n{output}"));
            }
            checked += 1;
        }
    }
    assert!(checked > 2, "only {checked} pictures were found");
    assert_none(&problems);
}

#[test]
fn the_svg_files_are_drawn_by_the_product() {
    let docs = Path::new(ROOT).join("docs");
    for entry in fs::read_dir(&docs).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let is_known = name.ends_with(".md") || SVG_FILES.contains(&name.as_str());
        assert!(is_known, "nothing draws docs/{name}");
    }

    let folder = tempfile::tempdir().unwrap();
    let drawn = folder.path().join("screen.svg");
    let mut command = demo(SVG_DEMO, folder.path());
    let _demo = Process::start(command.arg("--svg").arg(&drawn));
    for name in SVG_FILES {
        let expected = fs::read_to_string(docs.join(name)).unwrap();
        eventually(&format!("`{SVG_DEMO} --svg` to draw docs/{name}"), || {
            let picture = fs::read_to_string(&drawn).ok()?;
            (picture == expected).then_some(())
        });
    }
}
