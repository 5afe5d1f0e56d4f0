//! A note for the next daemon, saying where this one may have armed a watchdog.
//!
//! After a crash, the next start feeds the watchdog again. If it cannot start, because the config has been broken
//! meanwhile, or is stopped before it finds the module, only this note tells it which module is about to reset the host. It lives in systemd's
//! `RUNTIME_DIRECTORY`, which is in memory and does not outlast the boot; without one, nothing is noted.

use std::fs;
use std::path::PathBuf;

use crate::config::Config;
use crate::panel::address::Target;
use crate::panel::session::Session;
use crate::panel::system::System;
use crate::protocol::command::Command;

fn path() -> Option<PathBuf> {
    let directories = std::env::var_os("RUNTIME_DIRECTORY").filter(|list| !list.is_empty())?;
    Some(
        std::env::split_paths(&directories)
            .next()?
            .join("watchdog-port"),
    )
}

/// To call before `config` takes effect.
pub(crate) fn note(config: &Config) {
    if let Some(path) = path().filter(|_| config.watchdog.is_some()) {
        let draft = path.with_extension("new");
        if let Err(error) = fs::write(&draft, config.target.device.to_string())
            .and_then(|()| fs::rename(&draft, &path))
        {
            log::warn!(
                "cannot write {}: {error}; after a crash, a broken config would leave the watchdog armed",
                path.display()
            );
        }
    }
}

/// Whether an earlier daemon ended without disarming.
pub(crate) fn is_pending() -> bool {
    path().is_some_and(|path| path.exists())
}

/// To call once the module is known to be disarmed.
pub(crate) fn forget() {
    let _ = path().map(fs::remove_file);
}

/// Disarms the watchdog that an earlier daemon left armed, if any. After a failure, the next start tries again.
pub(crate) fn disarm() -> Result<(), String> {
    let Some(device) = path().and_then(|path| fs::read_to_string(path).ok()?.parse().ok()) else {
        return Ok(());
    };
    let disarmed = Session::open_on(System::default(), &Target { device, model: None, baud: None }).and_then(
        |mut session| {
            if session.identity().spec.has_atx() {
                session.ask(&Command::Watchdog { seconds: 0 })?;
                log::warn!(
                    "disarmed the module's watchdog, which an earlier faceplate left armed and nothing would feed"
                );
            }
            Ok(())
        },
    );
    disarmed
        .map(|()| forget())
        .map_err(|why| format!("the module's watchdog may still be armed: {why}"))
}
