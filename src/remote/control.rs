//! The control socket: one line of JSON in, one line out. Both ends are here.
//!
//! The commands are the interface. What goes over the socket is between two copies of the same program.

use std::fs::{self, Permissions};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::time::Duration;

use nix::sys::socket::{self, AddressFamily, Backlog, SockFlag, SockType, UnixAddr};
use serde::{Deserialize, Serialize};

use super::mirror::Mirror;
use super::server::Server;
use super::status::Status;
use crate::safety::alerts::{Level, MAX_TEXT};

pub(crate) const MAX_CLIENTS: usize = 64;
const MAX_REQUEST: usize = 4096;
const MAX_REPLY: u64 = 16 << 20;
const MAX_ID: usize = 64;
const SYSTEM_DIRECTORY: &str = "/run/faceplate";
const FILE_NAME: &str = "control.sock";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "command", rename_all = "lowercase")]
pub(crate) enum Request {
    Status,
    /// Answered once the mirror's serial is not `after`.
    Mirror {
        after: Option<u64>,
    },
    Key {
        key: String,
    },
    Notify {
        text: String,
        level: Level,
        ttl_seconds: Option<f64>,
        id: Option<String>,
    },
    Clear {
        id: String,
    },
    Locate {
        on: bool,
        ttl_seconds: Option<f64>,
    },
    Reload,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Reply {
    Done,
    Status(Box<Status>),
    Mirror(Box<Mirror>),
    Notified {
        id: String,
    },
    Cleared {
        found: bool,
    },
    Reloaded {
        warnings: Vec<String>,
    },
    /// Why the old config stays.
    BadConfig(String),
    Error(String),
}

impl Request {
    pub(crate) fn parse(line: &[u8]) -> Result<Self, String> {
        let request: Self = serde_json::from_slice(line)
            .map_err(|error| format!("this is not a request that faceplate knows: {error}"))?;
        request.check().map(|()| request)
    }

    pub(crate) fn check(&self) -> Result<(), String> {
        match self {
            Self::Notify { text, .. } if text.trim().is_empty() => {
                Err("the message is empty: give some text".into())
            }
            Self::Notify { text, .. } if text.chars().count() > MAX_TEXT => Err(format!(
                "a message may have {MAX_TEXT} characters at most: shorten it"
            )),
            Self::Notify { id: Some(id), .. } | Self::Clear { id }
                if !(1..=MAX_ID).contains(&id.chars().count()) =>
            {
                Err(format!("an id has 1 to {MAX_ID} characters"))
            }
            Self::Notify { ttl_seconds, .. } | Self::Locate { ttl_seconds, .. } => {
                ttl(*ttl_seconds).map(drop)
            }
            _ => Ok(()),
        }
    }
}

pub(crate) fn ttl(seconds: Option<f64>) -> Result<Option<Duration>, String> {
    let valid = |seconds| {
        Duration::try_from_secs_f64(seconds)
            .ok()
            .filter(|ttl| !ttl.is_zero() && *ttl <= crate::duration::LONGEST)
    };
    seconds
        .map(|seconds| {
            valid(seconds)
                .ok_or_else(|| "the time to live must be above zero, and a year at most".to_owned())
        })
        .transpose()
}

fn variable(name: &str) -> Option<PathBuf> {
    std::env::var_os(name)
        .filter(|value| !value.is_empty())
        .map(PathBuf::from)
}

pub(crate) fn named_path() -> Option<PathBuf> {
    variable("FACEPLATE_SOCKET")
}

fn user_path() -> Option<PathBuf> {
    variable("XDG_RUNTIME_DIR").map(|directory| directory.join("faceplate").join(FILE_NAME))
}

/// Where `run` listens.
pub(crate) fn daemon_path() -> PathBuf {
    let unprivileged = || user_path().filter(|_| !nix::unistd::geteuid().is_root());
    let service = || variable("RUNTIME_DIRECTORY").map(|directory| directory.join(FILE_NAME));
    named_path()
        .or_else(service)
        .or_else(unprivileged)
        .unwrap_or_else(|| Path::new(SYSTEM_DIRECTORY).join(FILE_NAME))
}

/// Where the other commands call: this user's own daemon if there is one, else the system's.
fn client_path() -> PathBuf {
    named_path()
        .or_else(|| user_path().filter(|path| UnixStream::connect(path).is_ok()))
        .unwrap_or_else(|| Path::new(SYSTEM_DIRECTORY).join(FILE_NAME))
}

fn line(value: &impl Serialize) -> Vec<u8> {
    let mut line = serde_json::to_vec(value).unwrap_or_default();
    line.push(b'\n');
    line
}

pub(crate) fn serve(
    path: &Path,
    answer: impl Fn(Request) -> Reply + Send + Sync + 'static,
) -> Result<Server, String> {
    let start = || {
        let listener = listen(path)?;
        let socket = listener.try_clone()?.into();
        let accept = move || {
            listener
                .accept()
                .and_then(|(stream, _)| stream.set_nonblocking(true).map(|()| stream.into()))
        };
        let refusal = line(&Reply::Error(format!(
            "the daemon already has {MAX_CLIENTS} clients; try again"
        )));
        Server::start(socket, accept, MAX_CLIENTS, refusal, move |mut client| {
            let request = client.request(MAX_REQUEST, |bytes| bytes.contains(&b'\n'));
            let request = request.and_then(|bytes| {
                Request::parse(
                    bytes
                        .split(|&byte| byte == b'\n')
                        .next()
                        .unwrap_or_default(),
                )
            });
            client.answer(&line(&request.map_or_else(Reply::Error, &answer)));
        })
    };
    let explain = |error: io::Error| {
        format!(
            "{}: {error}; set FACEPLATE_SOCKET to a free path that this user can write",
            path.display()
        )
    };
    start()
        .map(|server| server.at_file(path.to_owned()))
        .map_err(explain)
}

fn listen(path: &Path) -> io::Result<UnixListener> {
    match path.symlink_metadata() {
        Ok(found) if !found.file_type().is_socket() => {
            return Err(io::Error::other("something else is there"));
        }
        Ok(_) => match UnixStream::connect(path) {
            Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path)?,
            _ => return Err(io::Error::other("another faceplate is listening there")),
        },
        Err(_) => path.parent().map_or(Ok(()), fs::create_dir_all)?,
    }
    // Nobody can connect before `listen`, and by then only owner and group may.
    let fd = socket::socket(
        AddressFamily::Unix,
        SockType::Stream,
        SockFlag::SOCK_CLOEXEC,
        None,
    )?;
    socket::bind(fd.as_raw_fd(), &UnixAddr::new(path)?)?;
    fs::set_permissions(path, Permissions::from_mode(0o660))?;
    socket::listen(&fd, Backlog::new(128)?)?;
    Ok(fd.into())
}

