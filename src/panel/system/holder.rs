//! Which process has a port open, for the message about a busy one.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::sys::stat::{major, minor};

use crate::panel::port::Holder;
use crate::text::printable;

pub(crate) fn find(proc: &Path, port: &Path) -> Option<Holder> {
    let pid = locker(proc, port).or_else(|| opener(proc, port))?;
    let process = proc.join(pid.to_string());
    let name = printable(fs::read_to_string(process.join("comm")).ok()?.trim());
    let arguments = fs::read(process.join("cmdline")).unwrap_or_default();
    let is_daemon =
        name == "faceplate" && arguments.split(|&byte| byte == 0).nth(1) == Some(b"run");
    Some(Holder {
        pid,
        name,
        is_daemon,
    })
}

/// Anyone may read the list of locks, so this finds other users' processes too.
fn locker(proc: &Path, port: &Path) -> Option<u32> {
    let node = fs::metadata(port).ok()?;
    let file = format!(
        "{:02x}:{:02x}:{}",
        major(node.dev()),
        minor(node.dev()),
        node.ino()
    );
    fs::read_to_string(proc.join("locks"))
        .ok()?
        .lines()
        .find_map(
            |line| match line.split_whitespace().collect::<Vec<_>>()[..] {
                [_, "FLOCK", _, _, pid, locked, ..] if locked == file => pid.parse().ok(),
                _ => None,
            },
        )
}

/// Only links are read: following one could hang on a dead mount.
fn opener(proc: &Path, port: &Path) -> Option<u32> {
    let port = port.canonicalize().ok()?;
    let has_open = |pid: &u32| {
        let mut files = fs::read_dir(proc.join(format!("{pid}/fd")))
            .into_iter()
            .flatten()
            .flatten();
        files.any(|file| fs::read_link(file.path()).is_ok_and(|path| path == port))
    };
    let pids = fs::read_dir(proc)
        .ok()?
        .flatten()
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    // The newest, since whoever made a pty has it open as well.
    pids.filter(has_open).max()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_holder_is_found_by_its_lock_or_its_open_file() {
        let root = tempfile::tempdir().unwrap();
        let (proc, port) = (
            root.path(),
            root.path().canonicalize().unwrap().join("port"),
        );
        fs::write(&port, "").unwrap();
        for (pid, name, arguments) in [
            ("7", "LCDd\n", "LCDd\0-f\0"),
            ("8", "faceplate\n", "faceplate\0run\0"),
        ] {
            fs::create_dir_all(proc.join(pid).join("fd")).unwrap();
            fs::write(proc.join(pid).join("comm"), name).unwrap();
            fs::write(proc.join(pid).join("cmdline"), arguments).unwrap();
        }
        assert_eq!(find(proc, &port), None);

        std::os::unix::fs::symlink(&port, proc.join("7/fd/3")).unwrap();
        assert_eq!(
            find(proc, &port),
            Some(Holder {
                pid: 7,
                name: "LCDd".into(),
                is_daemon: false
            })
        );

        let node = fs::metadata(&port).unwrap();
        let file = format!(
            "{:02x}:{:02x}:{}",
            major(node.dev()),
            minor(node.dev()),
            node.ino()
        );
        fs::write(
            proc.join("locks"),
            format!("1: FLOCK  ADVISORY  WRITE 8 {file} 0 EOF\n"),
        )
        .unwrap();
        assert_eq!(
            find(proc, &port),
            Some(Holder {
                pid: 8,
                name: "faceplate".into(),
                is_daemon: true
            })
        );
    }
}
