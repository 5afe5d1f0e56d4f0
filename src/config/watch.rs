//! Noticing that the config or a theme has been saved, in place or by rename.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::inotify::{AddWatchFlags as Flags, InitFlags, Inotify, WatchDescriptor};

/// Editors save in several steps, and scripts write a file in several appends.
const SETTLE: Duration = Duration::from_millis(300);
/// After this long, a write that was never closed no longer holds a reload back.
const LONGEST_WRITE: Duration = Duration::from_secs(60);

enum Watched {
    File,
    /// The names in it that matter.
    Directory(Vec<OsString>),
    Themes,
}

pub(crate) struct Watcher {
    inotify: Inotify,
    files: Vec<PathBuf>,
    watched: BTreeMap<WatchDescriptor, Watched>,
    /// When a program last wrote to each file that it has not closed yet: a theme by name, the config by none.
    open_writes: BTreeMap<OsString, Instant>,
    settles_at: Option<Instant>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Change {
    Saved,
    /// The caller's own descriptor has something to read.
    Other,
}

impl Watcher {
    /// `files` need not exist yet.
    pub(crate) fn new(files: Vec<PathBuf>) -> io::Result<Self> {
        let inotify = Inotify::init(InitFlags::IN_CLOEXEC | InitFlags::IN_NONBLOCK)?;
        let mut watcher = Self {
            inotify,
            files,
            watched: BTreeMap::new(),
            open_writes: BTreeMap::new(),
            settles_at: None,
        };
        watcher.renew();
        Ok(watcher)
    }

    /// Whether what is on disk may be only part of a file.
    pub(crate) fn is_being_written(&mut self) -> bool {
        self.take_events();
        self.open_writes
            .retain(|_, at| at.elapsed() < LONGEST_WRITE);
        !self.open_writes.is_empty()
    }

    pub(crate) fn wait(&mut self, other: Option<BorrowedFd<'_>>) -> Change {
        loop {
            self.take_events();
            if self
                .settles_at
                .take_if(|at| *at <= Instant::now())
                .is_some()
                && !self.is_being_written()
            {
                return Change::Saved;
            }
            let left = self.settles_at.map(|at| {
                crate::process::poll_timeout(at.saturating_duration_since(Instant::now()))
            });
            let mut ready: Vec<_> = other
                .into_iter()
                .chain([self.inotify.as_fd()])
                .map(|fd| PollFd::new(fd, PollFlags::POLLIN))
                .collect();
            if poll(&mut ready, left.unwrap_or(PollTimeout::NONE)).is_ok()
                && other.is_some()
                && ready[0].any() == Some(true)
            {
                return Change::Other;
            }
        }
    }

    fn take_events(&mut self) {
        let mut moved = false;
        while let Ok(events) = self.inotify.read_events() {
            for event in events {
                let name = event.name.unwrap_or_default();
                let matters = match self.watched.get(&event.wd) {
                    Some(Watched::Directory(names)) => names.contains(&name),
                    Some(Watched::Themes) => is_theme(Path::new(&name)),
                    Some(Watched::File) => true,
                    None => event.mask.contains(Flags::IN_Q_OVERFLOW),
                };
                let in_themes = matches!(self.watched.get(&event.wd), Some(Watched::Themes));
                let file = if in_themes || name == "themes" {
                    name.clone()
                } else {
                    OsString::new()
                };
                if matters && event.mask.contains(Flags::IN_MODIFY) {
                    self.open_writes.insert(file, Instant::now());
                } else if matters {
                    moved = true;
                    if !event.mask.intersects(Flags::IN_ATTRIB | Flags::IN_CREATE) {
                        self.open_writes.remove(&file);
                    }
                    self.settles_at = Some(Instant::now() + SETTLE);
                    // A file that has only just been made is still open, whether or not its first write was seen.
                    if event.mask.contains(Flags::IN_CREATE) && self.is_new_file(&name) {
                        self.open_writes.insert(file, Instant::now());
                    }
                }
            }
        }
        if moved {
            self.renew();
        }
    }

    fn is_new_file(&self, name: &OsString) -> bool {
        let places = self.files.iter().flat_map(|file| {
            [
                file.with_file_name(name),
                file.with_file_name("themes").join(name),
            ]
        });
        places
            .filter_map(|path| path.symlink_metadata().ok())
            .any(|found| found.is_file() && std::os::unix::fs::MetadataExt::nlink(&found) == 1)
    }

    /// A rename leaves a watch on the old file, and a new link or folder has none yet.
    fn renew(&mut self) {
        let saves = Flags::IN_CLOSE_WRITE | Flags::IN_MOVE | Flags::IN_CREATE | Flags::IN_DELETE;
        let mut watched = BTreeMap::new();
        for file in &self.files {
            let themes = file.with_file_name("themes");
            for path in [
                Some(file.clone()),
                file.canonicalize().ok(),
                Some(themes.clone()),
            ]
            .into_iter()
            .flatten()
            {
                // The nearest folder that exists, for the name in it that leads to the file.
                let found = path.ancestors().find_map(|step| {
                    let parent = step.parent().map(|parent| {
                        if parent.as_os_str().is_empty() {
                            Path::new(".")
                        } else {
                            parent
                        }
                    })?;
                    Some((
                        self.inotify.add_watch(parent, saves).ok()?,
                        step.file_name()?,
                    ))
                });
                if let Some((watch, name)) = found
                    && let Watched::Directory(names) = watched
                        .entry(watch)
                        .or_insert(Watched::Directory(Vec::new()))
                {
                    names.push(name.to_owned());
                }
            }
            // Only these are watched for writes, so that a busy log beside the config wakes nobody.
            for (path, kind) in [(file, Watched::File), (&themes, Watched::Themes)] {
                if let Ok(watch) = self
                    .inotify
                    .add_watch(path, saves | Flags::IN_MODIFY | Flags::IN_ATTRIB)
                {
                    watched.insert(watch, kind);
                }
            }
        }
        for old in self.watched.keys().filter(|old| !watched.contains_key(old)) {
            let _ = self.inotify.rm_watch(*old);
        }
        self.watched = watched;
    }
}

fn is_theme(name: &Path) -> bool {
    name.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}
