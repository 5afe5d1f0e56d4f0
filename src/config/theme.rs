//! Theme files: the built-in ones, and the user's in `themes/` beside the config.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use unicode_normalization::UnicodeNormalization;

use super::document::{Diagnostic, Document};
use super::schema::tables;
use super::values::{At, Optional, Value, get, suggestion};
use crate::protocol::screen::Glyph;
use crate::protocol::units::Percent;
use crate::screen::theme::{GraphStyle, Icon, LedRole, Theme};

/// The name and the text of each. The others start from the first.
pub(crate) const BUILT_IN: [(&str, &str); 4] = [
    ("default", include_str!("../../themes/default.toml")),
    ("night", include_str!("../../themes/night.toml")),
    ("outline", include_str!("../../themes/outline.toml")),
    ("plain", include_str!("../../themes/plain.toml")),
];
const MAX_ICONS: usize = 256;
/// The pixels in a row of a cell that has no gap beside it.
const WIDE_CELL: usize = Glyph::WIDTH + 1;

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
    let name = theme_name(key);
    let name = name.strip_suffix(".toml").unwrap_or(&name);
    let files = config.directory().map(theme_files).unwrap_or_default();
    if let Some(path) = files.get(name) {
        return read(path);
    }
    match built_in_text(name) {
        Some(text) => built_in(text),
        None => Err(unknown(config, key, files.keys().map(String::as_str))),
    }
}

pub(crate) fn parse(document: &Document) -> Result<Theme, Diagnostic> {
    let file: File = document.parse()?;
    let Some(base) = built_in_text(&theme_name(&file.base)) else {
        return Err(unknown(document, &file.base, std::iter::empty()));
    };
    let mut theme = built_in(base)?;
    apply(&mut theme, &file, document)?;
    Ok(theme)
}

fn theme_name(key: &Optional<String>) -> String {
    get(key).map_or("default".into(), |name| name.trim().to_lowercase())
}

/// The user's themes, by their names in lower case.
fn theme_files(config_directory: &Path) -> BTreeMap<String, PathBuf> {
    let mut files = BTreeMap::new();
    let Ok(entries) = config_directory.join("themes").read_dir() else {
        return files;
    };
    for entry in entries.flatten() {
        let file_name = entry.file_name().to_string_lossy().to_lowercase();
        if let Some(name) = file_name.strip_suffix(".toml") {
            files.insert(name.to_owned(), entry.path());
        }
    }
    files
}

fn read(path: &Path) -> Result<Theme, Diagnostic> {
    if !path.is_file() {
        return Err(Diagnostic::about(
            path,
            "this is not a file that can be read; repair or remove it",
        ));
    }
    let document = Document::read(path)?;
    if document.text.trim().is_empty() {
        return Err(Diagnostic::about(
            path,
            "the theme is empty; give it a key, or remove the file",
        ));
    }
    parse(&document)
}

/// The error for a name that is neither built in nor one of the user's `own`.
fn unknown<'a>(
    document: &Document,
    key: &Optional<String>,
    own: impl Iterator<Item = &'a str>,
) -> Diagnostic {
    let known: Vec<_> = BUILT_IN.iter().map(|&(name, _)| name).chain(own).collect();
    let name = get(key).unwrap_or_default();
    let hint =
        suggestion(&name, &known).unwrap_or_else(|| format!("there are {}", known.join(", ")));
    let span = key.as_ref().map_or(0..0, |key| key.span.clone());
    document.at(span, format!("unknown theme `{name}`; {hint}"))
}

fn built_in_text(wanted: &str) -> Option<&'static str> {
    BUILT_IN
        .iter()
        .find(|&&(name, _)| name == wanted)
        .map(|&(_, text)| text)
}

/// The default theme, with the built-in theme `text` applied to it.
fn built_in(text: &str) -> Result<Theme, Diagnostic> {
    let (_, default_text) = BUILT_IN[0];
    let mut layers = vec![default_text, text];
    layers.dedup();
    let mut theme = Theme::default();
    for layer in layers {
        let document = Document::built_in(layer);
        apply(&mut theme, &document.parse()?, &document)?;
    }
    Ok(theme)
}

