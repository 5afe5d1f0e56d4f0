//! The HTTP server for `/metrics`.
//!
//! It needs only the first two words of a request, which takes less code than calling an HTTP
//! parser. A parser would also refuse the bare `GET /metrics` that scripts send through `nc`.

mod exposition;

use std::io;
use std::net::{SocketAddr, TcpListener};

use self::exposition::exposition;
use super::server::{Endpoint, Listener, Server};
use super::status::Status;

const MAX_CLIENTS: usize = 32;
const MAX_REQUEST: usize = 8192;
const HEADERS: &str = "Content-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
    Allow: GET, HEAD\r\nConnection: close";

#[derive(Debug, thiserror::Error)]
#[error("cannot listen on {address}: {source}; change `listen` under [prometheus]")]
pub(crate) struct ListenError {
    address: SocketAddr,
    source: io::Error,
}

/// `status` runs on each client's own thread, and gives `None` if the daemon does not answer.
pub(crate) fn serve(
    address: SocketAddr,
    status: impl Fn() -> Option<Status> + Send + Sync + 'static,
) -> Result<Server, ListenError> {
    start(address, status).map_err(|source| ListenError { address, source })
}

fn start(
    address: SocketAddr,
    status: impl Fn() -> Option<Status> + Send + Sync + 'static,
) -> io::Result<Server> {
    let socket = TcpListener::bind(address)?;
    let listener = Listener {
        endpoint: Endpoint::Tcp(address),
        socket: socket.try_clone()?.into(),
        accept: move || {
            let (stream, _) = socket.accept()?;
            stream.set_nonblocking(true)?;
            Ok(stream.into())
        },
        max_clients: MAX_CLIENTS,
        busy_reply: response("503 Service Unavailable", "too many clients\n").into(),
    };
    listener.start(move |mut client| {
        let reply = match client.read_request(MAX_REQUEST, has_blank_line) {
            Ok(request) => answer(&String::from_utf8_lossy(&request), &status),
            Err(error) => response("400 Bad Request", &format!("{error}\n")),
        };
        client.write_reply(reply.as_bytes());
    })
}

fn has_blank_line(bytes: &[u8]) -> bool {
    bytes.windows(2).any(|end| end == b"\n\n") || bytes.windows(3).any(|end| end == b"\n\r\n")
}

fn answer(request: &str, status: impl Fn() -> Option<Status>) -> String {
    let mut words = request.split_whitespace();
    let method = words.next();
    let path = words.next().and_then(|target| target.split('?').next());
    let (code, body) = match (method, path) {
        (Some("GET" | "HEAD"), Some("/metrics")) => match status() {
            Some(status) => ("200 OK", exposition(&status)),
            None => (
                "503 Service Unavailable",
                "the daemon is stuck or stopping\n".into(),
            ),
        },
        (Some("GET" | "HEAD"), _) => ("404 Not Found", "there is only /metrics\n".into()),
        _ => ("405 Method Not Allowed", "use GET /metrics\n".into()),
    };
    if method == Some("HEAD") {
        head(code, &body)
    } else {
        response(code, &body)
    }
}

fn head(code: &str, body: &str) -> String {
    let length = body.len();
    format!("HTTP/1.1 {code}\r\n{HEADERS}\r\nContent-Length: {length}\r\n\r\n")
}

fn response(code: &str, body: &str) -> String {
    head(code, body) + body
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_get_metrics_reaches_the_daemon() {
        for (request, code) in [
            ("GET /metrics?a=b HTTP/1.1", "503"),
            ("GET /metrics", "503"),
            ("GET / HTTP/1.1", "404"),
            ("POST /metrics HTTP/1.1", "405"),
            ("", "405"),
        ] {
            assert_eq!(&answer(request, || None)[9..12], code, "{request}");
        }
    }

    #[test]
    fn head_gets_no_body() {
        assert!(answer("HEAD / HTTP/1.1", || None).ends_with("Content-Length: 23\r\n\r\n"));
    }
}
