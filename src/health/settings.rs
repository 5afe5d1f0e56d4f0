//! The kinds of check, and what `[health]` says about them.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

/// Makes `Kind`, its list and its names from one table.
macro_rules! kinds {
    ($($kind:ident $name:literal,)*) => {
        /// A kind of check. Its name is its key under `[health]`, and the first word of its ids.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(crate) enum Kind { $($kind,)* }

        impl Kind {
            pub(crate) const ALL: [Self; [$($name),*].len()] = [$(Self::$kind),*];

            pub(crate) fn name(self) -> &'static str {
                match self { $(Self::$kind => $name,)* }
            }
        }
    };
}

// To add a check, add its line here. The compiler then points at each `match` that lacks it.
// They run in this order, so those that wait for a program or a server come last.
kinds! {
    Raid "raid",
    Zfs "zfs",
    Btrfs "btrfs",
    Filesystem "filesystem",
    Bond "bond",
    Ecc "ecc",
    Hwmon "hwmon",
    Drive "drive",
    Bmc "bmc",
    Unit "unit",
    Ups "ups",
}

impl Kind {
    /// The id of the check for one subject of this kind.
    pub(super) fn id(self, subject: &str) -> String {
        format!("{}:{subject}", self.name())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Settings {
    /// The kinds that are on. Empty if health is off.
    pub kinds: Vec<Kind>,
    pub interval: Duration,
    pub ups: Vec<UpsAddress>,
    /// Ids to leave out. A `*` stands for any text.
    pub ignore: Vec<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            kinds: Kind::ALL.into(),
            interval: Duration::from_secs(10),
            ups: Vec::new(),
            ignore: Vec::new(),
        }
    }
}

impl Settings {
    /// The name of a kind stands for all its checks.
    pub(super) fn ignores(&self, id: &str) -> bool {
        let kind = id.split_once(':').map_or(id, |(kind, _)| kind);
        let mut patterns = self.ignore.iter();
        patterns.any(|pattern| matches(pattern, id) || matches(pattern, kind))
    }
}

/// Whether `text` is `pattern`, with any text in place of each `*`.
fn matches(pattern: &str, text: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once('*') else {
        return pattern == text;
    };
    let (middle, end) = pattern.rsplit_once('*').unwrap_or(("", pattern));
    let between = text
        .strip_prefix(start)
        .and_then(|rest| rest.strip_suffix(end));
    let Some(mut rest) = between else {
        return false;
    };
    for part in middle.split('*') {
        match rest.split_once(part) {
            Some((_, after)) => rest = after,
            None => return false,
        }
    }
    true
}

/// A UPS on a NUT server, written as NUT's own tools take it: `name@host[:port]`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct UpsAddress {
    pub name: String,
    pub host: String,
    pub port: u16,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "{0:?} is not a UPS on a NUT server: write it like \"rack@127.0.0.1:3493\", or leave `ups` out"
)]
pub(crate) struct BadUpsAddress(String);

impl FromStr for UpsAddress {
    type Err = BadUpsAddress;

    fn from_str(text: &str) -> Result<Self, BadUpsAddress> {
        const NUT_PORT: u16 = 3493;
        let bad = || BadUpsAddress(text.to_owned());
        let (name, server) = text.trim().split_once('@').ok_or_else(bad)?;
        let (host, port) = match server.strip_prefix('[') {
            Some(bracketed) => bracketed.split_once(']').ok_or_else(bad)?,
            None => server.split_at(server.find(':').unwrap_or(server.len())),
        };
        let port = match port.strip_prefix(':') {
            Some(digits) => digits.parse().map_err(|_| bad())?,
            None if port.is_empty() => NUT_PORT,
            None => return Err(bad()),
        };
        // The name is sent to the server, so it must stay one word.
        let is_word = |word: &str, signs: &str| {
            (1..=253).contains(&word.len())
                && word
                    .chars()
                    .all(|c| c.is_ascii_alphanumeric() || signs.contains(c))
        };
        if !is_word(name, "-_.") || !is_word(host, "-_.:%") || port == 0 {
            return Err(bad());
        }
        Ok(Self {
            name: name.to_owned(),
            host: host.to_owned(),
            port,
        })
    }
}

impl fmt::Display for UpsAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, host, port } = self;
        if host.contains(':') {
            write!(f, "{name}@[{host}]:{port}")
        } else {
            write!(f, "{name}@{host}:{port}")
        }
    }
}
