//! What the admin sets from the menu, and the file in the state directory that keeps it.
//!
//! The user's config is never written.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::protocol::model::Contrast;
use crate::protocol::units::Percent;

const VERSION: u64 = 1;
const MAX_BYTES: u64 = 64 * 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setting {
    Backlight,
    Contrast,
}

impl Setting {
    pub(crate) const ALL: [Self; 2] = [Self::Backlight, Self::Contrast];

    pub(crate) fn label(self) -> &'static str {
        ["Backlight", "Contrast"][self as usize]
    }

    /// What the menu offers. Only the config can go past a model's legible contrast, as a cold room may need.
    pub(crate) fn adjustable(self) -> RangeInclusive<u8> {
        [0..=100, 10..=90][self as usize].clone()
    }

    /// Any other value is kept only if the admin can still read a question.
    pub(crate) fn is_surely_legible(self, value: Percent) -> bool {
        [5..=100, 30..=70][self as usize].contains(&value.get())
    }
}

/// Contrast in a model's own steps. On every model 50% is the usual, and 10% to 90% is legible.
pub(crate) fn contrast_steps(percent: Percent, contrast: &Contrast) -> u8 {
    let marks = [
        (0, 0),
        (10, *contrast.legible.start()),
        (50, contrast.usual),
        (90, *contrast.legible.end()),
        (100, contrast.max),
    ];
    let above = marks
        .iter()
        .position(|mark| mark.0 >= percent.get())
        .unwrap_or(0)
        .max(1);
    let ((from, low), (to, high)) = (marks[above - 1], marks[above]);
    low + (f32::from(high - low) * f32::from(percent.get() - from) / f32::from(to - from)).round()
        as u8
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Choice {
    value: u8,
    /// What the config said when this was chosen. Once it says something else, it wins.
    config: Option<u8>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Saved {
    backlight: Option<Choice>,
    contrast: Option<Choice>,
}

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    version: u64,
    #[serde(flatten)]
    saved: T,
}

impl Saved {
    fn choice(&mut self, setting: Setting) -> &mut Option<Choice> {
        match setting {
            Setting::Backlight => &mut self.backlight,
            Setting::Contrast => &mut self.contrast,
        }
    }

    pub(crate) fn get(&self, setting: Setting) -> Option<Percent> {
        let (min, max) = setting.adjustable().into_inner();
        [self.backlight, self.contrast][setting as usize]
            .map(|choice| Percent::saturating(choice.value.clamp(min, max)))
    }

    pub(crate) fn set(&mut self, setting: Setting, value: Percent, config: Option<Percent>) {
        *self.choice(setting) = Some(Choice {
            value: value.get(),
            config: config.map(Percent::get),
        });
    }

    /// Drops the choice if the config has been edited since. Returns whether it did.
    pub(crate) fn yield_to(&mut self, setting: Setting, config: Option<Percent>) -> bool {
        self.choice(setting)
            .take_if(|choice| choice.config != config.map(Percent::get))
            .is_some()
    }
}

/// `settings.json` in the state directory.
#[derive(Clone, Debug)]
pub(crate) struct SettingsFile(PathBuf);

impl SettingsFile {
    pub(crate) fn locate() -> Self {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty());
        let directory = variable("STATE_DIRECTORY")
            .and_then(|list| std::env::split_paths(&list).next())
            .or_else(|| variable("XDG_STATE_HOME").map(|home| Path::new(&home).join("faceplate")))
            .or_else(|| {
                variable("HOME").map(|home| Path::new(&home).join(".local/state/faceplate"))
            });
        Self(
            directory
                .unwrap_or_else(|| "/var/lib/faceplate".into())
                .join("settings.json"),
        )
    }

    pub(crate) fn load(&self) -> Result<Saved, String> {
        self.read().map_err(|why| {
            format!(
                "ignoring the saved settings in {}: {why}; set them again from the menu",
                self.0.display()
            )
        })
    }

    fn read(&self) -> Result<Saved, String> {
        let mut bytes = Vec::new();
        match fs::metadata(&self.0) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Saved::default()),
            Ok(metadata) if !metadata.is_file() => return Err("it is not a file".into()),
            _ => File::open(&self.0)
                .and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes))
                .map_err(|error| error.to_string())?,
        };
        let damaged = |error| format!("the file is damaged ({error})");
        match serde_json::from_slice::<Stored<serde_json::Value>>(&bytes).map_err(damaged)? {
            Stored {
                version: VERSION,
                saved,
            } => serde_json::from_value(saved).map_err(damaged),
            Stored { version, .. } => Err(format!(
                "they are in format {version}, from another faceplate"
            )),
        }
    }

    /// After a crash or a full disk, the file is whole: the old one or the new.
    pub(crate) fn save(&self, saved: &Saved) -> Result<(), String> {
        let (directory, draft) = (
            self.0.parent().unwrap_or(Path::new(".")),
            self.0.with_extension("json.new"),
        );
        let write = || -> io::Result<()> {
            fs::create_dir_all(directory)?;
            let mut file = File::create(&draft)?;
            file.write_all(
                (serde_json::to_string(&Stored {
                    version: VERSION,
                    saved,
                })? + "\n")
                    .as_bytes(),
            )?;
            file.sync_all()?;
            if self.read().is_err() {
                fs::rename(&self.0, self.0.with_extension("json.unread"))?;
            }
            fs::rename(&draft, &self.0)?;
            File::open(directory)?.sync_all()
        };
        write().map_err(|error| {
            let _ = fs::remove_file(&draft);
            format!("cannot save {}: {error}; the setting holds until faceplate stops. Make room there, or set STATE_DIRECTORY", self.0.display())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::model::SPECS;

    #[test]
    fn the_first_format_opens_and_is_written_back_the_same() {
        let directory = tempfile::tempdir().unwrap();
        let file = SettingsFile(directory.path().join("settings.json"));
        let text = "{\"version\":1,\"backlight\":{\"value\":60,\"config\":100},\"contrast\":{\"value\":45,\"config\":null}}\n";
        fs::write(&file.0, text).unwrap();
        let saved = file.load().unwrap();
        assert_eq!(
            Setting::ALL.map(|setting| saved.get(setting).unwrap().get()),
            [60, 45]
        );
        file.save(&saved).unwrap();
        assert_eq!(fs::read_to_string(&file.0).unwrap(), text);
    }

    #[test]
    fn a_file_that_cannot_be_read_is_reported_and_kept() {
        let directory = tempfile::tempdir().unwrap();
        let file = SettingsFile(directory.path().join("settings.json"));
        for (text, why) in [
            ("{\"version\":1,\"backl", "damaged"),
            ("{\"version\":2,\"backlight\":[]}", "format 2"),
        ] {
            fs::write(&file.0, text).unwrap();
            assert!(file.load().unwrap_err().contains(why));
            file.save(&Saved::default()).unwrap();
            assert_eq!(
                fs::read_to_string(file.0.with_extension("json.unread")).unwrap(),
                text
            );
        }
    }

    #[test]
    fn the_menus_contrast_is_legible_on_every_model() {
        for spec in SPECS {
            let steps = |percent| contrast_steps(Percent::saturating(percent), &spec.contrast);
            assert_eq!(
                [steps(0), steps(50), steps(100)],
                [0, spec.contrast.usual, spec.contrast.max]
            );
            assert!(
                Setting::Contrast
                    .adjustable()
                    .all(|percent| spec.contrast.legible.contains(&steps(percent)))
            );
        }
    }
}
