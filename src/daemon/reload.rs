//! Reads the config again, on a thread of its own: when it is saved, on SIGHUP, or on `faceplate reload`.
//!
//! Only a whole, valid config reaches the core. For any other, the core is told why the old one stays.

use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::message::Message;
use crate::config::watch::{Wakeup, Watcher};
use crate::config::{self, Config, Diagnostic, Document, Loaded};
use crate::logging;
use crate::panel::address::Device;
use crate::protocol::model::Model;
use crate::remote::control::Reply;

const REPLY_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_WAITING_CLIENTS: usize = 16;

/// Where the config comes from, and what the command line sets over it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Origin {
    pub path: Option<PathBuf>,
    pub device: Option<Device>,
    pub model: Option<Model>,
    /// For `demo`: the text to use if no file is named, in place of looking for one.
    pub stand_in: Option<&'static str>,
}

impl Origin {
    pub(crate) fn find(&self) -> Result<Document, Diagnostic> {
        match (self.stand_in, &self.path) {
            (Some(text), None) => Ok(Document::built_in(text)),
            (_, path) => config::find(path.as_deref()),
        }
    }

    pub(crate) fn resolve(&self, document: &Document) -> Result<Loaded, Diagnostic> {
        let mut loaded = document.resolve()?;
        let target = &mut loaded.config.target;
        if self.stand_in.is_some() {
            target.baud = None;
        }
        if let Some(device) = &self.device {
            target.device = device.clone();
        }
        target.model = self.model.or(target.model);
        target
            .check()
            .map_err(|why| Diagnostic::about(Path::new("[panel] and the command line"), why))?;
        Ok(loaded)
    }
}

pub(crate) fn log_warnings(loaded: &Loaded) {
    for warning in &loaded.warnings {
        logging::lines(log::Level::Warn, &warning.to_string());
    }
}

/// A handle on the reload thread.
#[derive(Clone)]
pub(crate) struct Reloads {
    /// Each request is the channel on which to reply.
    requests: Sender<Sender<Reply>>,
    /// A byte written here wakes the thread. SIGHUP writes one too.
    wake_sender: Arc<UnixStream>,
}

impl Reloads {
    /// `document` and `config` are what the daemon starts with.
    pub(crate) fn start(
        origin: Origin,
        document: Document,
        config: Arc<Config>,
        inbox: Sender<Message>,
    ) -> io::Result<Self> {
        let (wake_sender, wake_receiver) = UnixStream::pair()?;
        wake_sender.set_nonblocking(true)?;
        signal_hook::low_level::pipe::register(
            signal_hook::consts::SIGHUP,
            wake_sender.try_clone()?,
        )?;
        let watcher = Watcher::new(config::candidates(origin.path.as_deref()));
        if let Err(error) = &watcher {
            log::warn!("cannot watch the config ({error}): use `faceplate reload` after saving it");
        }
        let (requests, waiting) = bounded(MAX_WAITING_CLIENTS);
        let reloader = Reloader {
            origin,
            document,
            config,
            refusal: None,
            inbox,
            watcher: watcher.ok(),
        };
        thread::Builder::new()
            .name("reload".into())
            .spawn(move || reloader.run(wake_receiver, &waiting))?;
        Ok(Self {
            requests,
            wake_sender: Arc::new(wake_sender),
        })
    }

