//! Keeps on disk what must outlast the daemon. The menu thread hands it values, and never waits for the disk.

use std::path::Path;
use std::time::{Duration, Instant};

use super::handover::{NoteDirectories, NoteWriter};
use super::saver::Saver;
use crate::panel::handover::HandoverNote;
use crate::safety::alerts::StoredNotices;
use crate::settings::Saved;
use crate::state_file::{StateFile, Stored};

/// How long a daemon that is stopping waits for files that are being written.
pub(super) const FINISH_TIMEOUT: Duration = Duration::from_secs(1);

pub(super) struct Storage {
    pub settings: Saver<Saved>,
    pub notices: Saver<StoredNotices>,
    pub note: NoteWriter,
}

/// What an earlier daemon stored.
pub(super) struct Restored {
    pub settings: Saved,
    pub notices: StoredNotices,
    pub note: HandoverNote,
}

impl Stored for StoredNotices {
    const FILE_NAME: &str = "messages.json";
    const VERSION: u64 = 1;
    const WHAT: &str = "messages";
    const IF_UNREADABLE: &str = "send them again with `faceplate notify`";
}

/// Reads one file, and makes the saver that writes it. With no directory, nothing is kept.
fn open<T: Stored + Send + 'static>(directory: Option<&Path>) -> (T, Saver<T>) {
    let Some(directory) = directory else {
        return (T::default(), Saver::new(drop));
    };
    let file = StateFile::<T>::in_directory(directory);
    let value = file.load().unwrap_or_else(|why| {
        log::error!("{why}");
        T::default()
    });
    let saver = Saver::new(move |value| {
        if let Err(why) = file.save(&value) {
            log::error!("{why}");
        }
    });
    (value, saver)
}

impl Storage {
    pub(super) fn open(directory: Option<&Path>) -> (Self, Restored) {
        let (saved_settings, settings) = open(directory);
        let (saved_notices, notices) = open(directory);
        let note_directories = directory.map(NoteDirectories::new).unwrap_or_default();
        let restored = Restored {
            note: note_directories.load(),
            settings: saved_settings,
            notices: saved_notices,
        };
        let note = NoteWriter::new(note_directories);
        (
            Self {
                settings,
                notices,
                note,
            },
            restored,
        )
    }

    pub(super) fn finish(&self) {
        let deadline = Instant::now() + FINISH_TIMEOUT;
        self.note.finish(deadline);
        self.notices.finish(deadline);
        self.settings.finish(deadline);
    }
}
