//! Screens as one SVG picture, pixel for pixel. It holds only shapes, so it needs no font and can carry no markup.

use std::fmt::Write;

use super::font::{self, CELL_HEIGHT, CELL_WIDTH};
use super::text::{self, Colour};
use crate::protocol::model::Spec;
use crate::protocol::screen::{Glyph, LEDS, Led, ScreenContents};

/// Picture units for each pixel of the screen.
const PIXEL: usize = 3;
const GLASS_MARGIN: usize = 9;
const BEZEL: usize = 12;
const LED_STRIP: usize = 18;
const GAP: usize = 12;
const ACROSS: usize = 2;

/// The screens side by side, two to a row. The LEDs are drawn on a model that has them.
pub(crate) fn render(spec: &Spec, screens: &[ScreenContents], leds: [Led; LEDS]) -> String {
    let (dots_wide, dots_high) = (
        (spec.size.columns * CELL_WIDTH - 1) * PIXEL,
        (spec.size.rows * CELL_HEIGHT - 1) * PIXEL,
    );
    let (screen_wide, screen_high) = (dots_wide + 2 * GLASS_MARGIN, dots_high + 2 * GLASS_MARGIN);
    let screen_left = BEZEL + if spec.leds { LED_STRIP } else { 0 };
    let (wide, high) = (screen_left + screen_wide + BEZEL, screen_high + 2 * BEZEL);
    let (dots_left, dots_top) = (screen_left + GLASS_MARGIN, BEZEL + GLASS_MARGIN);
    let width = screens.len().clamp(1, ACROSS) * (wide + GAP) - GAP;
    let height = screens.len().div_ceil(ACROSS).max(1) * (high + GAP) - GAP;
    let (cell_wide, cell_high) = (CELL_WIDTH * PIXEL, CELL_HEIGHT * PIXEL);
    // Strokes with a dash for each pixel keep the file small: a run of lit pixels is one segment.
    let dashed = r#"fill="none" stroke-width=".86" stroke-dasharray=".86 .14""#;
    let unlit: String = (0..Glyph::HEIGHT)
        .map(|y| format!("M0 {y}.5h{}", Glyph::WIDTH))
        .collect();
    let unlit_row: String = (0..spec.size.columns)
        .map(|column| format!(r##"<use href="#cell" x="{}"/>"##, column * cell_wide))
        .collect();
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img">
<defs>
<radialGradient id="light" r=".75"><stop stop-color="#2659ee"/><stop offset="1" stop-color="#1537b4"/></radialGradient>
<linearGradient id="case" x2="0" y2="1"><stop stop-color="#33373e"/><stop offset="1" stop-color="#1a1c20"/></linearGradient>
<path id="cell" transform="scale({PIXEL})" d="{unlit}" stroke="#04125e" stroke-opacity=".22" {dashed}/>
<g id="row">{unlit_row}</g>
<g id="module">
<rect x=".5" y=".5" width="{}" height="{}" rx="9" fill="url(#case)" stroke="#4b5059"/>
<rect x="{screen_left}" y="{BEZEL}" width="{screen_wide}" height="{screen_high}" rx="3" fill="url(#light)" stroke="#090a0c" stroke-width="2"/>
"##,
        wide - 1,
        high - 1,
    );
    for (row, led) in leds.into_iter().enumerate().take(spec.size.rows) {
        let top = dots_top + row * cell_high;
        let _ = writeln!(svg, r##"<use href="#row" x="{dots_left}" y="{top}"/>"##);
        if spec.leds {
            let colour = ["#454a52", "#3ee06a", "#ffb627", "#ff4a3d"][Colour::of(led) as usize];
            let (x, y) = (screen_left / 2, top + Glyph::HEIGHT * PIXEL / 2);
            let _ = writeln!(
                svg,
                r#"<circle cx="{x}" cy="{y}" r="4.5" fill="{colour}" stroke="{colour}" stroke-opacity=".22" stroke-width="5"/>"#
            );
        }
    }
    svg += "</g>\n</defs>\n";
    for (index, screen) in screens.iter().enumerate() {
        let (x, y) = (index % ACROSS * (wide + GAP), index / ACROSS * (high + GAP));
        let _ = writeln!(
            svg,
            r##"<g transform="translate({x} {y})"><desc>{}</desc><use href="#module"/><path transform="translate({dots_left} {dots_top}) scale({PIXEL})" d="{}" stroke="#f4f8ff" {dashed}/></g>"##,
            text::rows(spec, screen)
                .join("\n")
                .replace('&', "&amp;")
                .replace('<', "&lt;")
                .replace('>', "&gt;"),
            runs(&font::pixels(spec, screen)),
        );
    }
    svg + "</svg>\n"
}

/// A path with a horizontal segment for each run of lit pixels.
fn runs(pixels: &[Vec<bool>]) -> String {
    let mut path = String::new();
    for (y, line) in pixels
        .iter()
        .enumerate()
        .filter(|(_, line)| line.contains(&true))
    {
        let _ = write!(path, "M0 {y}.5");
        let end = line.iter().rposition(|&lit| lit).map_or(0, |last| last + 1);
        for run in line[..end].chunk_by(|a, b| a == b) {
            let _ = if run[0] {
                write!(path, "h{}", run.len())
            } else {
                write!(path, "m{} 0", run.len())
            };
        }
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::model::{CFA633, CFA635};

    #[test]
    fn a_custom_glyph_is_drawn_pixel_for_pixel() {
        let mut screen = ScreenContents::default();
        screen.codes[1][1] = 3;
        screen.glyphs[3] = Some(Glyph::new([0b11001, 0, 0, 0, 0, 0, 0, 0b00100]));
        assert!(
            render(&CFA633, &[screen], [Led::OFF; 4])
                .contains(r#"d="M0 9.5m6 0h2m2 0h1M0 16.5m8 0h1""#)
        );
    }

    #[test]
    fn text_on_the_screen_never_becomes_markup() {
        let mut screen = ScreenContents::default();
        screen.codes[0][..9].copy_from_slice(b"<script>&");
        assert!(render(&CFA635, &[screen], [Led::OFF; 4]).contains("<desc>&lt;script&gt;&amp; "));
    }
}
