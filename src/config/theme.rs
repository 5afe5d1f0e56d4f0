//! Theme files: the built-in ones, and the user's in `themes/` beside the config.

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use super::document::{Diagnostic, Document};
use super::schema::tables;
use super::values::{At, Optional, Value, get};
use crate::protocol::screen::{Glyph, LEDS};
use crate::protocol::units::Percent;
use crate::screen::theme::{GraphStyle, Icon, LedRole, Lights, Theme};
use crate::text::did_you_mean;

pub(crate) const BUILT_IN: [(&str, &str); 4] = [
    ("default", include_str!("../../themes/default.toml")),
    ("night", include_str!("../../themes/night.toml")),
    ("outline", include_str!("../../themes/outline.toml")),
    ("plain", include_str!("../../themes/plain.toml")),
];
const MAX_ICONS: usize = 256;

tables! {
    File {
        base: Optional<String>,
        graph: Optional<GraphStyle>,
        bar: Bar,
        lights: LightsTable,
        icons: BTreeMap<String, At<Picture>>,
    }

    Bar {
        filled: Option<At<Picture>>,
        empty: Option<At<Picture>>,
    }

    Picture {
        text: Optional<String>,
        pixels: Option<At<Vec<At<Value<String>>>>>,
    }

    LightsTable {
        backlight: Optional<Percent>,
        idle_backlight: Optional<Percent>,
        keypad: Optional<Percent>,
        led_brightness: Optional<Percent>,
        leds: Option<At<Vec<Value<LedRole>>>>,
    }
}

/// The theme that `config` names. A file of the user's wins over a built-in theme of the same name.
pub(crate) fn load(config: &Document, key: &Optional<String>) -> Result<Theme, Diagnostic> {
    let name = get(key).map_or("default".into(), |name| name.trim().to_lowercase());
    let name = name.strip_suffix(".toml").unwrap_or(&name);
    let folder = config
        .directory()
        .and_then(|directory| directory.join("themes").read_dir().ok());
    let files: BTreeMap<_, _> = (folder.into_iter().flatten().flatten())
        .filter_map(|file| {
            Some((
                file.file_name()
                    .to_str()?
                    .to_lowercase()
                    .strip_suffix(".toml")?
                    .to_owned(),
                file.path(),
            ))
        })
        .collect();
    match files.get(name) {
        Some(path) if !path.is_file() => Err(Diagnostic::about(
            path,
            "this is not a file that can be read; mend or remove it",
        )),
        Some(path) => {
            let document = Document::read(path)?;
            if document.text.trim().is_empty() {
                return Err(Diagnostic::about(
                    path,
                    "the theme is empty; give it a key, or remove the file",
                ));
            }
            parse(&document)
        }
        None => {
            built_in(name).ok_or_else(|| unknown(config, key, files.keys().map(String::as_str)))?
        }
    }
}

pub(crate) fn parse(document: &Document) -> Result<Theme, Diagnostic> {
    let file: File = document.parse()?;
    let base = get(&file.base).map_or("default".into(), |name| name.trim().to_lowercase());
    let base =
        built_in(&base).ok_or_else(|| unknown(document, &file.base, std::iter::empty()))??;
    apply(base, &file, document)
}

fn unknown<'a>(
    document: &Document,
    key: &Optional<String>,
    own: impl Iterator<Item = &'a str>,
) -> Diagnostic {
    let known: Vec<_> = BUILT_IN.iter().map(|theme| theme.0).chain(own).collect();
    let name = get(key).unwrap_or_default();
    let hint =
        did_you_mean(&name, &known).unwrap_or_else(|| format!("there are {}", known.join(", ")));
    document.at(
        key.as_ref().map_or(0..0, |key| key.span.clone()),
        format!("unknown theme `{name}`; {hint}"),
    )
}

