//! Whether a line will fit, going by values of a usual length.

use std::time::Duration;

use crate::clock::Now;
use crate::metrics::name::Metric;
use crate::metrics::readings::Readings;
use crate::metrics::value::{Unit, Value};
use crate::protocol::model::Spec;
use crate::protocol::screen::Size;
use crate::scope::Scope;
use crate::screen::format::Degrees;
use crate::screen::layout::least_width;
use crate::screen::pen::Pen;
use crate::screen::template::Template;
use crate::screen::theme::Theme;

/// A warning if the line is too wide for `size` or, with no size, for any display.
pub(crate) fn too_wide(line: &Template, size: Option<Size>, theme: &Theme) -> Option<String> {
    let now = Now::read();
    let mut readings = Readings::default();
    for metric in line.metrics() {
        let good_until = now.instant + Duration::from_secs(1);
        readings.set(metric.clone(), usual_value(metric), good_until);
    }
    let largest_first = match size {
        Some(size) => vec![size],
        None => Size::all().into_iter().rev().collect(),
    };
    for spec in largest_first.into_iter().filter_map(Spec::of_size) {
        let pen = Pen::new(spec, theme, Degrees::Celsius, now);
        let width = least_width(line, Scope::whole(&readings), &pen);
        if width <= spec.size.columns {
            continue;
        }
        let fix = if size.is_none() && width <= Size::LARGE.columns {
            "shorten it, or give the page `size = \"20x4\"`"
        } else {
            "shorten it, or use {scroll …}"
        };
        return Some(format!(
            "this line is {width} characters wide, too wide for a {} display: {fix}",
            spec.size
        ));
    }
    None
}

fn usual_value(metric: &Metric) -> Value {
    let Some(unit) = metric.field.entry().unit else {
        return Value::text("abc");
    };
    let number = match unit {
        Unit::Plain => 1.0,
        Unit::Percent | Unit::Celsius => 42.0,
        Unit::Rpm => 2400.0,
        Unit::Count | Unit::Bytes | Unit::BytesPerSecond | Unit::BitsPerSecond | Unit::Seconds => {
            100.0
        }
    };
    Value::Number(number, unit)
}
