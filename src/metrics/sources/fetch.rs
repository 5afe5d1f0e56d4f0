//! One run of a source: reading its file or running its command. Everything here may block.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Read};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use nix::libc::{O_NOCTTY, O_NONBLOCK};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::statvfs::fstatvfs;

use super::error::SourceError;
use super::formats::{MAX_LINE_OUTPUT, MAX_OUTPUT, Parser, clean, first_line, plugin};
use super::spec::{AcceptedExits, Origin, SourceSpec};
use crate::metrics::readings::Output;
use crate::metrics::value::Unit;
use crate::process::{self, End};

/// How long a file's writer is given between emptying it and filling it again.
const REWRITE_PAUSE: Duration = Duration::from_millis(50);
/// How far ahead a stamp file may be dated, as when a file server's clock is a little fast.
const CLOCK_TOLERANCE: Duration = Duration::from_secs(300);

/// `argv` is the expanded command, if it has one.
pub(super) fn run(spec: &SourceSpec, argv: &[String]) -> Result<Output, SourceError> {
    let owner = spec.metric();
    let text = match &spec.origin {
        Origin::File { path, max_age } => read_file(path, *max_age, &spec.parser, spec.timeout)?,
        Origin::Command { accept_exit, .. } => run_command(argv, accept_exit, spec)?,
        Origin::FileAge(path) => {
            let changed = fs::metadata(path)
                .and_then(|metadata| metadata.modified())
                .map_err(|error| unreadable(path, &error))?;
            let seconds = age(changed, CLOCK_TOLERANCE)?.as_secs() as f64;
            return Ok(spec.parser.number(&owner, seconds, Unit::Seconds));
        }
        Origin::Plugin(_) => {
            let finished = process::run(argv, &[], spec.timeout, plugin::MAX_OUTPUT)?;
            return plugin::read(&spec.name, &finished).ok_or_else(|| failure(&finished));
        }
        Origin::Formula(_) => return Ok(Output::default()),
    };
    Ok(spec.parser.parse(&owner, &text)?)
}

fn run_command(
    argv: &[String],
    accept_exit: &AcceptedExits,
    spec: &SourceSpec,
) -> Result<String, SourceError> {
    let finished = process::run(argv, &[], spec.timeout, byte_cap(&spec.parser))?;
    match finished.end {
        End::Exited(status) if !accept_exit.contains(status) => {
            match first_line(&clean(&finished.stdout)) {
                Some(line) if is_blank(&finished.stderr) => Err(SourceError::NotAccepted {
                    status,
                    said: line.into(),
                }),
                _ => Err(failure(&finished)),
            }
        }
        End::Exited(_) if finished.stdout.len() > MAX_OUTPUT => Err(SourceError::TooMuchOutput),
        // `accept_exit` lets an answer through. A command that only complains has given none, and
        // must not pass for one that found nothing to list.
        End::Exited(status)
            if status != 0 && is_blank(&finished.stdout) && !is_blank(&finished.stderr) =>
        {
            Err(failure(&finished))
        }
        End::Exited(_) => Ok(finished.stdout),
        End::Signalled(_) | End::TimedOut => Err(failure(&finished)),
    }
}

fn is_blank(text: &str) -> bool {
    first_line(&clean(text)).is_none()
}

fn failure(finished: &process::Finished) -> SourceError {
    let said = [&finished.stderr, &finished.stdout]
        .into_iter()
        .find_map(|text| first_line(&clean(text)).map(Into::into));
    match finished.end {
        End::Exited(status) => SourceError::Exited { status, said },
        End::Signalled(signal) => SourceError::Signalled { signal, said },
        End::TimedOut => SourceError::TimedOut,
    }
}

/// For all but a single line, one byte more than is allowed, so that too much can be told from just
/// enough.
fn byte_cap(parser: &Parser) -> usize {
    if parser.needs_only_first_line() {
        MAX_LINE_OUTPUT
    } else {
        MAX_OUTPUT + 1
    }
}

fn unreadable(path: &Path, error: &io::Error) -> SourceError {
    match error.kind() {
        ErrorKind::TimedOut => SourceError::TimedOut,
        _ => SourceError::Unreadable {
            path: path.into(),
            cause: error.to_string(),
        },
    }
}

/// The time since `changed`. A date more than `tolerance` ahead is refused, or it would look fresh
/// for that long.
fn age(changed: SystemTime, tolerance: Duration) -> Result<Duration, SourceError> {
    match changed.elapsed() {
        Ok(age) => Ok(age),
        Err(ahead) if ahead.duration() <= tolerance => Ok(Duration::ZERO),
        Err(ahead) => Err(SourceError::FromTheFuture(ahead.duration())),
    }
}

/// When `file` was last changed, unless its times mean nothing: it is a pipe or a device, or the
/// kernel makes it up at each read. Files such as those in /proc and /sys take no space, on a file
/// system that has none.
fn time_of_change(file: &File) -> io::Result<Option<SystemTime>> {
    let metadata = file.metadata()?;
    if !metadata.is_file() || (metadata.blocks() == 0 && fstatvfs(file)?.blocks() == 0) {
        return Ok(None);
    }
    metadata.modified().map(Some)
}