/// Puts one request to the running daemon. A `Reply::Error` is the daemon's answer; `Err` is the lack of one.
pub(crate) fn call(request: &Request) -> Result<Reply, String> {
    let path = client_path();
    let mut stream = UnixStream::connect(&path).map_err(|error| match error.kind() {
        ErrorKind::PermissionDenied => format!("not allowed to use {}: run this as root, or join the `faceplate` group", path.display()),
        ErrorKind::NotFound | ErrorKind::ConnectionRefused => {
            format!("faceplate is not running at {}: start it (`systemctl start faceplate`), or set FACEPLATE_SOCKET to its socket", path.display())
        }
        _ => format!("cannot reach {}: {error}; check FACEPLATE_SOCKET", path.display()),
    })?;
    // A daemon that refuses has already answered and hung up, so a failed write is no reason not to read.
    let _ = stream.write_all(&line(request));
    let mut reply = Vec::new();
    stream
        .set_read_timeout(Some(Duration::from_secs(12)))
        .and_then(|()| BufReader::new(stream.take(MAX_REPLY)).read_until(b'\n', &mut reply))
        .map_err(|error| {
            format!(
                "the daemon at {} did not answer ({error}); see its log",
                path.display()
            )
        })?;
    serde_json::from_slice(&reply).map_err(|_| {
        format!(
            "no proper answer from {}; if faceplate was upgraded, restart it",
            path.display()
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requests_past_a_limit_are_refused_with_the_limit() {
        let notify = |rest: &str| {
            Request::parse(format!(r#"{{"command":"notify","level":"info",{rest}}}"#).as_bytes())
        };
        assert!(notify(r#""text":"a","ttl_seconds":1"#).is_ok());
        assert!(
            notify(&format!(r#""text":"{}""#, "é".repeat(257)))
                .unwrap_err()
                .contains("256 characters")
        );
        assert!(
            notify(r#""text":"a","ttl_seconds":1e300"#)
                .unwrap_err()
                .contains("a year at most")
        );
        assert!(
            notify(r#""text":"a","id":"""#)
                .unwrap_err()
                .contains("1 to 64")
        );
    }

    #[test]
    fn only_a_dead_socket_is_replaced() {
        let directory = tempfile::tempdir().unwrap();
        let (path, other) = (directory.path().join("s"), directory.path().join("file"));
        let live = listen(&path).unwrap();
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o660);
        assert!(
            listen(&path)
                .unwrap_err()
                .to_string()
                .contains("another faceplate")
        );
        socket::shutdown(live.as_raw_fd(), socket::Shutdown::Both).unwrap();
        assert!(listen(&path).is_ok());
        fs::write(&other, "precious").unwrap();
        assert!(listen(&other).is_err());
        assert_eq!(fs::read_to_string(other).unwrap(), "precious");
    }
}
