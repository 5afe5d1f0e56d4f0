//! `demo --svg`: a picture file that follows the emulated screen.

use std::fs;
use std::path::PathBuf;
use std::slice;

use crate::cli::{Failure, Outcome};
use crate::emulator::{Snapshot, svg};

pub(super) struct PictureFile {
    /// `None` if no picture was asked for.
    path: Option<PathBuf>,
    written: String,
}

impl PictureFile {
    pub(super) fn new(path: Option<PathBuf>) -> Self {
        Self {
            path,
            written: String::new(),
        }
    }

    /// Writes the file, unless it already shows this screen.
    pub(super) fn update(&mut self, now: &Snapshot) -> Outcome {
        let Some(path) = &self.path else {
            return Ok(());
        };
        let picture = svg::render(now.spec, slice::from_ref(&now.state.screen), now.state.leds);
        if picture == self.written {
            return Ok(());
        }
        fs::write(path, &picture).map_err(|error| {
            Failure::Failed(format!(
                "cannot write {}: {error}; give --svg another file",
                path.display()
            ))
        })?;
        self.written = picture;
        Ok(())
    }
}