    /// Waits for the result, so it is for a client's thread only.
    pub(crate) fn reload(&self) -> Reply {
        let (reply_sender, reply) = bounded(1);
        // If the queue is full, `reply_sender` is dropped and the wait below ends at once.
        drop(self.requests.try_send(reply_sender));
        // If the socket is full, the thread has enough to wake it.
        let _ = (&*self.wake_sender).write(&[0]);
        reply
            .recv_timeout(REPLY_TIMEOUT)
            .unwrap_or_else(|_| Reply::Error("the config is still being read; try again".into()))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Trigger {
    Saved,
    /// By SIGHUP or `faceplate reload`. The result is then logged even if nothing has changed.
    Requested,
}

struct Reloader {
    origin: Origin,
    /// The text of the config in use.
    document: Document,
    config: Arc<Config>,
    /// Why the files on disk are not in use.
    refusal: Option<Diagnostic>,
    inbox: Sender<Message>,
    watcher: Option<Watcher>,
}

impl Reloader {
    fn run(mut self, mut wake_receiver: UnixStream, waiting: &Receiver<Sender<Reply>>) {
        if self.was_saved_during_start() {
            self.reload(Trigger::Saved);
        }
        while let Some(trigger) = self.wait(&mut wake_receiver) {
            let clients: Vec<_> = waiting.try_iter().collect();
            let reply = self.reload(trigger);
            for client in clients {
                let _ = client.send(reply.clone());
            }
        }
    }

    /// The daemon read the file before the watcher existed.
    fn was_saved_during_start(&self) -> bool {
        let is_file = self.document.path.as_deref().is_some_and(Path::is_file);
        is_file && self.origin.find().is_ok_and(|now| now != self.document)
    }

    /// `None` if nothing can wake the thread any more.
    fn wait(&mut self, wake_receiver: &mut UnixStream) -> Option<Trigger> {
        if let Some(watcher) = &mut self.watcher
            && watcher.wait(Some(wake_receiver.as_fd())) == Wakeup::Saved
        {
            return Some(Trigger::Saved);
        }
        match wake_receiver.read(&mut [0; 64]) {
            Ok(0) => None,
            _ => Some(Trigger::Requested),
        }
    }

    fn reload(&mut self, trigger: Trigger) -> Reply {
        match self.read() {
            Ok((document, loaded)) => self.apply(document, loaded, trigger),
            Err(refusal) => self.refuse(refusal, trigger),
        }
    }

    fn apply(&mut self, document: Document, loaded: Loaded, trigger: Trigger) -> Reply {
        let findings = loaded.unsupported.iter().chain(&loaded.warnings);
        let warnings = findings.map(ToString::to_string).collect();
        let asked = trigger == Trigger::Requested;
        let differs = loaded.config != *self.config || document.path != self.document.path;
        // After a refusal even an unchanged config goes to the core, to clear its alert.
        if asked || differs || self.refusal.is_some() {
            log::info!("config reloaded");
            log_warnings(&loaded);
            self.config = Arc::new(loaded.config);
            let _ = self.inbox.send(Message::Config {
                config: self.config.clone(),
                path: loaded.path,
                asked,
            });
        }
        self.document = document;
        self.refusal = None;
        Reply::Reloaded { warnings }
    }

    fn refuse(&mut self, refusal: Diagnostic, trigger: Trigger) -> Reply {
        let reply = Reply::BadConfig(refusal.to_string());
        if trigger == Trigger::Requested || self.refusal.as_ref() != Some(&refusal) {
            let text = format!("keeping the old config: {refusal}");
            logging::lines(log::Level::Error, &text);
            let _ = self.inbox.send(Message::BadConfig(refusal.clone()));
        }
        self.refusal = Some(refusal);
        reply
    }

    fn read(&mut self) -> Result<(Document, Loaded), Diagnostic> {
        let old = &self.document;
        let name = old.path.as_deref().unwrap_or(Path::new("the config"));
        if old.path.is_some() && !name.is_file() {
            return Err(Diagnostic::about(name, Incomplete::Gone));
        }
        let document = self.origin.find()?;
        let loaded = self.origin.resolve(&document);
        // Asked after reading, so that a write which overlapped the read is caught too.
        if self.watcher.as_mut().is_some_and(Watcher::is_being_written) {
            return Err(Diagnostic::about(name, Incomplete::StillOpen));
        }
        check_complete(&document.text, &old.text).map_err(|why| Diagnostic::about(name, why))?;
        Ok((document, loaded?))
    }
}

/// Why a file is not applied even if it would load.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
enum Incomplete {
    #[error(
        "it is gone, or is not a regular file; put it back, or restart faceplate to do without it"
    )]
    Gone,
    #[error("a program is still writing it or a theme; it is applied once that is done")]
    StillOpen,
    #[error(
        "it is empty, as if half-written; for the defaults, write a comment such as `# defaults` in it"
    )]
    Empty,
    #[error(
        "it breaks off in the middle of a line, as if half-written; if it is whole, end it with a line break"
    )]
    CutOff,
}

/// Looks for the signs that the program which saved `new` over `old` did not finish.
fn check_complete(new: &str, old: &str) -> Result<(), Incomplete> {
    let is_setting = |line: &str| !line.trim().is_empty() && !line.trim_start().starts_with('#');
    if new.trim().is_empty() && old.lines().any(is_setting) {
        return Err(Incomplete::Empty);
    }
    // It ends, with no line break, in the beginning of a line that `old` has whole and `new` lacks.
    let last = new.rsplit('\n').next().unwrap_or_default();
    let was_cut = |line: &str| line.starts_with(last) && !new.lines().any(|kept| kept == line);
    if !last.trim().is_empty() && old.lines().any(was_cut) {
        return Err(Incomplete::CutOff);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_is_seen_even_after_an_edit_further_up() {
        let old = "# rack 4\nrotate = 5\npower = 100\ntimeout = 60\n";
        for cut in ["rotate = 6\npower = 1", "# ra"] {
            assert_eq!(check_complete(cut, old), Err(Incomplete::CutOff), "{cut}");
        }
        for whole in [
            "rotate = 6\npower = 1\n",
            "rotate = 6\npower = 100",
            "rotate = 6\npower = 20",
        ] {
            assert_eq!(check_complete(whole, old), Ok(()), "{whole}");
        }
    }

    #[test]
    fn a_file_of_comments_is_complete_and_an_empty_one_is_not() {
        let old = "[watchdog]\ntimeout = 60\n";
        for comments in [
            "#[watchdog]\n#timeout = 60\n",
            "# [watchdog]\n# timeout = 60",
        ] {
            assert_eq!(check_complete(comments, old), Ok(()));
        }
        for empty in ["", " \n\n"] {
            assert_eq!(check_complete(empty, old), Err(Incomplete::Empty));
            assert_eq!(check_complete(empty, "# nothing yet\n"), Ok(()));
        }
    }
}
