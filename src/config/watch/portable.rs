//! Watching with the `notify` crate, on systems other than Linux. The tests run it on Linux too.
//!
//! kqueue does not say which name in a folder has changed, so any event only leads to a fresh look at the route.
//! Nor does `notify` report there that a file was closed: a save counts as complete once the files are left alone.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;

use notify::{RecommendedWatcher, RecursiveMode, Watcher};

use super::route::{Backend, Event, Route, is_theme};

pub(super) struct NotifyBackend {
    watcher: RecommendedWatcher,
    /// The watcher's thread writes a byte to the other end for each event.
    wakeups: UnixStream,
    watched: Vec<PathBuf>,
    route: Route,
    versions: BTreeMap<PathBuf, Version>,
}

/// Differs whenever a name has come to mean something else, or its file has been changed.
#[derive(PartialEq, Eq)]
enum Version {
    Folder {
        inode: u64,
    },
    File {
        inode: u64,
        size: u64,
        changed_ns: i128,
    },
}

impl NotifyBackend {
    pub(super) fn new() -> io::Result<Self> {
        let (mut sender, wakeups) = UnixStream::pair()?;
        sender.set_nonblocking(true)?;
        wakeups.set_nonblocking(true)?;
        let on_event = move |event: notify::Result<notify::Event>| {
            // Looking at the route reads folders, which must not count as a reason to look again.
            if !event.is_ok_and(|event| event.kind.is_access()) {
                // If the socket is full, the reader has enough to wake it.
                let _ = sender.write(&[0]);
            }
        };
        Ok(Self {
            watcher: notify::recommended_watcher(on_event).map_err(io::Error::other)?,
            wakeups,
            watched: Vec::new(),
            route: Route::default(),
            versions: BTreeMap::new(),
        })
    }
}

fn versions(route: &Route) -> BTreeMap<PathBuf, Version> {
    let mut paths: Vec<_> = route.folders.union(&route.names).cloned().collect();
    for folder in &route.theme_folders {
        let entries = folder.read_dir().into_iter().flatten().flatten();
        paths.extend(entries.map(|it| it.path()).filter(|path| is_theme(path)));
    }
    let mut versions = BTreeMap::new();
    for path in paths {
        let version = match path.symlink_metadata() {
            Ok(found) if found.is_dir() => Version::Folder { inode: found.ino() },
            Ok(found) => Version::File {
                inode: found.ino(),
                size: found.size(),
                changed_ns: i128::from(found.ctime()) * 1_000_000_000
                    + i128::from(found.ctime_nsec()),
            },
            Err(_) => continue,
        };
        versions.insert(path, version);
    }
    versions
}

impl Backend for NotifyBackend {
    fn watch(&mut self, route: &Route) {
        for path in self.watched.drain(..) {
            // It fails if the path is gone, which has removed the watch already.
            let _ = self.watcher.unwatch(&path);
        }
        let mut paths = route.parents();
        paths.extend(route.folders.union(&route.files).map(PathBuf::as_path));
        for path in paths {
            if self
                .watcher
                .watch(path, RecursiveMode::NonRecursive)
                .is_ok()
            {
                self.watched.push(path.to_owned());
            }
        }
        self.route = route.clone();
        self.versions = versions(route);
    }

    fn take_events(&mut self) -> Vec<Event> {
        while let Ok(1..) = self.wakeups.read(&mut [0; 256]) {}
        if versions(&self.route) == self.versions {
            Vec::new()
        } else {
            vec![Event::Changed]
        }
    }
}

impl AsFd for NotifyBackend {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.wakeups.as_fd()
    }
}
