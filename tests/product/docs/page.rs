//! Reads the project's Markdown files.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

pub(super) const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A Markdown file, split into fenced blocks and the rest.
pub(super) struct Page {
    pub path: PathBuf,
    pub prose: String,
    pub blocks: Vec<Block>,
}

pub(super) struct Block {
    pub language: String,
    pub line: usize,
    pub text: String,
    /// The text of an HTML comment on the line before the block.
    pub comment: Option<String>,
}

impl Page {
    pub(super) fn read(path: &Path) -> Self {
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
                        comment: page.prose.lines().last().and_then(html_comment),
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

    pub(super) fn name(&self) -> String {
        self.path.strip_prefix(ROOT).unwrap().display().to_string()
    }

    /// The pieces of `prose` between backticks.
    pub(super) fn code_spans(&self) -> impl Iterator<Item = &str> {
        self.prose.split('`').skip(1).step_by(2)
    }

    /// The names that GitHub gives its headings.
    pub(super) fn anchors(&self) -> BTreeSet<String> {
        let mut anchors = BTreeSet::new();
        for line in self.prose.lines().filter(|line| line.starts_with('#')) {
            let title = line.trim_start_matches('#').trim().to_lowercase();
            let kept =
                |c: &char| c.is_alphabetic() || c.is_ascii_digit() || matches!(c, ' ' | '-' | '_');
            let title: String = title.chars().filter(kept).collect();
            anchors.insert(title.replace(' ', "-"));
        }
        anchors
    }

    pub(super) fn link_targets(&self) -> Vec<String> {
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
    pub(super) fn command_lines(&self) -> Vec<String> {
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

fn html_comment(line: &str) -> Option<String> {
    let text = line.strip_prefix("<!--")?.strip_suffix("-->")?;
    Some(text.trim().to_owned())
}

pub(super) fn pages() -> Vec<Page> {
    let mut pages = Vec::new();
    for folder in ["", "docs", ".github/ISSUE_TEMPLATE"] {
        // The published crate has no `.github`.
        let Ok(entries) = fs::read_dir(Path::new(ROOT).join(folder)) else {
            continue;
        };
        for entry in entries {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|extension| extension == "md") {
                pages.push(Page::read(&path));
            }
        }
    }
    assert!(pages.len() > 10, "the manual was not found");
    pages
}
