//! The CFA635's LEDs, by the theme's use for each.

use std::time::Instant;

use crate::metrics::catalog::Field;
use crate::metrics::readings::Readings;
use crate::protocol::screen::{LEDS, Led};
use crate::protocol::units::Percent;
use crate::safety::alerts::Level;
use crate::screen::theme::{LedRole, Lights};

const AMBER_FROM: f64 = 75.0;
const RED_FROM: f64 = 90.0;

/// The metric that an LED with this use follows.
pub(crate) fn gauge(role: LedRole) -> Option<Field> {
    match role {
        LedRole::Cpu => Some(Field::CpuUsage),
        LedRole::Memory => Some(Field::MemoryUsage),
        LedRole::Disk => Some(Field::DiskUsage),
        LedRole::Off | LedRole::Status | LedRole::Alert => None,
    }
}

pub(crate) fn leds(
    lights: &Lights,
    gravest: Option<Level>,
    readings: &Readings,
    now: Instant,
) -> [Led; LEDS] {
    lights.leds.map(|role| {
        let colour = match (
            role,
            gravest,
            gauge(role).and_then(|field| readings.number(&field.into(), now)),
        ) {
            (LedRole::Status | LedRole::Alert, Some(Level::Critical), _)
            | (.., Some(RED_FROM..)) => Led::RED,
            (LedRole::Status | LedRole::Alert, Some(Level::Warning), _)
            | (.., Some(AMBER_FROM..)) => Led::AMBER,
            (LedRole::Status, ..) | (LedRole::Alert, Some(Level::Info), _) | (.., Some(_)) => {
                Led::GREEN
            }
            _ => Led::OFF,
        };
        dimmed(colour, lights)
    })
}

/// At the theme's brightness.
pub(crate) fn dimmed(colour: Led, lights: &Lights) -> Led {
    Led {
        green: share(colour.green, lights.led_brightness),
        red: share(colour.red, lights.led_brightness),
    }
}

pub(crate) fn share(whole: Percent, part: Percent) -> Percent {
    Percent::saturating((u16::from(whole.get()) * u16::from(part.get())).div_ceil(100) as u8)
}