fn read_file(
    path: &Path,
    max_age: Option<Duration>,
    parser: &Parser,
    timeout: Duration,
) -> Result<String, SourceError> {
    let deadline = Instant::now() + timeout;
    let unreadable = |error| unreadable(path, &error);
    // Opened this way, a FIFO with no writer can still time out.
    let mut file = OpenOptions::new()
        .read(true)
        .custom_flags(O_NONBLOCK | O_NOCTTY)
        .open(path)
        .map_err(unreadable)?;
    if let Some(max_age) = max_age
        && let Some(changed) = time_of_change(&file).map_err(unreadable)?
    {
        let age = age(changed, max_age)?;
        if age > max_age {
            return Err(SourceError::TooOld { age, max_age });
        }
    }
    let mut bytes = read_bytes(&mut file, parser, deadline).map_err(unreadable)?;
    // `echo 5 > file` leaves the file empty for a moment, which must not clear an alert.
    if bytes.is_empty()
        && let Some(changed) = time_of_change(&file).map_err(unreadable)?
        && changed.elapsed().is_ok_and(|age| age < 2 * REWRITE_PAUSE)
    {
        thread::sleep(REWRITE_PAUSE);
        bytes = read_bytes(&mut file, parser, deadline).map_err(unreadable)?;
    }
    if bytes.len() > MAX_OUTPUT {
        return Err(SourceError::TooMuchOutput);
    }
    Ok(decode(&bytes))
}

/// As UTF-8, unless a byte-order mark says UTF-16.
fn decode(bytes: &[u8]) -> String {
    let (text, _encoding, _had_errors) = encoding_rs::UTF_8.decode(bytes);
    text.into_owned()
}

/// Reads to the end, or only to the end of the first line if that is all that `parser` needs.
fn read_bytes(file: &mut File, parser: &Parser, deadline: Instant) -> io::Result<Vec<u8>> {
    let cap = byte_cap(parser);
    let mut bytes = Vec::new();
    let mut chunk = [0; 4096];
    while bytes.len() < cap && !(parser.needs_only_first_line() && has_whole_line(&bytes)) {
        let left = deadline
            .checked_duration_since(Instant::now())
            .ok_or(ErrorKind::TimedOut)?;
        let mut polled = [PollFd::new(file.as_fd(), PollFlags::POLLIN)];
        if poll(&mut polled, process::poll_timeout(left)) != Ok(1) {
            continue;
        }
        match file.read(&mut chunk) {
            Ok(0) => break,
            Ok(count) => bytes.extend(&chunk[..count.min(cap - bytes.len())]),
            Err(error)
                if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Err(error) => return Err(error),
        }
    }
    Ok(bytes)
}

fn has_whole_line(bytes: &[u8]) -> bool {
    let text = decode(bytes);
    text.rsplit_once('\n')
        .is_some_and(|(lines, _)| !is_blank(lines))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::super::formats::Format;
    use super::*;

    const MINUTE: Duration = Duration::from_secs(60);

    fn read_line(path: &Path, max_age: Option<Duration>) -> Result<String, SourceError> {
        read_file(path, max_age, &Parser::default(), MINUTE)
    }

    #[test]
    fn an_endless_file_is_read_up_to_the_cap() {
        let endless = Path::new("/dev/zero");
        assert_eq!(read_line(endless, None).unwrap().len(), MAX_LINE_OUTPUT);
        let pairs = Parser {
            format: Format::Pairs,
            ..Parser::default()
        };
        assert_eq!(
            read_file(endless, None, &pairs, MINUTE),
            Err(SourceError::TooMuchOutput)
        );
    }

    #[test]
    fn a_fifo_gives_its_line_or_times_out() {
        let folder = tempfile::tempdir().unwrap();
        let fifo = folder.path().join("fifo");
        nix::unistd::mkfifo(&fifo, nix::sys::stat::Mode::S_IRWXU).unwrap();
        assert_eq!(
            read_file(&fifo, None, &Parser::default(), Duration::from_millis(50)),
            Err(SourceError::TimedOut)
        );

        let mut writer = File::options().read(true).write(true).open(&fifo).unwrap();
        writer.write_all(b"\n42\nmore to co").unwrap();
        assert!(read_line(&fifo, None).unwrap().starts_with("\n42\n"));
    }

    #[test]
    fn a_file_is_believed_only_while_its_date_is_near_the_present() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(b"\xff\xfe2\x005\x00").unwrap();
        let read_dated = |date| {
            file.as_file().set_modified(date).unwrap();
            read_line(file.path(), Some(10 * MINUTE)).map_err(|error| error.to_string())
        };
        let now = SystemTime::now();
        assert_eq!(read_dated(now - MINUTE), Ok("25".into()));
        assert_eq!(read_dated(now + MINUTE), Ok("25".into()));
        assert_eq!(
            read_dated(now - 3 * 24 * 60 * MINUTE),
            Err("its file was last changed 3d ago, and `max_age` is 10m".into())
        );
        assert!(read_dated(now + 60 * MINUTE).unwrap_err().contains("ahead"));
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn the_dates_of_the_kernels_files_do_not_count() {
        for path in [
            "/proc/uptime",
            "/sys/devices/system/cpu/online",
            "/dev/zero",
        ] {
            let max_age = Some(Duration::from_nanos(1));
            assert!(read_line(Path::new(path), max_age).is_ok(), "{path}");
        }
    }
}
