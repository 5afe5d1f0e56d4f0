//! `source[NAME]`: the user's own values, from a file or a command.

use std::collections::BTreeMap;
use std::fs::OpenOptions;
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nix::libc::{O_NOCTTY, O_NONBLOCK};
use nix::poll::{PollFd, PollFlags, poll};

use super::background::{Plan, Progress, Tasks, Wake};
use super::demand::{Origin, SourceSpec};
use super::pace::{BRIEF, Reading, SECOND};
use super::value::{Unit, Value};
use crate::process::{self, End};

/// The most bytes read from a source.
pub(crate) const MAX_OUTPUT: usize = 4096;
/// The most characters kept of its line.
pub(crate) const MAX_TEXT: usize = 256;
/// Keeps deadlines within what an `Instant` can hold.
const LONGEST: Duration = Duration::from_secs(365 * 24 * 3600);
const TIMED_OUT: &str = "timed out; mend it, or raise its `timeout`";

/// A run outlasts a change to its source's timing, so that editing the config never adds a stuck thread.
type Key = Arc<(Arc<str>, Origin)>;

pub(crate) struct Sources {
    specs: BTreeMap<Arc<str>, (SourceSpec, Key)>,
    /// An error's first line is its cause. A second is what the command said, which may differ at each try.
    runs: Tasks<Key, String>,
    troubles: Troubles,
}

impl Sources {
    pub(crate) fn new(wake: &Wake) -> Self {
        Self {
            specs: BTreeMap::new(),
            runs: Tasks::new("source", wake),
            troubles: Troubles::default(),
        }
    }

    pub(crate) fn define(&mut self, specs: &[SourceSpec]) {
        let keyed = |spec: &SourceSpec| {
            (
                spec.name.clone(),
                (
                    spec.clone(),
                    Arc::new((spec.name.clone(), spec.origin.clone())),
                ),
            )
        };
        self.specs = specs.iter().map(keyed).collect();
    }

    pub(crate) fn collect(&mut self, now: Instant, progress: &mut Progress) {
        self.runs.collect(now, progress);
    }

    pub(crate) fn get(&mut self, name: &str, urgent: bool, now: Instant) -> Option<Reading> {
        let (spec, key) = self.specs.get(name)?;
        let (interval, timeout) = (
            spec.interval.clamp(SECOND, LONGEST),
            spec.timeout.min(LONGEST),
        );
        // Runs start at a sample, so a fraction of a second would make them late. And with a short time-out, the
        // old value ends before the next sample would bring the new one.
        let plan = Plan {
            eager: urgent || timeout < 2 * SECOND,
            ..Plan::every(Duration::from_secs(interval.as_secs()))
        };
        let task = self.runs.get(key.clone(), plan, now, || {
            let key = key.clone();
            move || fetch(&key.1, timeout)
        });
        // A read from a dead mount cannot be interrupted, so it never reports its own time-out.
        let outcome = if task.running_for(now) > timeout + BRIEF {
            Err(TIMED_OUT)
        } else {
            let done = task.done.as_ref()?;
            done.result
                .as_ref()
                .map(|line| (line, done))
                .map_err(String::as_str)
        };
        if let Some((level, news)) = self.troubles.news(&spec.name, outcome.err()) {
            log::log!(level, "source `{name}` {news}");
        }
        let (line, done) = outcome.ok()?;
        let next_due = done.started + interval.max(done.took);
        let good_until = next_due + if urgent { timeout.min(BRIEF) } else { timeout };
        let value = match line.parse::<f64>() {
            Ok(number) if number.is_finite() => {
                Value::Number(number * spec.scale.unwrap_or(1.0), Unit::Plain)
            }
            _ => Value::text(line),
        };
        Some((value, good_until))
    }
}

/// Why each failing source fails.
#[derive(Default)]
struct Troubles(BTreeMap<Arc<str>, String>);

impl Troubles {
    /// What to log, if this is a change.
    fn news(&mut self, name: &Arc<str>, error: Option<&str>) -> Option<(log::Level, String)> {
        let Some(error) = error else {
            return self
                .0
                .remove(name)
                .map(|_| (log::Level::Info, "works again".into()));
        };
        let cause = error.lines().next().unwrap_or_default();
        let known = self
            .0
            .insert(name.clone(), cause.to_owned())
            .is_some_and(|known| known == cause);
        (!known).then(|| {
            (
                log::Level::Warn,
                format!("has no value: {}", error.replace('\n', ": ")),
            )
        })
    }
}