fn built_in(name: &str) -> Option<Result<Theme, Diagnostic>> {
    let blank = Icon {
        glyph: None,
        text: ' ',
    };
    let dark = Percent::ZERO;
    let lights = Lights {
        backlight: dark,
        idle_backlight: dark,
        keypad: dark,
        led_brightness: dark,
        leds: [LedRole::Off; LEDS],
    };
    let nothing = Theme {
        bar_filled: blank,
        bar_empty: blank,
        graph: GraphStyle::Solid,
        icons: BTreeMap::new(),
        lights,
    };
    let index = BUILT_IN.iter().position(|theme| theme.0 == name)?;
    Some(
        [0].into_iter()
            .chain((index > 0).then_some(index))
            .try_fold(nothing, |theme, index| {
                let document = Document::built_in(BUILT_IN[index].1);
                apply(theme, &document.parse()?, &document)
            }),
    )
}

fn apply(mut theme: Theme, file: &File, document: &Document) -> Result<Theme, Diagnostic> {
    theme.graph = get(&file.graph).unwrap_or(theme.graph);
    for (picture, place) in [
        (&file.bar.filled, &mut theme.bar_filled),
        (&file.bar.empty, &mut theme.bar_empty),
    ] {
        if let Some(picture) = picture {
            *place = icon(picture, place.text, document)?;
        }
    }
    for (count, (name, picture)) in file.icons.iter().enumerate() {
        if count == MAX_ICONS {
            return Err(document.at(
                picture.span.clone(),
                format!("a theme may have {MAX_ICONS} icons at most"),
            ));
        }
        let name = name.to_lowercase();
        let icon = icon(
            picture,
            theme.icons.get(&name).map_or('*', |icon| icon.text),
            document,
        )?;
        theme.icons.insert(name, icon);
    }
    let (keys, lights) = (&file.lights, &mut theme.lights);
    lights.backlight = get(&keys.backlight).unwrap_or(lights.backlight);
    lights.idle_backlight = get(&keys.idle_backlight).unwrap_or(lights.idle_backlight);
    lights.keypad = get(&keys.keypad).unwrap_or(lights.keypad);
    lights.led_brightness = get(&keys.led_brightness).unwrap_or(lights.led_brightness);
    if let Some(leds) = &keys.leds {
        let roles: Vec<_> = leds.iter().map(|role| role.0).collect();
        lights.leds = roles.try_into().map_err(|_| {
            document.at(
                leds.span.clone(),
                "name a use for each of the 4 LEDs, from the top",
            )
        })?;
    }
    Ok(theme)
}

fn icon(picture: &At<Picture>, usual_text: char, document: &Document) -> Result<Icon, Diagnostic> {
    let text =
        match &picture.text {
            Some(text) => text.0.nfc().collect::<String>().parse().map_err(|_| {
                document.at(text.span.clone(), "`text` must be exactly one character")
            })?,
            None if picture.pixels.is_none() => {
                return Err(document.at(picture.span.clone(), "give it `text`, `pixels` or both"));
            }
            None => usual_text,
        };
    let Some(pixels) = &picture.pixels else {
        return Ok(Icon { glyph: None, text });
    };
    if !(Glyph::HEIGHT - 1..=Glyph::HEIGHT).contains(&pixels.len()) {
        return Err(document.at(
            pixels.span.clone(),
            format!("a glyph has 7 or 8 rows, and this has {}", pixels.len()),
        ));
    }
    let mut rows = [0; Glyph::HEIGHT];
    for (bits, row) in rows.iter_mut().zip(pixels.iter()) {
        let pixel = |bits: u8, character| match character {
            '#' | 'x' | 'X' | '*' | '1' | '█' => Some(bits << 1 | 1),
            '.' | ' ' | '0' | '_' | '-' | '·' => Some(bits << 1),
            _ => None,
        };
        *bits = (row
            .0
            .chars()
            .try_fold(0, pixel)
            .filter(|_| row.0.chars().count() == Glyph::WIDTH))
        .ok_or_else(|| {
            document.at(
                row.span.clone(),
                "a row is 5 pixels, `#` for lit and `.` for dark, as in \".###.\"",
            )
        })?;
    }
    Ok(Icon {
        glyph: Some(Glyph::new(rows)),
        text,
    })
}
