//! Every folder, link and file that the config and its themes are reached through, and how they are watched.

use std::collections::BTreeSet;
use std::os::fd::AsFd;
use std::path::{Component, Path, PathBuf};

/// Linux follows no more in one path. It also ends a loop of links.
const MAX_LINKS: usize = 40;
/// Theme files past this many are still seen when they are saved, but links among them are not followed.
const MAX_THEMES: usize = 256;

/// An operating system's way of watching a `Route`. Its descriptor is readable while it has events.
pub(super) trait Backend: AsFd + Send {
    /// Replaces the route that is being watched. Whatever cannot be watched is skipped.
    fn watch(&mut self, route: &Route);

    /// Does not wait.
    fn take_events(&mut self) -> Vec<Event>;
}

#[derive(Debug)]
#[cfg_attr(
    not(target_os = "linux"),
    expect(dead_code, reason = "only Linux reports open files")
)]
pub(super) enum Event {
    /// A program has written to this file, and still has it open.
    Writing(PathBuf),
    /// This file has been closed, replaced or removed.
    Finished(PathBuf),
    Changed,
}

/// All paths in it are absolute, and have no link before their last name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Route {
    /// Ordinary folders on the way. They matter only if they are themselves moved or removed.
    pub folders: BTreeSet<PathBuf>,
    /// Names that can be replaced or created: each link, the end of each path, and the first name that is missing.
    pub names: BTreeSet<PathBuf>,
    /// The config and theme files themselves.
    pub files: BTreeSet<PathBuf>,
    /// Any `.toml` file that appears in one of these is a theme.
    pub theme_folders: BTreeSet<PathBuf>,
}

impl Route {
    pub(super) fn to(configs: &[PathBuf]) -> Self {
        let mut route = Self::default();
        for config in configs {
            route.add_file(config);
            route.add_themes(&config.with_file_name("themes"));
        }
        route
    }

    fn add_file(&mut self, path: &Path) {
        // Not a device: with `--config /dev/null`, every program's writes would count as saves.
        if let Some(file) = self.walk(path)
            && file.is_file()
        {
            self.files.insert(file);
        }
    }

    fn add_themes(&mut self, path: &Path) {
        let Some(folder) = self.walk(path) else {
            return;
        };
        let Ok(entries) = folder.read_dir() else {
            return;
        };
        let paths = entries.flatten().map(|entry| entry.path());
        for theme in paths.filter(|path| is_theme(path)).take(MAX_THEMES) {
            self.add_file(&theme);
        }
        self.theme_folders.insert(folder);
    }

    /// Follows `path` name by name, as the kernel does, and records each step. Returns where it ends, if that exists.
    fn walk(&mut self, path: &Path) -> Option<PathBuf> {
        // A relative path is opened from the working folder, wherever that has been moved to.
        let mut reached = if path.is_relative() {
            std::env::current_dir().ok()?
        } else {
            PathBuf::new()
        };
        let mut remaining = path.to_owned();
        let mut links = 0;
        loop {
            let mut components = remaining.components();
            let Some(first) = components.next() else {
                self.names.insert(reached.clone());
                return Some(reached);
            };
            let mut rest = components.as_path().to_owned();
            match first {
                Component::Prefix(_) | Component::RootDir => reached = "/".into(),
                Component::CurDir => {}
                Component::ParentDir => _ = reached.pop(),
                Component::Normal(name) => {
                    let step = reached.join(name);
                    if let Ok(target) = step.read_link() {
                        self.names.insert(step);
                        links += 1;
                        rest = target.join(rest);
                    } else if step.is_dir() {
                        self.folders.insert(step.clone());
                        reached = step;
                    } else if step.exists() && rest.as_os_str().is_empty() {
                        reached = step;
                    } else {
                        self.names.insert(step);
                        return None;
                    }
                }
            }
            if links > MAX_LINKS {
                return None;
            }
            remaining = rest;
        }
    }

    /// The folders in which a name of the route can come or go.
    pub(super) fn parents(&self) -> BTreeSet<&Path> {
        let of_names = self.names.iter().filter_map(|name| name.parent());
        let of_themes = self.theme_folders.iter().map(PathBuf::as_path);
        of_names.chain(of_themes).collect()
    }
}

pub(super) fn is_theme(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
}
