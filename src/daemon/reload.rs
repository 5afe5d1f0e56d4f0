//! Reading the config again, on a thread of its own: when it is saved, on SIGHUP, or when asked.
//!
//! Only a whole, valid config reaches the core.

use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::message::Message;
use crate::config::watch::{Change, Watcher};
use crate::config::{self, Config, Diagnostic, Document, Loaded};
use crate::logging;
use crate::panel::address::Device;
use crate::protocol::model::Model;
use crate::remote::control::Reply;

const ANSWER_TIME: Duration = Duration::from_secs(5);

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
        target.device = self.device.clone().unwrap_or(target.device.clone());
        target.model = self.model.or(target.model);
        target
            .check()
            .map_err(|why| Diagnostic::about(Path::new("[panel] and the command line"), why))?;
        Ok(loaded)
    }
}

pub(crate) fn log_warnings(loaded: &Loaded) {
    loaded
        .warnings
        .iter()
        .for_each(|warning| logging::lines(log::Level::Warn, &warning.to_string()));
}

/// Asks the reloading thread for a reload.
#[derive(Clone)]
pub(crate) struct Reloads {
    asked: Sender<Sender<Reply>>,
    bell: Arc<UnixStream>,
}

struct Reloader {
    origin: Origin,
    document: Document,
    config: Arc<Config>,
    error: Option<String>,
    inbox: Sender<Message>,
    watcher: Option<Watcher>,
}

impl Reloads {
    /// `document` and `config` are what the daemon starts with.
    pub(crate) fn start(
        origin: Origin,
        document: Document,
        config: Arc<Config>,
        inbox: Sender<Message>,
    ) -> io::Result<Self> {
        let (bell, ear) = UnixStream::pair()?;
        bell.set_nonblocking(true)?;
        signal_hook::low_level::pipe::register(signal_hook::consts::SIGHUP, bell.try_clone()?)?;
        let watcher = Watcher::new(config::candidates(origin.path.as_deref()))
            .inspect_err(|error| {
                log::warn!(
                    "cannot watch the config ({error}): use `faceplate reload` after saving it"
                )
            })
            .ok();
        let (asked, askers) = bounded(16);
        let reloader = Reloader {
            origin,
            document,
            config,
            error: None,
            inbox,
            watcher,
        };
        thread::Builder::new()
            .name("reload".into())
            .spawn(move || reloader.serve(ear, &askers))?;
        Ok(Self {
            asked,
            bell: Arc::new(bell),
        })
    }

    pub(crate) fn reload(&self) -> Reply {
        let (answer, verdict) = bounded(1);
        // If the queue is full, `answer` is dropped and the wait below ends at once.
        drop(self.asked.try_send(answer));
        // A full pipe has already rung.
        let _ = (&*self.bell).write(&[0]);
        verdict
            .recv_timeout(ANSWER_TIME)
            .unwrap_or_else(|_| Reply::Error("the config is still being read; try again".into()))
    }
}

impl Reloader {
    fn serve(mut self, mut ear: UnixStream, askers: &Receiver<Sender<Reply>>) {
        loop {
            let change = self
                .watcher
                .as_mut()
                .map_or(Change::Other, |watcher| watcher.wait(Some(ear.as_fd())));
            if change == Change::Other && ear.read(&mut [0; 64]).is_ok_and(|count| count == 0) {
                return;
            }
            let askers: Vec<_> = askers.try_iter().collect();
            let verdict = self.reload(change == Change::Other);
            askers
                .into_iter()
                .for_each(|asker| drop(asker.send(verdict.clone())));
        }
    }

    /// Unless it was `asked` for, a reload that changes nothing says nothing.
    fn reload(&mut self, asked: bool) -> Reply {
        let (document, loaded) = match self.read() {
            Ok(read) => read,
            Err(error) => {
                let error = error.to_string();
                if self.error.replace(error.clone()).as_ref() != Some(&error) || asked {
                    logging::lines(
                        log::Level::Error,
                        &format!("keeping the old config: {error}"),
                    );
                    let _ = self.inbox.send(Message::BadConfig(error.clone()));
                }
                return Reply::BadConfig(error);
            }
        };
        let findings = loaded
            .unsupported
            .iter()
            .chain(&loaded.warnings)
            .map(ToString::to_string)
            .collect();
        if self.error.take().is_some()
            || asked
            || loaded.config != *self.config
            || document.path != self.document.path
        {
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
        Reply::Reloaded { warnings: findings }
    }

    fn read(&mut self) -> Result<(Document, Loaded), Diagnostic> {
        let old = &self.document;
        let refuse = |why: &str| {
            Err(Diagnostic::about(
                old.path.as_deref().unwrap_or(Path::new("the config")),
                why,
            ))
        };
        if old.path.as_ref().is_some_and(|path| !path.is_file()) {
            return refuse(
                "it is gone, or is not a regular file; put it back, or restart faceplate to do without it",
            );
        }
        let document = self.origin.find()?;
        let loaded = self.origin.resolve(&document);
        // Asked after reading, so that a write which overlapped the read is caught too.
        if self.watcher.as_mut().is_some_and(Watcher::is_being_written) {
            return refuse(
                "a program is still writing it or a theme; it is applied once that is done",
            );
        }
        let has_settings = |document: &Document| {
            document
                .text
                .lines()
                .any(|line| !line.trim().is_empty() && !line.trim_start().starts_with('#'))
        };
        if has_settings(old) && !has_settings(&document) {
            return refuse(
                "it is empty, as if half-written; for the defaults, write `theme = \"default\"` in it",
            );
        }
        if has_settings(&document) && breaks_off(&document.text, &old.text) {
            return refuse(
                "it breaks off in the middle of a line, as if half-written; if it is whole, end it with a line break",
            );
        }
        Ok((document, loaded?))
    }
}

/// Whether `new` ends, with no line break, in the beginning of a line that `old` has whole and `new` lacks.
fn breaks_off(new: &str, old: &str) -> bool {
    let last = new.rsplit('\n').next().unwrap_or_default();
    let is_lost = |line: &str| line.starts_with(last) && !new.lines().any(|kept| kept == line);
    !last.trim().is_empty() && old.lines().any(is_lost)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_is_seen_even_after_an_edit_further_up() {
        let old = "rotate = 5\npower = 100\ntimeout = 60\n";
        assert!(breaks_off("rotate = 6\npower = 1", old));
        for whole in [
            "rotate = 6\npower = 1\n",
            "rotate = 6\npower = 100",
            "rotate = 6\npower = 20",
        ] {
            assert!(!breaks_off(whole, old), "{whole}");
        }
    }
}
