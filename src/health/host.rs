//! Where the checks get their facts: the files and programs of this host, or of a stand-in.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use nix::errno::Errno;

use crate::metrics::mounts::{self, Mount};
use crate::process::{self, End, StartError};

/// The most that is read of one file, or of one program's output.
const MAX_INPUT: usize = 4 << 20;
/// Links come up and arrays are assembled in this many seconds after the kernel starts.
const BOOT_SECONDS: f64 = 60.0;

/// What a program printed.
#[derive(Clone, Debug, Default)]
pub(super) struct Output {
    pub succeeded: bool,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    /// The program's own words for why it failed.
    pub(super) fn error_message(&self) -> &str {
        let mut lines = self.stderr.lines().chain(self.stdout.lines());
        let line = lines.find(|line| !line.trim().is_empty());
        line.map_or("it printed nothing", str::trim)
    }
}

#[derive(Clone, Debug, thiserror::Error)]
pub(super) enum ProgramError {
    #[error("it is not installed")]
    Missing,
    #[error("it gave no answer in time")]
    TimedOut,
    #[error("{0}")]
    NotStarted(String),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Inodes {
    pub total: u64,
    pub free: u64,
}

pub(super) struct MadeUpFile {
    pub path: &'static str,
    pub text: &'static str,
}

type RunProgram = dyn Fn(&[&str], Duration) -> Result<Output, ProgramError> + Send + Sync;
type CountInodes = dyn Fn(&Path) -> Result<Inodes, Errno> + Send + Sync;

#[derive(Clone)]
pub(crate) struct Host {
    /// Holds `proc` and `sys`. The paths that the methods take are relative to it.
    pub(super) root: PathBuf,
    pub(super) run_program: Arc<RunProgram>,
    pub(super) count_inodes: Arc<CountInodes>,
    /// Paths whose text is given here, and not read.
    pub(super) made_up_files: &'static [MadeUpFile],
}

impl Host {
    /// This host, or the one under `FACEPLATE_HOST_ROOT`. A root that does not exist has no
    /// programs either.
    pub(crate) fn from_environment() -> Self {
        let named = std::env::var_os("FACEPLATE_HOST_ROOT").filter(|root| !root.is_empty());
        let root = named.map_or_else(|| "/".into(), PathBuf::from);
        if !root.is_dir() {
            log::warn!(
                "no part of the host is checked: FACEPLATE_HOST_ROOT is {}, which is not a folder",
                root.display()
            );
        }
        Self {
            root: root.clone(),
            run_program: Arc::new(move |argv, timeout| {
                if root.exists() {
                    run_program(argv, timeout)
                } else {
                    Err(ProgramError::Missing)
                }
            }),
            count_inodes: Arc::new(count_inodes),
            made_up_files: &[],
        }
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    pub(super) fn exists(&self, path: &str) -> bool {
        self.root.join(path).exists()
    }

    /// A file's text, or `None` if there is no such file.
    pub(super) fn read(&self, path: &str) -> io::Result<Option<String>> {
        if let Some(file) = self.made_up_files.iter().find(|file| file.path == path) {
            return Ok(Some(file.text.to_owned()));
        }
        let Some(file) = unless_absent(File::open(self.root.join(path)))? else {
            return Ok(None);
        };
        let mut bytes = Vec::with_capacity(1024);
        file.take(MAX_INPUT as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > MAX_INPUT {
            return Err(io::Error::other("it is larger than 4 MiB"));
        }
        Ok(Some(String::from_utf8_lossy(&bytes).into_owned()))
    }

    /// The trimmed text of a file that a check can do without.
    pub(super) fn text(&self, path: &str) -> Option<String> {
        Some(self.read(path).ok()??.trim().to_owned())
    }

    /// The number in a file that a check can do without.
    pub(super) fn number(&self, path: &str) -> Option<i64> {
        self.text(path)?.parse().ok()
    }

    /// A count that a check depends on, or `None` if there is no such file.
    pub(super) fn count(&self, path: &str) -> io::Result<Option<u64>> {
        let Some(text) = self.read(path)? else {
            return Ok(None);
        };
        let count = text.trim().parse();
        count
            .map(Some)
            .map_err(|_| io::Error::other("it does not hold a number"))
    }

    /// The sorted names in a folder. None if there is no such folder.
    pub(super) fn list(&self, folder: &str) -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        let entries = unless_absent(fs::read_dir(self.root.join(folder)))?;
        for entry in entries.into_iter().flatten() {
            names.push(entry?.file_name().to_string_lossy().into_owned());
        }
        names.sort();
        Ok(names)
    }

    /// Where a path leads, with all its links followed.
    pub(super) fn resolve(&self, path: &str) -> Option<PathBuf> {
        fs::canonicalize(self.root.join(path)).ok()
    }

    /// The mount table. Empty on a system that has none in `proc`.
    pub(super) fn mounts(&self) -> io::Result<Vec<Mount>> {
        // Seen from a container, `self` in the host's `proc` is still the container.
        if self.root != Path::new("/")
            && let Some(table) = self.mounts_of_init()
        {
            return Ok(table);
        }
        Ok(unless_absent(self.read_mounts(mounts::TABLE))?.unwrap_or_default())
    }

    /// The mount table outside the daemon's sandbox, which marks every mount read-only.
    pub(super) fn mounts_of_init(&self) -> Option<Vec<Mount>> {
        self.read_mounts("proc/1/mountinfo").ok()
    }

    /// Leaves out containers' mounts as it goes, since there may be thousands.
    fn read_mounts(&self, table: &str) -> io::Result<Vec<Mount>> {
        let mut kept = Vec::new();
        mounts::for_each_in(&self.root.join(table), |mount| {
            if !mount.belongs_to_container() {
                kept.push(mount);
            }
        })?;
        Ok(kept)
    }

    /// Blocks for as long as the file system does not answer.
    pub(super) fn inodes(&self, mount_point: &Path) -> Result<Inodes, Errno> {
        let relative = mount_point.strip_prefix("/").unwrap_or(mount_point);
        (self.count_inodes)(&self.root.join(relative))
    }

    pub(super) fn run(&self, argv: &[&str], timeout: Duration) -> Result<Output, ProgramError> {
        (self.run_program)(argv, timeout)
    }

    pub(super) fn is_booting(&self) -> bool {
        let uptime = self.text("proc/uptime").unwrap_or_default();
        let seconds = uptime.split(' ').next().unwrap_or_default();
        seconds.parse().is_ok_and(|up: f64| up < BOOT_SECONDS)
    }

    /// Whether the kernel has powered a device down, so that any use would wake it.
    pub(super) fn is_suspended(&self, sysfs_folder: &str) -> bool {
        let status = self.text(&format!("{sysfs_folder}/device/power/runtime_status"));
        status.as_deref() == Some("suspended")
    }
}

fn unless_absent<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        Err(error) => Err(error),
    }
}

fn run_program(argv: &[&str], timeout: Duration) -> Result<Output, ProgramError> {
    let argv: Vec<String> = argv.iter().map(|&word| word.to_owned()).collect();
    let environment = [
        ("LC_ALL".to_owned(), "C".to_owned()),
        ("SYSTEMD_COLORS".to_owned(), "0".to_owned()),
    ];
    match process::run(&argv, &environment, timeout, MAX_INPUT) {
        Ok(finished) if finished.end == End::TimedOut => Err(ProgramError::TimedOut),
        Ok(finished) => Ok(Output {
            succeeded: finished.end == End::Exited(0),
            stdout: finished.stdout,
            stderr: finished.stderr,
        }),
        Err(StartError::NotFound { .. }) => Err(ProgramError::Missing),
        Err(error) => Err(ProgramError::NotStarted(error.to_string())),
    }
}

#[allow(
    clippy::useless_conversion,
    reason = "the C types are 32 or 64 bits wide, by target"
)]
fn count_inodes(path: &Path) -> Result<Inodes, Errno> {
    let figures = nix::sys::statvfs::statvfs(path)?;
    Ok(Inodes {
        total: figures.files().into(),
        free: figures.files_free().into(),
    })
}
