//! Letting go of the memory that only starting up, connecting or reloading needed.
//!
//! Most of the program is parsers and other subcommands. Once touched, their pages would stay mapped for years.

use std::ops::Range;

use nix::libc;

/// The program's and its libraries' code and constants: what the kernel can map again from their files.
#[derive(Default)]
pub(crate) struct Footprint(Vec<Range<usize>>);

impl Footprint {
    /// Call it before any thread starts, while nothing is mapped that could later be unmapped.
    pub(crate) fn survey() -> Self {
        Self(unchanged_mappings(&std::fs::read_to_string("/proc/self/smaps").unwrap_or_default()))
    }

    /// The pages stay in the page cache, so those still in use come back without a read from disk.
    #[allow(unsafe_code)]
    pub(crate) fn shrink(&self) {
        // SAFETY: it only returns free memory to the kernel, and takes the allocator's locks.
        #[cfg(target_env = "gnu")]
        unsafe {
            libc::malloc_trim(0)
        };
        for range in &self.0 {
            // SAFETY: the range is a read-only mapping that equals its file, so every byte reads the same afterwards.
            unsafe { libc::madvise(range.start as *mut _, range.len(), libc::MADV_DONTNEED) };
        }
    }
}

/// Read-only is not enough: the loader writes to some mappings before it protects them.
fn unchanged_mappings(smaps: &str) -> Vec<Range<usize>> {
    let (mut ranges, mut candidate) = (Vec::new(), None);
    for line in smaps.lines() {
        let mut words = line.split_ascii_whitespace();
        let (Some(first), Some(second)) = (words.next(), words.next()) else { continue };
        match (first, second) {
            ("Anonymous:", "0") => candidate = candidate.map(|(range, _)| (range, true)),
            ("Swap:", "0") => {
                ranges.extend(candidate.take().filter(|(_, clean)| *clean).map(|(range, _)| range))
            }
            _ if first.ends_with(':') => {}
            _ => {
                let address = |hex| usize::from_str_radix(hex, 16).ok();
                let range =
                    first.split_once('-').and_then(|(start, end)| Some(address(start)?..address(end)?));
                let is_file = words.nth(3).is_some_and(|name| name.starts_with('/'));
                candidate =
                    range.filter(|_| is_file && matches!(second, "r--p" | "r-xp")).map(|it| (it, false));
            }
        }
    }
    ranges
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_equals_its_file_is_let_go() {
        let mapping = |start: usize, rights: &str, name: &str, anonymous: u32, swap: u32| {
            format!(
                "{start:x}-{:x} {rights} 00000000 fe:00 7 {name}\nRss: 4 kB\nAnonymous: {anonymous} kB\n\
                 Swap: {swap} kB\nSwapPss: 0 kB\nVmFlags: rd mr\n",
                start + 0x1000
            )
        };
        let smaps = [
            mapping(0x1000, "r--p", "/usr/bin/faceplate", 0, 0),
            mapping(0x2000, "r--p", "/usr/bin/relocated", 4, 0),
            mapping(0x3000, "r--p", "/usr/bin/relocated-and-swapped", 0, 4),
            mapping(0x4000, "rw-p", "/usr/bin/faceplate", 0, 0),
            mapping(0x5000, "r-xp", "[vdso]", 0, 0),
            mapping(0x6000, "r-xp", "", 0, 0),
            mapping(0xa000, "r-xp", "/usr/bin/faceplate (deleted)", 0, 0),
        ];
        assert_eq!(unchanged_mappings(&smaps.concat()), [0x1000..0x2000, 0xa000..0xb000]);
    }
}
