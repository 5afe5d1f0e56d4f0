//! Whether a line will fit, judged with values of a usual length.

use std::time::Duration;

use crate::clock::Now;
use crate::metrics::readings::Readings;
use crate::metrics::value::{Unit, Value};
use crate::protocol::model::{CFA633, CFA635};
use crate::protocol::screen::Size;
use crate::scope::Scope;
use crate::screen::format::Degrees;
use crate::screen::layout::least_width;
use crate::screen::pen::Pen;
use crate::screen::template::Template;
use crate::screen::theme::Theme;

/// A warning, if the line is too wide for `size`, or with no size for either.
pub(crate) fn too_wide(line: &Template, size: Option<Size>, theme: &Theme) -> Option<String> {
    let now = Now::read();
    let mut readings = Readings::default();
    for metric in line.metrics() {
        let value = metric
            .field
            .entry()
            .unit
            .map_or(Value::text("abc"), |unit| {
                Value::Number(
                    if matches!(unit, Unit::Percent | Unit::Celsius) {
                        42.0
                    } else if unit == Unit::Rpm {
                        2400.0
                    } else if unit == Unit::Plain {
                        1.0
                    } else {
                        100.0
                    },
                    unit,
                )
            });
        readings.set(metric.clone(), value, now.instant + Duration::from_secs(1));
    }
    let (spec, width) = [&CFA635, &CFA633]
        .into_iter()
        .filter(|spec| size.is_none_or(|size| size == spec.size))
        .map(|spec| {
            (
                spec,
                least_width(
                    line,
                    Scope::whole(&readings),
                    &Pen::new(spec, theme, Degrees::Celsius, now),
                ),
            )
        })
        .find(|(spec, width)| *width > spec.size.columns)?;
    let fix = if size.is_none() && spec.size == Size::SMALL {
        "shorten it, or give the page `size = \"20x4\"`"
    } else {
        "shorten it, or use {scroll …}"
    };
    Some(format!(
        "this line is {width} characters wide, too wide for a {} display: {fix}",
        spec.size
    ))
}
