//! Random configs. The oracle reads the plan and the daemon reads its text, so a mistake in resolving the text shows.

use std::time::Duration;

use super::dice::Dice;
use crate::emulator::probe_id;
use crate::protocol::command::AtxFunctions;
use crate::protocol::keys::Key;
use crate::protocol::model::Spec;
use crate::protocol::units::FANS;
use crate::testing::keys;

/// The index of the fan that has a fixed power. The fan with the highest index is in no config.
pub(super) const FIXED_FAN: usize = 1;
pub(super) const FIXED_POWER: u8 = 50;
/// Where the curves reach full power and the alert rules hold, in °C.
pub(super) const HOT: i8 = 60;

/// Still, changing each second, with a glyph, and with every glyph slot in use.
const PAGE_LINES: [&str; 4] = [
    "still",
    "{time %H:%M:%S}",
    "{bar cpu.usage}",
    "{icon up}{icon down}{icon battery}{icon warning}{icon critical}{icon fan}{icon lock}{icon heart}",
];

/// A temperature that a config can name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sensor {
    Inlet,
    Outlet,
    /// A source, where the others are probes.
    Intake,
}

impl Sensor {
    pub(super) const ALL: [Self; 3] = [Self::Inlet, Self::Outlet, Self::Intake];
    pub(super) const PROBES: [Self; 2] = [Self::Inlet, Self::Outlet];

    /// Also the name of its alert rule.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Inlet => "inlet",
            Self::Outlet => "outlet",
            Self::Intake => "intake",
        }
    }

    pub(super) fn metric(self) -> &'static str {
        match self {
            Self::Inlet => "temp[inlet]",
            Self::Outlet => "temp[outlet]",
            Self::Intake => "source[intake]",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub probes: bool,
    /// Whether probes 1 and 2 have each other's names.
    pub swapped: bool,
    pub fans: [bool; FANS],
    follows_source: bool,
    pub minimum_rpm: bool,
    pub failsafe: Duration,
    /// An alert rule for each sensor that the config has.
    heat_rules: bool,
    /// A rule on a probe that does not exist, and another that is marked optional.
    pub misspelt_rule: bool,
    pub watchdog: Option<Duration>,
    pub commands: bool,
    pub atx: bool,
    pub power_on_key: Option<bool>,
    pub power_off_key: Option<bool>,
    /// As letters for `keys`.
    pub pin: Option<&'static str>,
    page_line: &'static str,
}

/// A module with four keys has no Left or Right.
pub(super) fn pin_for(spec: &Spec) -> &'static str {
    if spec.has_key(Key::Left) {
        "UUDLRLDU"
    } else {
        "UDDUDUUD"
    }
}

impl Plan {
    /// Now and then it asks for what the model lacks.
    pub(super) fn random(spec: &Spec, failsafe: Duration, dice: &mut Dice) -> Self {
        let is_careless = dice.chance(5);
        let has_cooling = (spec.has_fans() || is_careless) && dice.chance(80);
        let is_wired = spec.has_atx() || is_careless;
        let atx = is_wired && dice.chance(60);
        let has_watchdog = is_wired && dice.chance(50);
        let timeout = Duration::from_secs(dice.pick(&[30, 30, 60, 255]));
        let atx_keys: &[_] = if atx {
            &[None, None, Some(true), Some(false)]
        } else {
            &[None]
        };
        Self {
            probes: has_cooling || (spec.has_probes() && dice.chance(70)),
            swapped: dice.chance(15),
            fans: std::array::from_fn(|fan| has_cooling && fan < FANS - 1 && dice.chance(70)),
            follows_source: dice.chance(50),
            minimum_rpm: dice.chance(50),
            failsafe,
            heat_rules: dice.chance(60),
            misspelt_rule: dice.chance(10),
            watchdog: has_watchdog.then_some(timeout),
            commands: dice.chance(70),
            atx,
            power_on_key: dice.pick(atx_keys),
            power_off_key: dice.pick(atx_keys),
            pin: dice.chance(45).then_some(pin_for(spec)),
            page_line: dice.pick(&PAGE_LINES),
        }
    }

    /// The number of the emulated probe that has this name.
    pub(super) fn probe_number(&self, sensor: Sensor) -> Option<u8> {
        match (sensor, self.swapped) {
            (Sensor::Inlet, false) | (Sensor::Outlet, true) => Some(1),
            (Sensor::Inlet, true) | (Sensor::Outlet, false) => Some(2),
            (Sensor::Intake, _) => None,
        }
    }

