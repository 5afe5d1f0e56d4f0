//! Stores the link's note for the next daemon: which module this one used, and what it left changed there.
//!
//! There are two copies. The one in systemd's `RUNTIME_DIRECTORY` is in memory, so a full or stalled disk cannot
//! lose the fact that a watchdog is armed. The one in the state directory outlasts a reboot, as the module's
//! ATX settings do on standby power.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::saver::Saver;
use crate::panel::handover::HandoverNote;
use crate::state_file::{StateFile, Stored};

/// Release 0.1.0's note, in the runtime directory. It holds the configured device.
const OLD_NOTE: &str = "watchdog-port";

#[derive(Clone, Default, Serialize, Deserialize)]
struct StoredNote {
    /// The boot in which it was written.
    boot: String,
    note: HandoverNote,
}

impl Stored for StoredNote {
    const FILE_NAME: &str = "module.json";
    const VERSION: u64 = 1;
    const WHAT: &str = "changes to the module";
    const IF_UNREADABLE: &str =
        "check its watchdog and ATX settings with `faceplate device status`";
}

/// Where the copies are kept, the more reliable first.
#[derive(Clone, Debug, Default)]
pub(crate) struct NoteDirectories(Vec<PathBuf>);

impl NoteDirectories {
    pub(crate) fn new(state_directory: &Path) -> Self {
        let runtime = std::env::var_os("RUNTIME_DIRECTORY").filter(|list| !list.is_empty());
        let runtime = runtime.and_then(|list| std::env::split_paths(&list).next());
        Self(
            runtime
                .into_iter()
                .chain([state_directory.into()])
                .collect(),
        )
    }

    /// The previous daemon's note. It is empty if that daemon left nothing behind.
    pub(crate) fn load(&self) -> HandoverNote {
        let mut notes = self.0.iter().map(|directory| load_from(directory));
        notes.find(|note| !note.is_empty()).unwrap_or_default()
    }
}

fn load_from(directory: &Path) -> HandoverNote {
    if let Ok(device) = fs::read_to_string(directory.join(OLD_NOTE))
        && let Ok(device) = device.parse()
    {
        return HandoverNote::from_release_0_1(device);
    }
    match StateFile::<StoredNote>::in_directory(directory).load() {
        Ok(stored) if stored.boot == current_boot() => stored.note,
        Ok(stored) => stored.note.after_host_restart(),
        Err(why) => {
            log::error!("{why}");
            HandoverNote::default()
        }
    }
}

fn store_in(directory: &Path, note: HandoverNote) {
    let file = StateFile::<StoredNote>::in_directory(directory);
    if note.is_empty() {
        file.remove();
    } else {
        let boot = current_boot();
        if let Err(why) = file.save(&StoredNote { boot, note }) {
            log::warn!("{why}");
            return;
        }
    }
    let _ = fs::remove_file(directory.join(OLD_NOTE));
}

/// Text that differs from one boot to the next.
fn current_boot() -> String {
    match fs::read_to_string("/proc/sys/kernel/random/boot_id") {
        Ok(id) => id.trim().to_owned(),
        Err(_) => sysinfo::System::boot_time().unwrap_or_default().to_string(),
    }
}

/// Writes the copies in the background, each without waiting for the other.
pub(crate) struct NoteWriter(Vec<Saver<HandoverNote>>);

impl NoteWriter {
    pub(crate) fn new(directories: NoteDirectories) -> Self {
        let saver = |directory: PathBuf| Saver::new(move |note| store_in(&directory, note));
        Self(directories.0.into_iter().map(saver).collect())
    }

    pub(crate) fn save(&self, note: &HandoverNote) {
        for saver in &self.0 {
            saver.save(note.clone());
        }
    }

    /// Waits until the copies are written, or until `deadline`.
    pub(crate) fn finish(&self, deadline: Instant) {
        for saver in &self.0 {
            saver.finish(deadline);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_releases_note_is_carried_over_and_lapses_with_the_boot() {
        let directory = tempfile::tempdir().unwrap();
        let directory = directory.path();
        fs::write(directory.join(OLD_NOTE), "/dev/ttyS1").unwrap();
        let note = load_from(directory);
        assert!(note.is_armed());

        store_in(directory, note.clone());
        assert!(!directory.join(OLD_NOTE).exists());
        assert_eq!(load_from(directory), note);

        let path = directory.join("module.json");
        let text = fs::read_to_string(&path).unwrap();
        fs::write(&path, text.replace(&current_boot(), "an earlier boot")).unwrap();
        assert!(!load_from(directory).is_armed());

        store_in(directory, HandoverNote::default());
        assert!(!path.exists());
    }

    #[test]
    fn the_note_of_release_0_2_is_read_whole() {
        let release = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/releases/0.2.0");
        let stored = StateFile::<StoredNote>::in_directory(&release).load();
        let text = fs::read_to_string(release.join("module.json")).unwrap();
        let written: serde_json::Value = serde_json::from_str(&text).unwrap();
        let read = serde_json::to_value(stored.unwrap().note).unwrap();
        assert_eq!(read, written["note"]);
    }
}
