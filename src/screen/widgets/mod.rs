//! The pictures that templates, menus and clients draw with. They know shapes, not metrics.

pub(crate) mod bar;
pub(crate) mod big;
pub(crate) mod graph;
pub(crate) mod marquee;

/// `fraction` of `pixels`, rounded. Next to nothing still lights none, and only a full value lights all.
fn lit(fraction: f64, pixels: usize) -> usize {
    let lit = (fraction.clamp(0.0, 1.0) * pixels as f64).round() as usize;
    if fraction < 0.995 {
        lit.min(pixels.saturating_sub(1))
    } else {
        lit
    }
}