    /// What the fan with this index follows. Empty if it has a fixed power, or is not in the config.
    pub(super) fn sensors(&self, fan: usize) -> &'static [Sensor] {
        match fan {
            _ if !self.fans[fan] => &[],
            0 if self.follows_source => &[Sensor::Inlet, Sensor::Intake],
            0 => &[Sensor::Inlet],
            FIXED_FAN => &[],
            _ => &Sensor::PROBES,
        }
    }

    pub(super) fn has_rule(&self, sensor: Sensor) -> bool {
        self.heat_rules && (self.probes || sensor == Sensor::Intake)
    }

    pub(super) fn has_fans(&self) -> bool {
        self.fans.contains(&true)
    }

    /// The ATX functions that a module should have, given those that it starts with.
    pub(super) fn atx_functions(&self, at_boot: u8) -> u8 {
        let keys = [
            (AtxFunctions::KEYPAD_POWER_ON, self.power_on_key),
            (AtxFunctions::KEYPAD_POWER_OFF, self.power_off_key),
        ];
        let mut functions = at_boot;
        for (function, key) in keys {
            match key {
                Some(true) => functions |= function,
                Some(false) => functions &= !function,
                None => {}
            }
        }
        functions
    }

    pub(super) fn toml(&self) -> String {
        let mut lines = vec![
            format!("[[page]]\nlines = ['{{host.name}}', '{}']", self.page_line),
            "[source.intake]\nfile = '/run/intake'\ninterval = 1".to_owned(),
            "[default_alerts]\ncommand = ['true']".to_owned(),
        ];
        self.write_cooling(&mut lines);
        self.write_alerts(&mut lines);
        self.write_power(&mut lines);
        lines.join("\n")
    }

    fn write_cooling(&self, lines: &mut Vec<String>) {
        if self.probes {
            lines.push("[probes]".into());
            for sensor in Sensor::PROBES {
                let id = probe_id(self.probe_number(sensor).unwrap());
                lines.push(format!("{} = '{id}'", sensor.name()));
            }
        }
        for fan in (0..FANS).filter(|&fan| self.fans[fan]) {
            lines.push(format!("[[fan]]\nport = {}\nminimum = 30", fan + 1));
            let metrics: Vec<_> = self
                .sensors(fan)
                .iter()
                .map(|sensor| sensor.metric())
                .collect();
            if metrics.is_empty() {
                lines.push(format!("power = {FIXED_POWER}"));
            } else {
                lines.push(format!(
                    "sensors = {metrics:?}\ncurve = [[30, 30], [{HOT}, 100]]"
                ));
            }
            if self.minimum_rpm {
                lines.push("minimum_rpm = 700".into());
            }
        }
        if self.has_fans() {
            lines.push(format!("[cooling]\nfailsafe = {}", self.failsafe.as_secs()));
        }
    }

    fn write_alerts(&self, lines: &mut Vec<String>) {
        for sensor in Sensor::ALL
            .into_iter()
            .filter(|&sensor| self.has_rule(sensor))
        {
            lines.push(format!("[[alert]]\nname = '{}'", sensor.name()));
            lines.push(format!("when = '{} >= {HOT}'", sensor.metric()));
        }
        if self.misspelt_rule {
            lines.push("[[alert]]\nname = 'misspelt'\nwhen = 'temp[inlt] > 40'".into());
            lines
                .push("[[alert]]\nname = 'fleet'\nwhen = 'temp[gpu] > 40'\noptional = true".into());
        }
    }

    fn write_power(&self, lines: &mut Vec<String>) {
        if let Some(timeout) = self.watchdog {
            lines.push(format!("[watchdog]\ntimeout = {}", timeout.as_secs()));
        }
        if let Some(letters) = self.pin {
            let pin: Vec<_> = keys(letters).map(|key| key.to_string()).collect();
            lines.push(format!("[keypad]\npin = {pin:?}"));
        }
        if self.commands || self.atx {
            lines.push(format!("[power]\natx = {}", self.atx));
        }
        if let Some(on) = self.power_on_key {
            lines.push(format!("keypad_power_on = {on}"));
        }
        if let Some(on) = self.power_off_key {
            lines.push(format!("keypad_power_off = {on}"));
        }
        if self.commands {
            lines.push(
                "reboot = ['stand-in', 'reboot']\nshutdown = ['stand-in', 'shutdown']".into(),
            );
        }
    }
}
