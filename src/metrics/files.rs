//! Reading the kernel's text files. Any of these can block, so they belong in a job.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::path::Path;

/// The most that is read of a short file.
const MAX_SHORT_FILE: u64 = 8192;

/// A short file's text, trimmed.
pub(crate) fn text(path: impl AsRef<Path>) -> Option<String> {
    let mut bytes = Vec::with_capacity(512);
    let mut file = File::open(path).ok()?.take(MAX_SHORT_FILE);
    file.read_to_end(&mut bytes).ok()?;
    Some(String::from_utf8_lossy(&bytes).trim().to_owned())
}

/// As much of a file's start as fits in `buffer`, with a single read.
pub(crate) fn start<'a>(path: &Path, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
    let count = File::open(path)?.read(buffer)?;
    Ok(&buffer[..count])
}

/// The number that is a file's word at `index`, counting from 0, within its first 256 bytes.
pub(crate) fn number<T: std::str::FromStr>(path: &Path, index: usize) -> io::Result<T> {
    let mut buffer = [0; 256];
    let text = String::from_utf8_lossy(start(path, &mut buffer)?);
    let word = text.split_ascii_whitespace().nth(index).unwrap_or_default();
    word.parse().map_err(|_| io::ErrorKind::InvalidData.into())
}

/// Goes through a file that may be megabytes long, holding one line at a time.
pub(crate) fn each_line(
    path: &Path,
    mut visit: impl FnMut(&str) -> ControlFlow<()>,
) -> io::Result<()> {
    let mut reader = BufReader::new(File::open(path)?);
    let mut line = Vec::new();
    while reader.read_until(b'\n', &mut line)? > 0 {
        if visit(&String::from_utf8_lossy(&line)).is_break() {
            break;
        }
        line.clear();
    }
    Ok(())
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
    let mut key = String::new();
    for run in name
        .as_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
    {
        let text = String::from_utf8_lossy(run);
        if run[0].is_ascii_digit() {
            key += &format!("{text:0>10}");
        } else {
            key += &text;
        }
    }
    key
}

/// The first `N` words of a line, if it has that many.
pub(crate) fn words<const N: usize>(line: &str) -> Option<[&str; N]> {
    let mut words = line.split_ascii_whitespace();
    let first: [&str; N] = std::array::from_fn(|_| words.next().unwrap_or(""));
    (!first.contains(&"")).then_some(first)
}
