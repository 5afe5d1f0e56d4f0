//! An IPv4 address, then its prefix, then its gateway, each checked against those before.

use std::net::Ipv4Addr;

use super::{Field, Step, cycle};
use crate::protocol::keys::Key;
use crate::screen::pen::Pen;

/// An address with a cursor on one of its twelve digits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dotted {
    pub address: Ipv4Addr,
    pub digit: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Address,
    Prefix,
    Gateway,
}

#[derive(Clone, Debug)]
pub(crate) struct Network {
    address: Dotted,
    prefix: u32,
    /// 0.0.0.0 is none.
    gateway: Dotted,
    stage: Stage,
    /// Why Enter was refused, until the next key.
    objection: Option<&'static str>,
}

impl Dotted {
    pub(super) fn key(&mut self, key: Key) {
        if matches!(key, Key::Left | Key::Right) {
            self.digit = cycle(self.digit, 12, key == Key::Right);
            return;
        }
        let mut octets = self.address.octets();
        let (octet, place) = (
            usize::from(octets[self.digit / 3]),
            [100, 10, 1][self.digit % 3],
        );
        let rest = octet - octet / place % 10 * place;
        // The hundreds may always go to 2, pulling the rest down to 55. The others skip what would overflow.
        let count = if place == 100 {
            3
        } else {
            ((255 - rest) / place + 1).min(10)
        };
        octets[self.digit / 3] =
            (rest + cycle(octet / place % 10, count, key == Key::Up) * place).min(255) as u8;
        self.address = octets.into();
    }

    pub(super) fn field(self, pen: &Pen<'_>) -> Field {
        let octets = self.address.octets().map(|octet| format!("{octet:03}"));
        (
            pen.text(&octets.join(".")),
            Some(self.digit + self.digit / 3),
        )
    }
}

impl Network {
    /// From `ADDRESS/PREFIX GATEWAY`, any part of which may be missing.
    pub(crate) fn new(value: &str) -> Self {
        let words: Vec<_> = value
            .split(['/', ' '])
            .filter(|word| !word.is_empty())
            .collect();
        let dotted = |word: Option<&&str>, usual| Dotted {
            address: word.and_then(|word| word.parse().ok()).unwrap_or(usual),
            digit: 0,
        };
        Self {
            address: dotted(words.first(), Ipv4Addr::new(192, 168, 1, 10)),
            prefix: words
                .get(1)
                .and_then(|word| word.parse().ok())
                .filter(|prefix| (1..=32).contains(prefix))
                .unwrap_or(24),
            gateway: dotted(
                words.last().filter(|_| words.len() > 1),
                Ipv4Addr::UNSPECIFIED,
            ),
            stage: Stage::Address,
            objection: None,
        }
    }

    pub(crate) fn values(&self) -> [String; 3] {
        [
            self.address.address.to_string(),
            self.prefix.to_string(),
            self.gateway.address.to_string(),
        ]
    }

    fn mask(&self) -> Ipv4Addr {
        Ipv4Addr::from_bits(u32::MAX << (32 - self.prefix))
    }

    /// Whether `address` can be a host's in this network: not its first or last, unless it has no others.
    fn holds(&self, address: Ipv4Addr) -> bool {
        let network = self.address.address & self.mask();
        address & self.mask() == network
            && (self.prefix > 30 || (address != network && address != network | !self.mask()))
    }

    fn objection(&self) -> Option<&'static str> {
        let (address, gateway) = (self.address.address, self.gateway.address);
        match self.stage {
            Stage::Address if matches!(address.octets()[0], 0 | 127 | 224..) => {
                Some("Not for a host")
            }
            Stage::Prefix if !self.holds(address) => Some("Net or broadcast"),
            Stage::Gateway if gateway == address => Some("Same as address"),
            Stage::Gateway if !gateway.is_unspecified() && !self.holds(gateway) => {
                Some("Not in subnet")
            }
            _ => None,
        }
    }

    pub(super) fn key(&mut self, key: Key) -> Step {
        self.objection = self.objection().filter(|_| key == Key::Enter);
        match (self.stage, key) {
            _ if self.objection.is_some() => {}
            (Stage::Address, Key::Exit) => return Step::Cancelled,
            (Stage::Gateway, Key::Enter) => return Step::Done,
            (Stage::Address, Key::Enter) | (Stage::Gateway, Key::Exit) => {
                self.stage = Stage::Prefix
            }
            (Stage::Prefix, Key::Exit) => self.stage = Stage::Address,
            (Stage::Prefix, Key::Enter) => {
                // The old gateway is no use in a new network; its first host is the likeliest.
                if !self.gateway.address.is_unspecified() && !self.holds(self.gateway.address) {
                    self.gateway.address =
                        (self.address.address & self.mask()) | Ipv4Addr::from_bits(1);
                }
                self.stage = Stage::Gateway;
            }
            (Stage::Prefix, Key::Up | Key::Right) => self.prefix = (self.prefix + 1).min(32),
            (Stage::Prefix, _) => self.prefix = (self.prefix - 1).max(1),
            (Stage::Address, _) => self.address.key(key),
            (Stage::Gateway, _) => self.gateway.key(key),
        }
        Step::Editing
    }

    pub(super) fn stage(&self) -> String {
        match (self.objection, self.stage) {
            (Some(objection), _) => objection.into(),
            (None, Stage::Address) => "Address".into(),
            (None, Stage::Prefix) => format!("Prefix /{}", self.prefix),
            (None, Stage::Gateway) if self.gateway.address.is_unspecified() => {
                "Gateway: none".into()
            }
            (None, Stage::Gateway) => "Gateway".into(),
        }
    }

    pub(super) fn field(&self, pen: &Pen<'_>) -> Field {
        match self.stage {
            Stage::Address => self.address.field(pen),
            Stage::Prefix => (pen.text(&self.mask().to_string()), None),
            Stage::Gateway => self.gateway.field(pen),
        }
    }
}
