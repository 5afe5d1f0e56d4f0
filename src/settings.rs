//! What the admin sets from the menu, and the file in the state directory that keeps it.
//!
//! The user's config is never written.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::protocol::model::Contrast;
use crate::protocol::units::Percent;
use crate::state_file::Stored;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Setting {
    Backlight,
    Contrast,
}

impl Setting {
    pub(crate) const ALL: [Self; 2] = [Self::Backlight, Self::Contrast];

    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Backlight => "Backlight",
            Self::Contrast => "Contrast",
        }
    }

    /// What the menu offers. Only the config can go past a model's legible contrast, as a cold room may need.
    pub(crate) fn adjustable(self) -> RangeInclusive<u8> {
        match self {
            Self::Backlight => 0..=100,
            Self::Contrast => 10..=90,
        }
    }

    /// Any other value is kept only if the admin can still read a question.
    pub(crate) fn is_surely_legible(self, value: Percent) -> bool {
        let legible = match self {
            Self::Backlight => 5..=100,
            Self::Contrast => 30..=70,
        };
        legible.contains(&value.get())
    }
}

/// Contrast in a model's own steps. On every model 50% is the usual, and 10% to 90% is legible.
pub(crate) fn contrast_steps(percent: Percent, contrast: &Contrast) -> u8 {
    let faintest = *contrast.legible.start();
    let darkest = *contrast.legible.end();
    let (percents, steps) = match percent.get() {
        0..=10 => (0..10, 0..faintest),
        11..=50 => (10..50, faintest..contrast.usual),
        51..=90 => (50..90, contrast.usual..darkest),
        _ => (90..100, darkest..contrast.max),
    };
    let above_start = f32::from(steps.end - steps.start)
        * f32::from(percent.get() - percents.start)
        / f32::from(percents.end - percents.start);
    steps.start + above_start.round() as u8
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

impl Saved {
    fn choice(&mut self, setting: Setting) -> &mut Option<Choice> {
        match setting {
            Setting::Backlight => &mut self.backlight,
            Setting::Contrast => &mut self.contrast,
        }
    }

    pub(crate) fn get(&self, setting: Setting) -> Option<Percent> {
        let (min, max) = setting.adjustable().into_inner();
        let choice = match setting {
            Setting::Backlight => self.backlight?,
            Setting::Contrast => self.contrast?,
        };
        Some(Percent::saturating(choice.value.clamp(min, max)))
    }

    pub(crate) fn set(&mut self, setting: Setting, value: Percent, config: Option<Percent>) {
        *self.choice(setting) = Some(Choice {
            value: value.get(),
            config: config.map(Percent::get),
        });
    }

    /// Drops the choice if the config has been edited since.
    pub(crate) fn yield_to(&mut self, setting: Setting, config: Option<Percent>) {
        self.choice(setting)
            .take_if(|choice| choice.config != config.map(Percent::get));
    }
}

impl Stored for Saved {
    const FILE_NAME: &str = "settings.json";
    const VERSION: u64 = 1;
    const WHAT: &str = "settings";
    const IF_UNREADABLE: &str = "set them again from the menu";
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::protocol::model::SPECS;
    use crate::state_file::StateFile;

    #[test]
    fn the_first_format_opens_and_is_written_back_the_same() {
        let directory = tempfile::tempdir().unwrap();
        let file = StateFile::<Saved>::in_directory(directory.path());
        let path = directory.path().join("settings.json");
        let text = "{\"version\":1,\"backlight\":{\"value\":60,\"config\":100},\"contrast\":{\"value\":45,\"config\":null}}\n";
        fs::write(&path, text).unwrap();
        let saved = file.load().unwrap();
        assert_eq!(
            Setting::ALL.map(|setting| saved.get(setting).unwrap().get()),
            [60, 45]
        );
        file.save(&saved).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
    }

    #[test]
    fn a_file_that_cannot_be_read_is_reported_and_kept() {
        let directory = tempfile::tempdir().unwrap();
        let file = StateFile::<Saved>::in_directory(directory.path());
        let path = directory.path().join("settings.json");
        for (text, why) in [
            ("{\"version\":1,\"backl", "damaged"),
            ("{\"version\":2,\"backlight\":[]}", "format 2"),
        ] {
            fs::write(&path, text).unwrap();
            assert!(file.load().unwrap_err().to_string().contains(why));
            file.save(&Saved::default()).unwrap();
            assert_eq!(
                fs::read_to_string(path.with_extension("json.unread")).unwrap(),
                text
            );
        }
    }

    #[test]
    fn the_menus_contrast_is_legible_on_every_model() {
        for spec in SPECS {
            let steps = |percent| contrast_steps(Percent::saturating(percent), spec.contrast);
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
