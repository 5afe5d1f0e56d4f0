//! Random configs. The oracle reads the plan and the daemon reads its text, so neither takes the other's word.

use std::time::Duration;

use super::Dice;
use crate::emulator::probe_id;
use crate::protocol::model::Spec;

pub(super) const PIN: &str = "UUDLRLDU";
/// Probes 1 and 2.
pub(super) const NAMES: [&str; 2] = ["inlet", "outlet"];
/// The probes that each fan follows, by their place in `NAMES`. A fan with none has a fixed power, and the
/// fourth is in no config.
pub(super) const SENSORS: [&[usize]; 3] = [&[0], &[], &[0, 1]];
pub(super) const FIXED_POWER: u8 = 50;
/// Where the curves reach full power, in °C.
pub(super) const HOT: u8 = 60;

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub fans: [bool; 4],
    pub failsafe: Duration,
    pub watchdog: Option<Duration>,
    pub commands: bool,
    pub atx: bool,
    pub power_on_key: bool,
    pub pin: bool,
    pub probes: bool,
    page: &'static str,
}

impl Plan {
    /// Now and then it asks for what the model lacks.
    pub(super) fn random(spec: &Spec, failsafe: Duration, dice: &mut Dice) -> Self {
        let careless = dice.chance(5);
        let cooling = (spec.has_fans() || careless) && dice.chance(80);
        let wired = spec.has_atx() || careless;
        let atx = wired && dice.chance(60);
        Self {
            fans: [0, 1, 2, 3].map(|fan| cooling && fan < SENSORS.len() && dice.chance(70)),
            failsafe,
            watchdog: (wired && dice.chance(50)).then(|| Duration::from_secs(dice.pick(&[30, 30, 60, 255]))),
            commands: dice.chance(70),
            atx,
            power_on_key: atx && dice.chance(10),
            pin: dice.chance(45),
            probes: cooling || (wired && dice.chance(70)),
            // Still, changing each second, with a glyph, and with every glyph slot in use.
            page: dice.pick(&[
                "still",
                "{time %H:%M:%S}",
                "{bar cpu.usage}",
                "{icon up}{icon down}{icon battery}{icon warning}{icon critical}{icon fan}{icon lock}{icon heart}",
            ]),
        }
    }

    pub(super) fn toml(&self) -> String {
        let mut text = format!("[[page]]\nlines = ['{{host.name}}', '{}']\n", self.page);
        let mut add = |wanted: bool, lines: String| text.extend(wanted.then(|| lines + "\n"));
        add(
            self.probes,
            format!(
                "[probes]\n{} = '{}'\n{} = '{}'",
                NAMES[0],
                probe_id(1),
                NAMES[1],
                probe_id(2)
            ),
        );
        for (fan, sensors) in SENSORS.into_iter().enumerate() {
            let sensors: Vec<_> = sensors
                .iter()
                .map(|&probe| format!("temp[{}]", NAMES[probe]))
                .collect();
            let drive = match sensors.is_empty() {
                true => format!("power = {FIXED_POWER}"),
                false => format!("sensors = {sensors:?}\ncurve = [[30, 30], [{HOT}, 100]]"),
            };
            add(
                self.fans[fan],
                format!("[[fan]]\nport = {}\nminimum = 30\n{drive}", fan + 1),
            );
        }
        add(
            self.fans.contains(&true),
            format!("[cooling]\nfailsafe = {}", self.failsafe.as_secs()),
        );
        add(
            self.watchdog.is_some(),
            format!(
                "[watchdog]\ntimeout = {}",
                self.watchdog.unwrap_or_default().as_secs()
            ),
        );
        let pin: Vec<_> = crate::testing::keys(PIN)
            .map(|key| key.to_string())
            .collect();
        add(self.pin, format!("[keypad]\npin = {pin:?}"));
        add(
            self.commands || self.atx,
            format!("[power]\natx = {}", self.atx),
        );
        add(self.power_on_key, "keypad_power_on = true".into());
        add(
            self.commands,
            "reboot = ['stand-in', 'reboot']\nshutdown = ['stand-in', 'shutdown']".into(),
        );
        text
    }
}
