//! Each way of changing a config, with this system's backend and with the portable one.

use std::fs;
use std::os::fd::AsFd;
use std::os::unix::fs::symlink;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::thread;

use super::portable::NotifyBackend;
use super::*;

/// A scratch folder, and a watcher on a config in it.
struct Scene {
    root: PathBuf,
    watcher: Option<Watcher>,
    portable: bool,
}

fn with_each_backend(test: impl Fn(&mut Scene) + Sync) {
    thread::scope(|scope| {
        for portable in [false, true] {
            let test = &test;
            scope.spawn(move || {
                let folder = tempfile::tempdir().unwrap();
                test(&mut Scene {
                    root: folder.path().to_owned(),
                    watcher: None,
                    portable,
                });
            });
        }
    });
}

impl Scene {
    fn path(&self, name: &str) -> PathBuf {
        let path = self.root.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    /// Makes the file longer each time, as two saves may have the same time stamp.
    fn write(&self, name: &str) {
        let path = self.path(name);
        let old = fs::read_to_string(&path).unwrap_or_default();
        fs::write(path, old + "# saved\n").unwrap();
    }

    /// Renames a new link over `name`, as deploy tools do.
    fn link(&self, name: &str, target: impl AsRef<Path>) {
        let draft = self.path("new-link");
        symlink(target, &draft).unwrap();
        fs::rename(draft, self.path(name)).unwrap();
    }

    fn watch(&mut self, config: &str) {
        let configs = vec![self.root.join(config)];
        self.watcher = Some(if self.portable {
            Watcher::with(Box::new(NotifyBackend::new().unwrap()), configs)
        } else {
            Watcher::new(configs).unwrap()
        });
    }

    #[track_caller]
    fn expect_save(&mut self) {
        let (give_up, interrupt) = UnixStream::pair().unwrap();
        let (_done, waiting) = crossbeam_channel::bounded::<()>(0);
        thread::spawn(move || {
            let _ = waiting.recv_timeout(Duration::from_secs(60));
            drop(give_up);
        });
        let watcher = self.watcher.as_mut().unwrap();
        let wakeup = watcher.wait(Some(interrupt.as_fd()));
        assert_eq!(wakeup, Wakeup::Saved, "portable: {}", self.portable);
    }

    #[track_caller]
    fn expect_nothing(&mut self) {
        let watcher = self.watcher.as_mut().unwrap();
        assert!(!watcher.is_being_written());
        assert_eq!(watcher.settles_at, None, "portable: {}", self.portable);
    }
}

#[test]
fn a_swapped_link_is_followed_and_so_are_later_saves() {
    with_each_backend(|scene| {
        scene.write("v1/etc/config.toml");
        scene.write("v2/etc/config.toml");
        scene.link("current", "v1");
        scene.watch("current/etc/config.toml");
        scene.link("current", scene.path("v2"));
        scene.expect_save();
        scene.write("v1/etc/config.toml");
        scene.write("v2/etc/unrelated.log");
        scene.expect_nothing();
        scene.write("v2/etc/config.toml");
        scene.expect_save();
    });
}

#[test]
fn a_link_that_another_link_leads_through_is_followed() {
    with_each_backend(|scene| {
        // The layout of a Kubernetes ConfigMap.
        scene.write("map/..v1/config.toml");
        scene.write("map/..v2/config.toml");
        scene.link("map/..data", "..v1");
        scene.link("map/config.toml", "..data/config.toml");
        scene.link("etc/config.toml", "../map/config.toml");
        scene.watch("etc/config.toml");
        scene.link("map/..data", "..v2");
        scene.expect_save();
    });
}

#[test]
fn links_to_themes_are_followed() {
    with_each_backend(|scene| {
        scene.write("etc/config.toml");
        scene.write("store/a/night.toml");
        scene.write("store/b/night.toml");
        scene.link("store/current", "a");
        scene.link("set1/mine.toml", "../store/current/night.toml");
        scene.write("set2/mine.toml");
        scene.link("themes", "set1");
        scene.link("etc/themes", "../themes");
        scene.watch("etc/config.toml");
        scene.link("store/current", "b");
        scene.expect_save();
        scene.write("store/b/night.toml");
        scene.expect_save();
        scene.link("themes", "set2");
        scene.expect_save();
        scene.write("set2/new.toml");
        scene.expect_save();
    });
}

#[test]
fn a_folder_that_is_renamed_away_and_made_again_is_followed() {
    with_each_backend(|scene| {
        scene.write("app/etc/config.toml");
        scene.watch("app/etc/config.toml");
        fs::rename(scene.path("app"), scene.path("old")).unwrap();
        scene.expect_save();
        scene.write("app/etc/config.toml");
        scene.expect_save();
        scene.write("app/etc/config.toml");
        scene.expect_save();
    });
}

#[test]
fn a_loop_of_links_is_watched_until_it_is_repaired() {
    with_each_backend(|scene| {
        scene.link("a", "b");
        scene.link("b", "a");
        scene.write("v1/config.toml");
        scene.watch("a/config.toml");
        scene.link("b", "v1");
        scene.expect_save();
    });
}

#[test]
#[cfg(target_os = "linux")]
fn an_open_file_holds_a_reload_back_until_it_is_closed_or_swapped_out() {
    use std::io::Write;

    let folder = tempfile::tempdir().unwrap();
    let mut scene = Scene {
        root: folder.path().to_owned(),
        watcher: None,
        portable: false,
    };
    scene.write("v1/config.toml");
    scene.write("v2/config.toml");
    scene.link("current", "v1");
    scene.watch("current/config.toml");
    let start_writing = |scene: &mut Scene, name: &str| {
        let mut file = fs::File::create(scene.path(name)).unwrap();
        file.write_all(b"# half").unwrap();
        assert!(scene.watcher.as_mut().unwrap().is_being_written());
        file
    };
    let _abandoned = start_writing(&mut scene, "v1/config.toml");
    scene.link("current", "v2");
    scene.expect_save();
    drop(start_writing(&mut scene, "v2/config.toml"));
    scene.expect_save();
}
