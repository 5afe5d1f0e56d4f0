//! What the daemon still does for the module when it cannot start.

use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::unbounded;

use super::core::Core;
use super::handover::{NoteDirectories, NoteWriter};
use super::reload::Origin;
use super::storage::FINISH_TIMEOUT;
use crate::clock::Now;
use crate::config::{Config, Diagnostic, Document};
use crate::panel::LinkHandle;
use crate::panel::handover::HandoverNote;
use crate::panel::state::LinkEvent;
use crate::settings::Saved;

/// How long a failed start looks for the module, and then how long it takes at most to write on it.
const SEARCH_TIMEOUT: Duration = Duration::from_secs(2);
const WRITE_TIMEOUT: Duration = Duration::from_secs(2);

/// Disarms the watchdog that an earlier daemon left armed, as nothing will feed it now. If that fails, the next
/// start tries again.
pub(crate) fn disarm(state_directory: &Path) {
    let directories = NoteDirectories::new(state_directory);
    let note = directories.load();
    if !note.is_armed() {
        return;
    }
    let finished = match LinkHandle::clean_up(note) {
        Ok(finished) => finished,
        Err(why) => return log::error!("the module's watchdog may still be armed: {why}"),
    };
    match finished.result {
        Ok(()) => log::warn!(
            "an earlier faceplate left the watchdog armed; disarmed it, and gave its fans full power"
        ),
        Err(why) => log::error!("the module's watchdog may still be armed: {why}"),
    }
    let writer = NoteWriter::new(directories);
    writer.save(&finished.note);
    writer.finish(Instant::now() + FINISH_TIMEOUT);
}

/// Leaves the reason for a refused config on the panel, if it is clear which module the config meant.
pub(crate) fn show_reason(origin: &Origin, reason: &Diagnostic) {
    let text = origin
        .find()
        .map(|document| document.text)
        .unwrap_or_default();
    let Some(config) = panel_only_config(origin, &text) else {
        return;
    };
    let (sender, events) = unbounded();
    let report = move |event| drop(sender.send(event));
    let Ok(link) = LinkHandle::spawn(config.target.clone(), HandoverNote::default(), report) else {
        return;
    };
    let deadline = Instant::now() + SEARCH_TIMEOUT;
    let mut last_screen = None;
    while let Ok(event) = events.recv_deadline(deadline) {
        match event {
            LinkEvent::Connected(_) => {
                let now = Now::read();
                let mut core = Core::new(Arc::new(config), Saved::default(), now);
                core.handle_link_event(event, now);
                last_screen = core.failed_start_state("Bad config: stopped", reason.brief(), now);
                break;
            }
            LinkEvent::Down(_) => break,
            _ => {}
        }
    }
    link.finish(last_screen, WRITE_TIMEOUT);
}

/// A config of the lines under `[panel]` in `text` that are valid.
///
/// `None` if `text` names a device in some other line. `auto` might then find a module that is not ours.
fn panel_only_config(origin: &Origin, text: &str) -> Option<Config> {
    let resolve = |text: &str| origin.resolve(&Document::built_in(text)).ok();
    let mut kept = String::from("[panel]\n");
    let mut is_in_panel = false;
    for line in text.lines().map(str::trim) {
        if line.starts_with('[') {
            is_in_panel = line.starts_with("[panel]");
            continue;
        }
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        let with_line = format!("{kept}{line}\n");
        if is_in_panel && resolve(&with_line).is_some() {
            kept = with_line;
        } else if origin.device.is_none() && may_name_device(line) {
            return None;
        }
    }
    Some(resolve(&kept)?.config)
}

fn may_name_device(line: &str) -> bool {
    let key = line.split('=').next().unwrap_or_default();
    key.starts_with("panel") || key.contains("dev")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn device_for(text: &str) -> Option<String> {
        let config = panel_only_config(&Origin::default(), text)?;
        Some(config.target.device.to_string())
    }

    #[test]
    fn the_device_is_found_in_a_config_that_is_broken_elsewhere() {
        let text = "rotat = 5\n[panel]\nbaud = 'fast'\ndevice = '/dev/ttyS1'\n[watchdog";
        assert_eq!(device_for(text).unwrap(), "/dev/ttyS1");
        assert_eq!(device_for("[watchdog").unwrap(), "auto");
    }

    #[test]
    fn no_module_is_guessed_if_the_device_cannot_be_read() {
        for text in [
            "[panel]\ndevice = '/dev/ttyS1",
            "[panel]\ndevise = '/dev/ttyS1'",
            "[pannel]\ndevice = '/dev/ttyS1'",
            "panel = { device = '/dev/ttyS1' ",
        ] {
            assert_eq!(device_for(text), None, "{text}");
        }
    }
}
