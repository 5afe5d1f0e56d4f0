//! Screens as one SVG picture, pixel for pixel. It holds only shapes, so it needs no font and can carry no markup.

use std::fmt::Write;

use super::font::{self, CELL_HEIGHT, CELL_WIDTH};
use super::text::{self, Colour};
use crate::protocol::model::Spec;
use crate::protocol::screen::{Glyph, LEDS, Led, ScreenContents};

/// Picture units for each pixel of the screen.
const PIXEL: usize = 3;
/// Between the pixels and the edge of the screen.
const SCREEN_MARGIN: usize = 9;
const BEZEL: usize = 12;
const LED_STRIP: usize = 18;
/// Between one module and the next.
const GAP: usize = 12;
const MODULES_ACROSS: usize = 2;
/// Strokes with a dash for each pixel keep the file small: a run of lit pixels is one segment.
const DASHED: &str = r#"fill="none" stroke-width=".86" stroke-dasharray=".86 .14""#;

/// Where the parts of one module are, in picture units from its top left corner.
struct Layout {
    width: usize,
    height: usize,
    screen_left: usize,
    screen_width: usize,
    screen_height: usize,
    pixels_left: usize,
    pixels_top: usize,
}

impl Layout {
    fn of(spec: &Spec) -> Self {
        let pixels_across = (spec.size.columns - 1) * CELL_WIDTH + spec.cell_width;
        let pixels_down = (spec.size.rows - 1) * CELL_HEIGHT + Glyph::HEIGHT;
        let screen_left = if spec.leds { BEZEL + LED_STRIP } else { BEZEL };
        let screen_width = pixels_across * PIXEL + 2 * SCREEN_MARGIN;
        let screen_height = pixels_down * PIXEL + 2 * SCREEN_MARGIN;
        Self {
            width: screen_left + screen_width + BEZEL,
            height: screen_height + 2 * BEZEL,
            screen_left,
            screen_width,
            screen_height,
            pixels_left: screen_left + SCREEN_MARGIN,
            pixels_top: BEZEL + SCREEN_MARGIN,
        }
    }
}

/// The screens side by side, two to a row. The LEDs are drawn on a model that has them.
pub(crate) fn render(spec: &Spec, screens: &[ScreenContents], leds: [Led; LEDS]) -> String {
    let layout = Layout::of(spec);
    let Layout {
        pixels_left,
        pixels_top,
        ..
    } = layout;
    let step_right = layout.width + GAP;
    let step_down = layout.height + GAP;
    let width = screens.len().clamp(1, MODULES_ACROSS) * step_right - GAP;
    let height = screens.len().div_ceil(MODULES_ACROSS).max(1) * step_down - GAP;
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img">"#
    );
    svg += &definitions(spec, &layout, leds);
    for (index, screen) in screens.iter().enumerate() {
        let x = index % MODULES_ACROSS * step_right;
        let y = index / MODULES_ACROSS * step_down;
        let description = escape(&text::rows(spec, screen).join("\n"));
        let path = runs(&font::pixels(spec, screen));
        let _ = writeln!(
            svg,
            r##"<g transform="translate({x} {y})"><desc>{description}</desc><use href="#module"/><path transform="translate({pixels_left} {pixels_top}) scale({PIXEL})" d="{path}" stroke="#f4f8ff" {DASHED}/></g>"##,
        );
    }
    svg + "</svg>\n"
}

/// Defines `#module`: the case, the LEDs and a screen with no pixel lit.
fn definitions(spec: &Spec, layout: &Layout, leds: [Led; LEDS]) -> String {
    let Layout {
        screen_left,
        screen_width,
        screen_height,
        pixels_left,
        ..
    } = layout;
    let case_width = layout.width - 1;
    let case_height = layout.height - 1;
    let unlit_cell: String = (0..Glyph::HEIGHT)
        .map(|y| format!("M0 {y}.5h{}", spec.cell_width))
        .collect();
    let unlit_row: String = (0..spec.size.columns)
        .map(|column| {
            format!(
                r##"<use href="#cell" x="{}"/>"##,
                column * CELL_WIDTH * PIXEL
            )
        })
        .collect();
    let mut svg = format!(
        r##"
<defs>
<radialGradient id="light" r=".75"><stop stop-color="#2659ee"/><stop offset="1" stop-color="#1537b4"/></radialGradient>
<linearGradient id="case" x2="0" y2="1"><stop stop-color="#33373e"/><stop offset="1" stop-color="#1a1c20"/></linearGradient>
<path id="cell" transform="scale({PIXEL})" d="{unlit_cell}" stroke="#04125e" stroke-opacity=".22" {DASHED}/>
<g id="row">{unlit_row}</g>
<g id="module">
<rect x=".5" y=".5" width="{case_width}" height="{case_height}" rx="9" fill="url(#case)" stroke="#4b5059"/>
<rect x="{screen_left}" y="{BEZEL}" width="{screen_width}" height="{screen_height}" rx="3" fill="url(#light)" stroke="#090a0c" stroke-width="2"/>
"##
    );
    for (row, led) in leds.into_iter().enumerate().take(spec.size.rows) {
        let top = layout.pixels_top + row * CELL_HEIGHT * PIXEL;
        let _ = writeln!(svg, r##"<use href="#row" x="{pixels_left}" y="{top}"/>"##);
        if spec.leds {
            let colour = match Colour::of(led) {
                Colour::Off => "#454a52",
                Colour::Green => "#3ee06a",
                Colour::Amber => "#ffb627",
                Colour::Red => "#ff4a3d",
            };
            let x = screen_left / 2;
            let y = top + Glyph::HEIGHT * PIXEL / 2;
            let _ = writeln!(
                svg,
                r#"<circle cx="{x}" cy="{y}" r="4.5" fill="{colour}" stroke="{colour}" stroke-opacity=".22" stroke-width="5"/>"#
            );
        }
    }
    svg + "</g>\n</defs>\n"
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}

/// A path with a horizontal segment for each run of lit pixels.
fn runs(pixels: &[Vec<bool>]) -> String {
    let mut path = String::new();
    for (y, line) in pixels.iter().enumerate() {
        let Some(last_lit) = line.iter().rposition(|&lit| lit) else {
            continue;
        };
        let _ = write!(path, "M0 {y}.5");
        for run in line[..=last_lit].chunk_by(|a, b| a == b) {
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