/// Changes what `file` names, and leaves the rest.
fn apply(theme: &mut Theme, file: &File, document: &Document) -> Result<(), Diagnostic> {
    theme.graph = get(&file.graph).unwrap_or(theme.graph);
    if let Some(picture) = &file.bar.filled {
        theme.bar_filled = bar_cell(picture, theme.bar_filled.text, document)?;
    }
    if let Some(picture) = &file.bar.empty {
        theme.bar_empty = bar_cell(picture, theme.bar_empty.text, document)?;
    }
    if let Some(picture) = file.icons.values().nth(MAX_ICONS) {
        return Err(document.at(
            picture.span.clone(),
            format!("a theme may have {MAX_ICONS} icons at most"),
        ));
    }
    for (name, picture) in &file.icons {
        let name = name.to_lowercase();
        let inherited_text = theme.icons.get(&name).map_or('*', |icon| icon.text);
        theme
            .icons
            .insert(name, icon(picture, inherited_text, document)?);
    }

    let keys = &file.lights;
    let lights = &mut theme.lights;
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
    Ok(())
}

/// The cells of a bar must touch, so a picture five pixels wide gets a sixth column for the models
/// that show one.
fn bar_cell(
    picture: &At<Picture>,
    inherited_text: char,
    document: &Document,
) -> Result<Icon, Diagnostic> {
    let mut icon = icon(picture, inherited_text, document)?;
    if let Some(pixels) = &picture.pixels
        && picture_width(pixels) == Glyph::WIDTH
    {
        icon.glyph = icon.glyph.map(|glyph| glyph.widened(WIDE_CELL));
    }
    Ok(icon)
}

fn icon(
    picture: &At<Picture>,
    inherited_text: char,
    document: &Document,
) -> Result<Icon, Diagnostic> {
    let text = match (&picture.text, &picture.pixels) {
        (Some(text), _) => {
            let composed: String = text.0.nfc().collect();
            composed.parse().map_err(|_| {
                document.at(text.span.clone(), "`text` must be exactly one character")
            })?
        }
        (None, Some(_)) => inherited_text,
        (None, None) => {
            return Err(document.at(picture.span.clone(), "give it `text`, `pixels` or both"));
        }
    };
    let glyph = match &picture.pixels {
        Some(pixels) => Some(glyph(pixels, document)?),
        None => None,
    };
    Ok(Icon { glyph, text })
}

/// A picture is six pixels wide if all its rows are, and otherwise must be five.
fn picture_width(pixels: &[At<Value<String>>]) -> usize {
    let is_wide = pixels.iter().all(|row| row.0.chars().count() == WIDE_CELL);
    if is_wide { WIDE_CELL } else { Glyph::WIDTH }
}

fn glyph(pixels: &At<Vec<At<Value<String>>>>, document: &Document) -> Result<Glyph, Diagnostic> {
    if !(Glyph::HEIGHT - 1..=Glyph::HEIGHT).contains(&pixels.len()) {
        let message = format!("a glyph has 7 or 8 rows, and this has {}", pixels.len());
        return Err(document.at(pixels.span.clone(), message));
    }
    let width = picture_width(pixels);
    let mut rows = [0; Glyph::HEIGHT];
    for (bits, row) in rows.iter_mut().zip(pixels.iter()) {
        *bits = pixel_row(&row.0, width).ok_or_else(|| {
            let message = "a row is 5 pixels (or 6 in every row), `#` for lit and `.` for dark, as in \".###.\"";
            document.at(row.span.clone(), message)
        })?;
    }
    Ok(Glyph::with_width(rows, width))
}

/// One bit for each pixel, with the leftmost in the highest.
fn pixel_row(text: &str, width: usize) -> Option<u8> {
    if text.chars().count() != width {
        return None;
    }
    let mut bits = 0;
    for character in text.chars() {
        let bit = match character {
            '#' | 'x' | 'X' | '*' | '1' | '█' => 1,
            '.' | ' ' | '0' | '_' | '-' | '·' => 0,
            _ => return None,
        };
        bits = (bits << 1) | bit;
    }
    Some(bits)
}
