//! Versioned JSON files in the state directory, which keep things across restarts and upgrades.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::marker::PhantomData;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

const MAX_BYTES: u64 = 1024 * 1024;

/// A value that has a file of its own. It must serialize as a JSON object.
pub(crate) trait Stored: Serialize + DeserializeOwned + Default {
    const FILE_NAME: &str;
    /// The format that this release writes. Raising it needs a migration from each earlier one.
    const VERSION: u64;
    /// What the file holds, for messages: "settings".
    const WHAT: &str;
    /// What the admin can do if the file cannot be read.
    const IF_UNREADABLE: &str;
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u64,
    #[serde(flatten)]
    value: T,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ReadError {
    #[error("it is not a file")]
    NotAFile,
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("the file is damaged ({0})")]
    Damaged(#[from] serde_json::Error),
    #[error("they are in format {0}, from another faceplate")]
    OtherVersion(u64),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum StateError {
    #[error("ignoring the saved {what} in {}: {cause}; {fix}", path.display())]
    Load {
        what: &'static str,
        path: PathBuf,
        cause: ReadError,
        fix: &'static str,
    },
    #[error(
        "cannot save {}: {cause}; the {what} will be lost when faceplate stops. Make room there, or set STATE_DIRECTORY",
        path.display()
    )]
    Save {
        what: &'static str,
        path: PathBuf,
        cause: io::Error,
    },
}

/// systemd's `StateDirectory=`, else the user's state directory.
pub(crate) fn state_directory() -> PathBuf {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    if let Some(list) = variable("STATE_DIRECTORY")
        && let Some(first) = std::env::split_paths(&list).next()
    {
        first
    } else if let Some(state_home) = variable("XDG_STATE_HOME") {
        Path::new(&state_home).join("faceplate")
    } else if let Some(home) = variable("HOME") {
        Path::new(&home).join(".local/state/faceplate")
    } else {
        "/var/lib/faceplate".into()
    }
}

#[derive(Debug)]
pub(crate) struct StateFile<T> {
    path: PathBuf,
    holds: PhantomData<fn() -> T>,
}

impl<T: Stored> StateFile<T> {
    pub(crate) fn in_directory(directory: &Path) -> Self {
        Self {
            path: directory.join(T::FILE_NAME),
            holds: PhantomData,
        }
    }

    /// The default value if there is no file.
    pub(crate) fn load(&self) -> Result<T, StateError> {
        self.read().map_err(|cause| StateError::Load {
            what: T::WHAT,
            path: self.path.clone(),
            cause,
            fix: T::IF_UNREADABLE,
        })
    }

    fn read(&self) -> Result<T, ReadError> {
        match fs::metadata(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(T::default()),
            Ok(metadata) if !metadata.is_file() => return Err(ReadError::NotAFile),
            _ => {}
        }
        let mut bytes = Vec::new();
        File::open(&self.path)?
            .take(MAX_BYTES)
            .read_to_end(&mut bytes)?;
        let stored: Versioned<serde_json::Value> = serde_json::from_slice(&bytes)?;
        if stored.version != T::VERSION {
            return Err(ReadError::OtherVersion(stored.version));
        }
        Ok(serde_json::from_value(stored.value)?)
    }

    /// After a crash or a full disk, the file is whole: the old one or the new. A file that this release
    /// cannot read is kept beside the new one.
    pub(crate) fn save(&self, value: &T) -> Result<(), StateError> {
        let draft = self.path.with_extension("json.new");
        self.write(value, &draft).map_err(|cause| {
            let _ = fs::remove_file(&draft);
            StateError::Save {
                what: T::WHAT,
                path: self.path.clone(),
                cause,
            }
        })
    }

    /// For a value that there is no need to keep.
    pub(crate) fn remove(&self) {
        let _ = fs::remove_file(&self.path);
    }

    fn write(&self, value: &T, draft: &Path) -> io::Result<()> {
        let directory = self.path.parent().unwrap_or(Path::new("."));
        fs::create_dir_all(directory)?;
        let version = T::VERSION;
        let text = serde_json::to_string(&Versioned { version, value })? + "\n";
        let mut file = File::create(draft)?;
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        if self.read().is_err() {
            fs::rename(&self.path, self.path.with_extension("json.unread"))?;
        }
        fs::rename(draft, &self.path)?;
        File::open(directory)?.sync_all()
    }
}
