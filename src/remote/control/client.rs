//! The end of the control socket that the commands use.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::Duration;

use super::messages::{Reply, Request, json_line};
use super::paths::{Instance, client_path, instances_beside};

const MAX_REPLY: u64 = 16 << 20;
/// Longer than the daemon's own time-outs, so that its explanation arrives first.
const REPLY_TIMEOUT: Duration = Duration::from_secs(12);
const START_COMMAND: &str = if cfg!(target_os = "linux") {
    "systemctl start faceplate"
} else {
    "service faceplate start"
};

/// Why a request got no reply.
#[derive(Debug, thiserror::Error)]
pub(crate) enum CallError {
    #[error("not allowed to use {socket}: run this as root, or join the `faceplate` group")]
    NotAllowed { socket: PathBuf },
    #[error(
        "faceplate is not running at {socket}: start it (`{START_COMMAND}`), or set FACEPLATE_SOCKET to its socket"
    )]
    NotRunning { socket: PathBuf },
    #[error(
        "faceplate is not running at {socket}, but it is as the units below. Set FACEPLATE_SOCKET to choose one:{}",
        list(.instances)
    )]
    OnlyOtherInstances {
        socket: PathBuf,
        instances: Vec<Instance>,
    },
    #[error("cannot reach {socket}: {source}; check FACEPLATE_SOCKET")]
    Unreachable { socket: PathBuf, source: io::Error },
    #[error("the daemon at {socket} did not answer ({source}); see its log")]
    NoReply { socket: PathBuf, source: io::Error },
    #[error("cannot understand the answer from {socket}; if faceplate was upgraded, restart it")]
    BadReply { socket: PathBuf },
}

fn list(instances: &[Instance]) -> String {
    let line = |Instance { unit, socket }: &Instance| {
        format!("\n  {unit}: FACEPLATE_SOCKET={}", socket.display())
    };
    instances.iter().map(line).collect()
}

/// Sends one request to the running daemon. If the daemon refuses it, that is
/// `Ok(Reply::Error(…))`.
pub(crate) fn call(request: &Request) -> Result<Reply, CallError> {
    call_at(client_path(), request)
}

/// Sends the request to the daemon that `call` reaches, and to every other instance.
pub(crate) fn call_every_daemon(request: &Request) -> Vec<Result<Reply, CallError>> {
    let first = client_path();
    let mut sockets = vec![first.clone()];
    for instance in instances_beside(&first) {
        if instance.socket != first {
            sockets.push(instance.socket);
        }
    }
    sockets
        .into_iter()
        .map(|socket| call_at(socket, request))
        .collect()
}

fn call_at(socket: PathBuf, request: &Request) -> Result<Reply, CallError> {
    let stream = match UnixStream::connect(&socket) {
        Ok(stream) => stream,
        Err(error) => return Err(connect_error(socket, error)),
    };
    match exchange(stream, request) {
        Ok(reply) => serde_json::from_slice(&reply).map_err(|_| CallError::BadReply { socket }),
        Err(source) => Err(CallError::NoReply { socket, source }),
    }
}

fn connect_error(socket: PathBuf, source: io::Error) -> CallError {
    match source.kind() {
        ErrorKind::PermissionDenied => CallError::NotAllowed { socket },
        ErrorKind::NotFound | ErrorKind::ConnectionRefused => {
            let instances = instances_beside(&socket);
            if instances.is_empty() {
                CallError::NotRunning { socket }
            } else {
                CallError::OnlyOtherInstances { socket, instances }
            }
        }
        _ => CallError::Unreachable { socket, source },
    }
}

fn exchange(mut stream: UnixStream, request: &Request) -> io::Result<Vec<u8>> {
    // A busy daemon has already answered and hung up, so a failed write is no reason not to read.
    let _ = stream.write_all(&json_line(request));
    stream.set_read_timeout(Some(REPLY_TIMEOUT))?;
    let mut reply = Vec::new();
    BufReader::new(stream.take(MAX_REPLY)).read_until(b'\n', &mut reply)?;
    Ok(reply)
}
