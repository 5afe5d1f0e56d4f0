//! The daemon's end of the control socket.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use nix::sys::socket::{self, AddressFamily, Backlog, SockFlag, SockType, UnixAddr};

use super::messages::{Reply, Request, json_line};
use crate::remote::server::{Client, Endpoint, Listener, Server};

pub(crate) const MAX_CLIENTS: usize = 64;
const MAX_REQUEST: usize = 4096;

#[derive(Debug, thiserror::Error)]
#[error("{path}: {source}; set FACEPLATE_SOCKET to a free path that this user can write")]
pub(crate) struct ListenError {
    path: PathBuf,
    source: io::Error,
}

/// `answer` runs on each client's own thread, so it may wait.
pub(crate) fn serve(
    path: &Path,
    answer: impl Fn(Request) -> Reply + Send + Sync + 'static,
) -> Result<Server, ListenError> {
    start(path, answer).map_err(|source| ListenError {
        path: path.to_owned(),
        source,
    })
}

fn start(
    path: &Path,
    answer: impl Fn(Request) -> Reply + Send + Sync + 'static,
) -> io::Result<Server> {
    let socket = bind(path)?;
    let busy = format!("the daemon already has {MAX_CLIENTS} clients; try again");
    let listener = Listener {
        endpoint: Endpoint::Unix(path.to_owned()),
        socket: socket.try_clone()?.into(),
        accept: move || {
            let (stream, _) = socket.accept()?;
            stream.set_nonblocking(true)?;
            Ok(stream.into())
        },
        max_clients: MAX_CLIENTS,
        busy_reply: json_line(&Reply::Error(busy)),
    };
    listener.start(move |mut client| {
        let reply = reply_to(&mut client, &answer);
        client.write_reply(&json_line(&reply));
    })
}

fn reply_to(client: &mut Client, answer: impl Fn(Request) -> Reply) -> Reply {
    let bytes = match client.read_request(MAX_REQUEST, |bytes| bytes.contains(&b'\n')) {
        Ok(bytes) => bytes,
        Err(error) => return Reply::Error(error.to_string()),
    };
    let line = bytes.split(|&byte| byte == b'\n').next();
    match Request::parse(line.unwrap_or_default()) {
        Ok(request) => answer(request),
        Err(error) => Reply::Error(error.to_string()),
    }
}

/// Replaces a socket that nobody listens on, and nothing else.
fn bind(path: &Path) -> io::Result<UnixListener> {
    match path.symlink_metadata() {
        Ok(found) if !found.file_type().is_socket() => {
            return Err(io::Error::other("something else is there"));
        }
        Ok(_) => match UnixStream::connect(path) {
            Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path)?,
            _ => return Err(io::Error::other("another faceplate is listening there")),
        },
        Err(_) => {
            if let Some(folder) = path.parent() {
                fs::create_dir_all(folder)?;
            }
        }
    }
    // Nobody can connect before `listen`, and by then only owner and group may.
    let flags = SockFlag::SOCK_CLOEXEC;
    let fd = socket::socket(AddressFamily::Unix, SockType::Stream, flags, None)?;
    socket::bind(fd.as_raw_fd(), &UnixAddr::new(path)?)?;
    fs::set_permissions(path, Permissions::from_mode(0o660))?;
    socket::listen(&fd, Backlog::new(128)?)?;
    Ok(fd.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_dead_socket_is_replaced() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("s");
        let live = bind(&path).unwrap();
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o660);
        let error = bind(&path).unwrap_err();
        assert!(error.to_string().contains("another faceplate"));
        socket::shutdown(live.as_raw_fd(), socket::Shutdown::Both).unwrap();
        assert!(bind(&path).is_ok());

        let other = directory.path().join("file");
        fs::write(&other, "precious").unwrap();
        assert!(bind(&other).is_err());
        assert_eq!(fs::read_to_string(other).unwrap(), "precious");
    }
}
