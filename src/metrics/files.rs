//! Reading the kernel's text files cheaply. What they mean is each source's business.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

/// A file that is kept open, because opening one in /proc or /sys costs more than reading it.
pub(crate) struct LiveFile {
    path: PathBuf,
    file: Option<File>,
}

impl LiveFile {
    pub(crate) fn new(path: PathBuf) -> Self {
        Self { path, file: None }
    }

    /// As much of its start as fits, in one system call. After a failure, the next call opens it again.
    pub(crate) fn bytes<'a>(&mut self, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
        let file = self.file.take().or_else(|| File::open(&self.path).ok())?;
        let count = file.read_at(buffer, 0).ok()?;
        self.file = Some(file);
        Some(&buffer[..count])
    }

    pub(crate) fn read<'a>(&mut self, buffer: &'a mut [u8]) -> Option<&'a str> {
        str::from_utf8(self.bytes(buffer)?).ok()
    }

    pub(crate) fn number(&mut self) -> Option<u64> {
        self.read(&mut [0; 32])?.trim().parse().ok()
    }

    pub(crate) fn close(&mut self) {
        self.file = None;
    }
}

/// A short file's text, trimmed.
pub(crate) fn text(path: impl AsRef<Path>) -> Option<String> {
    let mut bytes = Vec::with_capacity(512);
    File::open(path)
        .ok()?
        .take(8192)
        .read_to_end(&mut bytes)
        .ok()?;
    Some(String::from_utf8_lossy(&bytes).trim().to_owned())
}

/// Goes through a file that may be megabytes long, holding one line at a time. `None` if it can't be read.
pub(crate) fn each_line(path: &Path, mut visit: impl FnMut(&str) -> ControlFlow<()>) -> Option<()> {
    let mut reader = BufReader::new(File::open(path).ok()?);
    let mut line = Vec::new();
    while reader.read_until(b'\n', &mut line).ok()? > 0
        && visit(&String::from_utf8_lossy(&line)).is_continue()
    {
        line.clear();
    }
    Some(())
}

/// The names in a folder, in no order.
pub(crate) fn names(folder: &Path) -> impl Iterator<Item = String> + use<> {
    fs::read_dir(folder)
        .into_iter()
        .flatten()
        .map_while(Result::ok)
        .filter_map(|entry| entry.file_name().into_string().ok())
}

/// A key that sorts `eth2` before `eth10`.
pub(crate) fn natural(name: &str) -> String {
    let runs = name
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| match String::from_utf8_lossy(run) {
        digits if run[0].is_ascii_digit() => format!("{digits:0>10}"),
        other => other.into_owned(),
    })
    .collect()
}

/// The first `N` words of a line, if it has that many.
pub(crate) fn words<const N: usize>(line: &str) -> Option<[&str; N]> {
    let mut words = line.split_ascii_whitespace();
    let first: [&str; N] = std::array::from_fn(|_| words.next().unwrap_or(""));
    (!first.contains(&"")).then_some(first)
}
