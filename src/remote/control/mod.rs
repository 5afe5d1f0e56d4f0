//! The control socket, through which `status`, `key`, `notify` and the like reach the daemon: one
//! line of JSON in, one line out.

mod client;
mod listen;
mod messages;
mod paths;

pub(crate) use self::client::{CallError, call, call_every_daemon};
pub(crate) use self::listen::{MAX_CLIENTS, serve};
pub(crate) use self::messages::{Reply, Request, ttl};
pub(crate) use self::paths::{daemon_path, named_path};
