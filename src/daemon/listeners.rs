//! Starts and stops the servers, and passes their clients' requests to the menu thread.

use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use crossbeam_channel::{Sender, bounded};

use super::message::Message;
use super::reload::Reloads;
use crate::remote::control::{self, Reply, Request};
use crate::remote::lcdproc::socket::Socket;
use crate::remote::prometheus;
use crate::remote::server::Server;

/// How long a client's thread waits for the menu thread.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(5);

/// Puts a request to the menu thread, from a client's thread.
fn ask(inbox: &Sender<Message>, request: Request) -> Reply {
    let (answer, reply) = bounded(1);
    // If it cannot be sent, `answer` is dropped and the wait below ends at once.
    drop(inbox.send_timeout(Message::Request(request, answer), ANSWER_TIMEOUT));
    reply
        .recv_timeout(ANSWER_TIMEOUT)
        .unwrap_or_else(|_| Reply::Error("the daemon is stuck or stopping; see its log".into()))
}

/// Reloads the config, and adds to the warnings any server that the new config could not start.
fn reload(reloads: &Reloads, inbox: &Sender<Message>) -> Reply {
    let mut reply = reloads.reload();
    if let Reply::Reloaded { warnings } = &mut reply
        && let Reply::Status(status) = ask(inbox, Request::Status)
    {
        warnings.extend(status.config.problems);
    }
    reply
}

/// The daemon goes on without a control socket that cannot be made.
pub(super) fn serve_control(
    path: &Path,
    reloads: Reloads,
    inbox: Sender<Message>,
) -> Option<Server> {
    let answer = move |request| match request {
        Request::Reload => reload(&reloads, &inbox),
        request => ask(&inbox, request),
    };
    control::serve(path, answer)
        .inspect_err(|why| log::warn!("going on with no control socket: {why}"))
        .ok()
}

/// The TCP servers that the config can turn on.
pub(super) struct Listeners {
    pub lcdproc: Option<Socket>,
    exporter: Option<Server>,
    inbox: Sender<Message>,
}

impl Listeners {
    pub(super) fn new(inbox: Sender<Message>) -> Self {
        Self {
            lcdproc: None,
            exporter: None,
            inbox,
        }
    }

    pub(super) fn lcdproc_address(&self) -> Option<SocketAddr> {
        self.lcdproc.as_ref().map(|socket| socket.address)
    }

    /// Starts, moves or stops the LCDproc server. Returns the problem to report if it cannot start.
    pub(super) fn set_lcdproc(&mut self, address: Option<SocketAddr>) -> Option<String> {
        if self.lcdproc_address() == address {
            return None;
        }
        self.lcdproc = None;
        let address = address?;
        let inbox = self.inbox.clone();
        // If the inbox is full, the menu thread is about to wake anyway.
        let wake = move || drop(inbox.try_send(Message::Clients));
        match Socket::listen(address, wake) {
            Ok(socket) => {
                log::info!("serving LCDproc clients on {address}");
                self.lcdproc = Some(socket);
                None
            }
            Err(why) => Some(format!(
                "going on with no LCDproc server: cannot listen on {address}: {why}. \
                 If LCDd is running, stop it and run `faceplate reload`"
            )),
        }
    }

    /// Starts, moves or stops the `/metrics` server. Returns the problem to report if it cannot start.
    pub(super) fn set_exporter(&mut self, address: Option<SocketAddr>) -> Option<String> {
        if self.exporter.as_ref().and_then(Server::address) == address {
            return None;
        }
        self.exporter = None;
        let inbox = self.inbox.clone();
        let status = move || match ask(&inbox, Request::Status) {
            Reply::Status(status) => Some(*status),
            _ => None,
        };
        match prometheus::serve(address?, status) {
            Ok(server) => {
                self.exporter = Some(server);
                None
            }
            Err(why) => Some(format!("going on with no /metrics: {why}")),
        }
    }
}
