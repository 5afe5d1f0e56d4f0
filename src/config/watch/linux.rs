//! Watching with inotify.
//!
//! The `notify` crate is not used here, for two reasons. It gives all paths the same event mask, so a busy log beside
//! the config would wake the daemon at every write. And it delivers events from another thread, so after reading a
//! file there would be no sure way to ask whether a write overlapped the read.

use std::collections::BTreeMap;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::sys::inotify::{
    AddWatchFlags as Flags, InitFlags, Inotify, InotifyEvent, WatchDescriptor,
};

use super::route::{Backend, Event, Route, is_theme};

const SELF_EVENTS: Flags = Flags::IN_MOVE_SELF.union(Flags::IN_DELETE_SELF);
const NAME_EVENTS: Flags = Flags::IN_CREATE
    .union(Flags::IN_DELETE)
    .union(Flags::IN_MOVE)
    .union(Flags::IN_CLOSE_WRITE);
const FILE_EVENTS: Flags = Flags::IN_MODIFY
    .union(Flags::IN_CLOSE_WRITE)
    .union(Flags::IN_ATTRIB);

pub(super) struct InotifyBackend {
    inotify: Inotify,
    route: Route,
    watches: BTreeMap<WatchDescriptor, PathBuf>,
}

impl InotifyBackend {
    pub(super) fn new() -> io::Result<Self> {
        Ok(Self {
            inotify: Inotify::init(InitFlags::IN_CLOEXEC | InitFlags::IN_NONBLOCK)?,
            route: Route::default(),
            watches: BTreeMap::new(),
        })
    }

    fn translate(&self, event: &InotifyEvent, events: &mut Vec<Event>) {
        if event.mask.contains(Flags::IN_Q_OVERFLOW) {
            events.push(Event::Changed);
        }
        let Some(watched) = self.watches.get(&event.wd) else {
            return;
        };
        let Some(name) = &event.name else {
            events.push(if event.mask.contains(Flags::IN_MODIFY) {
                Event::Writing(watched.clone())
            } else if event.mask.contains(Flags::IN_CLOSE_WRITE) {
                Event::Finished(watched.clone())
            } else {
                Event::Changed
            });
            return;
        };
        let path = watched.join(name);
        let is_in_themes = self.route.theme_folders.contains(watched) && is_theme(&path);
        if !is_in_themes && !self.route.names.contains(&path) {
            return;
        }
        if event.mask.contains(Flags::IN_CREATE) {
            events.push(Event::Changed);
            // Its first writes may come before it has a watch of its own.
            if is_new_file(&path) {
                events.push(Event::Writing(path));
            }
        } else if event.mask.intersects(Flags::IN_DELETE | Flags::IN_MOVE)
            || (event.mask.contains(Flags::IN_CLOSE_WRITE) && path.is_file())
        {
            events.push(Event::Finished(path));
        }
    }
}

/// Whether a name that has just been created is a file that a program has open, rather than a link to an old one.
fn is_new_file(path: &Path) -> bool {
    path.symlink_metadata()
        .is_ok_and(|found| found.is_file() && found.nlink() == 1)
}

impl Backend for InotifyBackend {
    fn watch(&mut self, route: &Route) {
        let mut masks: BTreeMap<&Path, Flags> = BTreeMap::new();
        for path in route.folders.iter().chain(&route.names) {
            masks.insert(path, SELF_EVENTS);
        }
        for folder in route.parents() {
            masks.insert(folder, SELF_EVENTS | NAME_EVENTS);
        }
        for file in &route.files {
            *masks.entry(file).or_insert(SELF_EVENTS) |= FILE_EVENTS;
        }
        let mut watches = BTreeMap::new();
        for (path, mask) in masks {
            if let Ok(watch) = self.inotify.add_watch(path, mask | Flags::IN_DONT_FOLLOW) {
                watches.insert(watch, path.to_owned());
            }
        }
        for old in self.watches.keys() {
            if !watches.contains_key(old) {
                // It fails if the file is gone, which has removed the watch already.
                let _ = self.inotify.rm_watch(*old);
            }
        }
        self.watches = watches;
        self.route = route.clone();
    }

    fn take_events(&mut self) -> Vec<Event> {
        let mut events = Vec::new();
        while let Ok(batch) = self.inotify.read_events() {
            for event in &batch {
                self.translate(event, &mut events);
            }
        }
        events
    }
}

impl AsFd for InotifyBackend {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.inotify.as_fd()
    }
}
