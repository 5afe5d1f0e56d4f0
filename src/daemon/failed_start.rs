//! What the daemon still does for the module when it cannot start.

use std::path::Path;
use std::time::Instant;

use super::handover::{NoteDirectories, NoteWriter};
use super::storage::FINISH_TIMEOUT;
use crate::panel::LinkHandle;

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
            "disarmed the module's watchdog and released its fans, which an earlier faceplate left and nothing would feed"
        ),
        Err(why) => log::error!("the module's watchdog may still be armed: {why}"),
    }
    let writer = NoteWriter::new(directories);
    writer.save(&finished.note);
    writer.finish(Instant::now() + FINISH_TIMEOUT);
}
