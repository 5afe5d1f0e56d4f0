//! Where the control socket is.

use std::io::ErrorKind;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

const SYSTEM_SOCKET: &str = if cfg!(target_os = "linux") {
    "/run/faceplate/control.sock"
} else {
    "/var/run/faceplate/control.sock"
};
const FOLDER_NAME: &str = "faceplate";
const FILE_NAME: &str = "control.sock";

fn variable(name: &str) -> Option<PathBuf> {
    let value = std::env::var_os(name)?;
    (!value.is_empty()).then(|| value.into())
}

pub(crate) fn named_path() -> Option<PathBuf> {
    variable("FACEPLATE_SOCKET")
}

fn user_path() -> Option<PathBuf> {
    Some(
        variable("XDG_RUNTIME_DIR")?
            .join(FOLDER_NAME)
            .join(FILE_NAME),
    )
}

/// Where `run` listens.
pub(crate) fn daemon_path() -> PathBuf {
    if let Some(path) = named_path() {
        return path;
    }
    if let Some(folder) = variable("RUNTIME_DIRECTORY") {
        return folder.join(FILE_NAME);
    }
    match user_path() {
        Some(path) if !nix::unistd::geteuid().is_root() => path,
        _ => SYSTEM_SOCKET.into(),
    }
}

/// Where the other commands connect: to this user's own daemon if there is one, else to the
/// system's.
pub(super) fn client_path() -> PathBuf {
    named_path()
        .or_else(|| user_path().filter(|path| UnixStream::connect(path).is_ok()))
        .unwrap_or_else(|| SYSTEM_SOCKET.into())
}

/// A running systemd unit.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Instance {
    /// `faceplate`, or `faceplate@NAME`.
    pub unit: String,
    pub socket: PathBuf,
}

/// The daemons whose folders are beside that of `socket`, if `socket` is where a unit would listen.
pub(super) fn instances_beside(socket: &Path) -> Vec<Instance> {
    let folder = socket.parent().filter(|folder| unit_of(folder).is_some());
    let Some(Ok(entries)) = folder.and_then(Path::parent).map(Path::read_dir) else {
        return Vec::new();
    };
    let mut instances = Vec::new();
    for entry in entries.flatten() {
        let socket = entry.path().join(FILE_NAME);
        if let Some(unit) = unit_of(&entry.path())
            && is_listening(&socket)
        {
            instances.push(Instance { unit, socket });
        }
    }
    instances.sort();
    instances
}

/// `faceplate@NAME` has the folder `faceplate-NAME`.
fn unit_of(folder: &Path) -> Option<String> {
    match folder.file_name()?.to_str()?.strip_prefix(FOLDER_NAME)? {
        "" => Some(FOLDER_NAME.into()),
        rest => Some(format!("{FOLDER_NAME}@{}", rest.strip_prefix('-')?)),
    }
}

/// A folder that this user may not enter counts too, as systemd removes it when its unit stops.
fn is_listening(socket: &Path) -> bool {
    match UnixStream::connect(socket) {
        Ok(_) => true,
        Err(error) => error.kind() == ErrorKind::PermissionDenied,
    }
}
