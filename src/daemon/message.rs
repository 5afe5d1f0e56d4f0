//! What the other threads send to the menu thread.

use std::path::PathBuf;
use std::sync::Arc;

use crossbeam_channel::Sender;

use super::core::Ending;
use crate::config::{Config, Diagnostic};
use crate::menu::Job;
use crate::metrics::Batch;
use crate::remote::control::{Reply, Request};
use crate::safety::alerts::Level;

pub(crate) enum Message {
    /// The link has queued an event that cannot wait for the tick.
    Link,
    Readings(Box<Batch>),
    /// The health checks have found something new.
    Health(crate::health::Report),
    /// LCDproc clients have sent something.
    Clients,
    Config {
        config: Arc<Config>,
        path: Option<PathBuf>,
        /// By `reload` or SIGHUP, rather than by saving the file.
        asked: bool,
    },
    /// A saved config or theme was refused. `Config` follows once the files are good again.
    BadConfig(Diagnostic),
    /// A command that was started from the menu has ended.
    Finished {
        job: Job,
        label: String,
        ending: Ending,
    },
    /// An alert's command has ended, so another may start.
    AlertCommandFinished(Level),
    Request(Request, Sender<Reply>),
    Stop,
}