fn fetch(origin: &Origin, timeout: Duration) -> Result<String, String> {
    let output = match origin {
        Origin::File(path) => read(path, timeout).map_err(|error| match error.kind() {
            ErrorKind::TimedOut => TIMED_OUT.into(),
            _ => format!("cannot read {}: {error}", path.display()),
        })?,
        Origin::Command(argv) => {
            let finished = process::run(argv, &[], timeout, MAX_OUTPUT)?;
            let said = first_line(&finished.stderr)
                .map(|line| format!("\n{line}"))
                .unwrap_or_default();
            match finished.end {
                End::Exited(0) => finished.stdout,
                End::Exited(status) => {
                    return Err(format!("its command ended with status {status}{said}"));
                }
                End::Signalled(signal) => {
                    return Err(format!("its command was ended by signal {signal}{said}"));
                }
                End::TimedOut => return Err(TIMED_OUT.into()),
            }
        }
    };
    first_line(&output).ok_or_else(|| "it gave no text".into())
}

fn first_line(output: &str) -> Option<String> {
    let mut lines = output.lines().map(|line| {
        line.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\0'))
    });
    Some(
        lines
            .find(|line| !line.is_empty())?
            .chars()
            .take(MAX_TEXT)
            .collect(),
    )
}

/// Reads as far as the end of the first line. Opened this way, a FIFO with no writer can still time out.
fn read(path: &Path, timeout: Duration) -> io::Result<String> {
    let deadline = Instant::now() + timeout;
    let mut file = OpenOptions::new()
        .read(true)
        .custom_flags(O_NONBLOCK | O_NOCTTY)
        .open(path)?;
    let (mut bytes, mut count, mut whole) = ([0; MAX_OUTPUT], 0, false);
    loop {
        let left = deadline
            .checked_duration_since(Instant::now())
            .ok_or(ErrorKind::TimedOut)?;
        let text = String::from_utf8_lossy(&bytes[..count]);
        if whole
            || count == MAX_OUTPUT
            || text
                .rsplit_once('\n')
                .is_some_and(|(lines, _)| first_line(lines).is_some())
        {
            return Ok(text.into_owned());
        }
        if poll(
            &mut [PollFd::new(file.as_fd(), PollFlags::POLLIN)],
            process::poll_timeout(left),
        ) == Ok(1)
        {
            match file.read(&mut bytes[count..]) {
                Ok(more) => (count, whole) = (count + more, more == 0),
                Err(error)
                    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                Err(error) => return Err(error),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failure_is_logged_once_for_each_cause() {
        let (mut troubles, name) = (Troubles::default(), "ups".into());
        let tries = [
            None,
            Some("status 1\nat 10:00"),
            Some("status 1\nat 10:01"),
            Some("late"),
            None,
            None,
        ];
        let logged: Vec<_> = tries
            .iter()
            .filter_map(|error| Some(troubles.news(&name, *error)?.1))
            .collect();
        assert_eq!(
            logged,
            [
                "has no value: status 1: at 10:00",
                "has no value: late",
                "works again"
            ]
        );
    }

    #[test]
    fn an_endless_file_is_read_up_to_the_cap() {
        assert_eq!(
            read(Path::new("/dev/zero"), 60 * SECOND).unwrap().len(),
            MAX_OUTPUT
        );
    }

    #[test]
    fn a_fifo_gives_its_line_or_times_out() {
        let folder = tempfile::tempdir().unwrap();
        let fifo = folder.path().join("fifo");
        nix::unistd::mkfifo(&fifo, nix::sys::stat::Mode::S_IRWXU).unwrap();
        assert_eq!(
            fetch(&Origin::File(fifo.clone()), SECOND / 20),
            Err(TIMED_OUT.into())
        );

        let mut writer = OpenOptions::new()
            .read(true)
            .write(true)
            .open(&fifo)
            .unwrap();
        io::Write::write_all(&mut writer, b"\n42\nmore to co").unwrap();
        assert_eq!(fetch(&Origin::File(fifo), 60 * SECOND), Ok("42".into()));
    }
}
