//! Finds the process that has a port, so that a message can name it.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::sys::stat::{major, minor};

use crate::panel::port::Holder;
use crate::text::printable;

/// The process that has locked the port or, failing that, has it open.
pub(in crate::panel::system) fn holder(root: &Path, port: &Path) -> Option<Holder> {
    let proc = root.join("proc");
    if let Some(pid) = lock_owner(&proc, port) {
        return describe(&proc, pid);
    }
    let port = port.canonicalize().ok()?;
    // The newest, since whoever made a pty has it open as well.
    let pid = pids(&proc)
        .filter(|&pid| has_open(&proc, pid, &port))
        .max()?;
    describe(&proc, pid)
}

/// A getty on the port, or the `login` that one has become.
pub(in crate::panel::system) fn login_process(root: &Path, port: &Path) -> Option<Holder> {
    let proc = root.join("proc");
    let port = port.canonicalize().ok()?;
    let device_number = fs::metadata(&port).ok()?.rdev();
    for pid in pids(&proc) {
        let Some(name) = name_of(&proc, pid) else {
            continue;
        };
        if !name.ends_with("getty") && name != "login" {
            continue;
        }
        // Only root may list another user's open files, but anyone may read the controlling terminal.
        if controlling_terminal(&proc, pid) == Some(device_number) || has_open(&proc, pid, &port) {
            return describe(&proc, pid);
        }
    }
    None
}

fn pids(proc: &Path) -> impl Iterator<Item = u32> {
    let entries = fs::read_dir(proc).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok())
}

fn name_of(proc: &Path, pid: u32) -> Option<String> {
    let name = fs::read_to_string(proc.join(format!("{pid}/comm"))).ok()?;
    Some(printable(name.trim()))
}

fn describe(proc: &Path, pid: u32) -> Option<Holder> {
    let name = name_of(proc, pid)?;
    let mut is_daemon = false;
    if name == "faceplate" {
        let arguments = fs::read(proc.join(format!("{pid}/cmdline"))).unwrap_or_default();
        is_daemon = arguments.split(|&byte| byte == 0).nth(1) == Some(b"run");
    }
    Some(Holder {
        pid,
        name,
        is_daemon,
    })
}

/// The device number of the process's controlling terminal, if it has one.
fn controlling_terminal(proc: &Path, pid: u32) -> Option<u64> {
    let stat = fs::read_to_string(proc.join(format!("{pid}/stat"))).ok()?;
    // The name is in parentheses, and may hold anything. After it come state, parent, group, session, terminal.
    let (_, fields) = stat.rsplit_once(')')?;
    let terminal = fields.split_whitespace().nth(4)?.parse().ok()?;
    (terminal != 0).then_some(terminal)
}

/// Anyone may read the list of locks, so this finds other users' processes too.
fn lock_owner(proc: &Path, port: &Path) -> Option<u32> {
    let node = fs::metadata(port).ok()?;
    let file = format!(
        "{:02x}:{:02x}:{}",
        major(node.dev()),
        minor(node.dev()),
        node.ino()
    );
    for line in fs::read_to_string(proc.join("locks")).ok()?.lines() {
        let fields: Vec<_> = line.split_whitespace().collect();
        if let [_, "FLOCK", _, _, pid, locked_file, ..] = fields[..]
            && locked_file == file
        {
            return pid.parse().ok();
        }
    }
    None
}

/// It only reads the links. Following one could hang on a dead mount.
fn has_open(proc: &Path, pid: u32, port: &Path) -> bool {
    let mut files = fs::read_dir(proc.join(format!("{pid}/fd")))
        .into_iter()
        .flatten()
        .flatten();
    files.any(|file| fs::read_link(file.path()).is_ok_and(|path| path == port))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn add_process(root: &Path, pid: u32, name: &str, arguments: &str, terminal: u64) {
        let folder = root.join(format!("proc/{pid}"));
        fs::create_dir_all(folder.join("fd")).unwrap();
        fs::write(folder.join("comm"), format!("{name}\n")).unwrap();
        fs::write(folder.join("cmdline"), arguments).unwrap();
        let stat = format!("{pid} ({name}) S 1 {pid} {pid} {terminal} {pid} 0");
        fs::write(folder.join("stat"), stat).unwrap();
    }

    #[test]
    fn a_holder_is_found_by_its_lock_or_its_open_file() {
        let folder = tempfile::tempdir().unwrap();
        let root = &folder.path().canonicalize().unwrap();
        let port = root.join("port");
        fs::write(&port, "").unwrap();
        add_process(root, 7, "LCDd", "LCDd\0-f\0", 0);
        add_process(root, 8, "faceplate", "faceplate\0run\0", 0);
        assert_eq!(holder(root, &port), None);

        std::os::unix::fs::symlink(&port, root.join("proc/7/fd/3")).unwrap();
        let found = holder(root, &port).unwrap();
        assert_eq!(
            (found.pid, &*found.name, found.is_daemon),
            (7, "LCDd", false)
        );

        let node = fs::metadata(&port).unwrap();
        let file = format!(
            "{:02x}:{:02x}:{}",
            major(node.dev()),
            minor(node.dev()),
            node.ino()
        );
        let lock = format!("1: FLOCK  ADVISORY  WRITE 8 {file} 0 EOF\n");
        fs::write(root.join("proc/locks"), lock).unwrap();
        let found = holder(root, &port).unwrap();
        assert_eq!((found.pid, found.is_daemon), (8, true));
    }

    #[test]
    fn a_getty_is_found_by_its_controlling_terminal() {
        let folder = tempfile::tempdir().unwrap();
        let root = folder.path();
        // Only its device number is looked at.
        let port = Path::new("/dev/null");
        let number = fs::metadata(port).unwrap().rdev();
        add_process(root, 5, "agetty", "", number + 1);
        add_process(root, 6, "sh", "", number);
        assert_eq!(login_process(root, port), None);
        add_process(root, 9, "agetty", "", number);
        assert_eq!(login_process(root, port).unwrap().pid, 9);
    }
}
