//! An IPv4 address, then its prefix, then its gateway, each checked against those before.

use std::net::Ipv4Addr;

use super::address::Ipv4Digits;
use super::field::{Field, Position, Step};
use crate::protocol::keys::Key;
use crate::screen::pen::Pen;

const DEFAULT_ADDRESS: Ipv4Addr = Ipv4Addr::new(192, 168, 1, 10);
const DEFAULT_PREFIX: u32 = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Address,
    Prefix,
    Gateway,
}

#[derive(Clone, Debug)]
pub(crate) struct Network {
    host: Ipv4Digits,
    prefix: u32,
    /// 0.0.0.0 means no gateway.
    gateway: Ipv4Digits,
    stage: Stage,
    /// Why Enter was refused. It is shown until the next key.
    refusal: Option<&'static str>,
}

impl Network {
    /// From `ADDRESS/PREFIX GATEWAY`, any part of which may be missing.
    pub(crate) fn new(value: &str) -> Self {
        let mut words = value.split(['/', ' ']).filter(|word| !word.is_empty());
        let address = words.next().and_then(|word| word.parse().ok());
        let rest: Vec<_> = words.collect();
        let prefix = rest.first().and_then(|word| word.parse().ok());
        let gateway = rest.last().and_then(|word| word.parse().ok());
        Self {
            host: Ipv4Digits::new(address.unwrap_or(DEFAULT_ADDRESS)),
            prefix: prefix
                .filter(|prefix| (1..=32).contains(prefix))
                .unwrap_or(DEFAULT_PREFIX),
            gateway: Ipv4Digits::new(gateway.unwrap_or(Ipv4Addr::UNSPECIFIED)),
            stage: Stage::Address,
            refusal: None,
        }
    }

    pub(super) fn values(&self) -> Vec<String> {
        vec![
            self.host.address.to_string(),
            self.prefix.to_string(),
            self.gateway.address.to_string(),
        ]
    }

    fn mask(&self) -> Ipv4Addr {
        Ipv4Addr::from_bits(u32::MAX << (32 - self.prefix))
    }

    fn subnet(&self) -> Ipv4Addr {
        self.host.address & self.mask()
    }

    /// Whether a host in this subnet can have `address`. The first and last are reserved, unless there are no others.
    fn is_usable(&self, address: Ipv4Addr) -> bool {
        let broadcast = self.subnet() | !self.mask();
        let is_reserved = self.prefix <= 30 && (address == self.subnet() || address == broadcast);
        address & self.mask() == self.subnet() && !is_reserved
    }

    fn is_gateway_outside(&self) -> bool {
        let gateway = self.gateway.address;
        !gateway.is_unspecified() && !self.is_usable(gateway)
    }

    /// What is wrong with the present stage.
    fn problem(&self) -> Option<&'static str> {
        let address = self.host.address;
        match self.stage {
            Stage::Address if matches!(address.octets()[0], 0 | 127 | 224..) => {
                Some("Not for a host")
            }
            Stage::Prefix if !self.is_usable(address) => Some("Net or broadcast"),
            Stage::Gateway if self.gateway.address == address => Some("Same as address"),
            Stage::Gateway if self.is_gateway_outside() => Some("Not in subnet"),
            _ => None,
        }
    }

    pub(super) fn position(&self) -> Position {
        match self.stage {
            Stage::Address => self.host.position(),
            Stage::Prefix => Position::ONLY,
            Stage::Gateway => self.gateway.position(),
        }
    }

    pub(super) fn key(&mut self, key: Key) -> Step {
        self.refusal = if key == Key::Enter {
            self.problem()
        } else {
            None
        };
        if self.refusal.is_some() {
            return Step::Editing;
        }
        match (self.stage, key) {
            (Stage::Address, Key::Exit) => return Step::Cancelled,
            (Stage::Address, Key::Enter) => self.stage = Stage::Prefix,
            (Stage::Address, _) => self.host.key(key),
            (Stage::Prefix, Key::Exit) => self.stage = Stage::Address,
            (Stage::Prefix, Key::Enter) => {
                // The old gateway is no use in a new subnet, whose first host is the likeliest one.
                if self.is_gateway_outside() {
                    self.gateway.address = self.subnet() | Ipv4Addr::from_bits(1);
                }
                self.stage = Stage::Gateway;
            }
            (Stage::Prefix, Key::Up | Key::Right) => self.prefix = (self.prefix + 1).min(32),
            (Stage::Prefix, Key::Down | Key::Left) => self.prefix = (self.prefix - 1).max(1),
            (Stage::Gateway, Key::Exit) => self.stage = Stage::Prefix,
            (Stage::Gateway, Key::Enter) => return Step::Done,
            (Stage::Gateway, _) => self.gateway.key(key),
        }
        Step::Editing
    }

    /// Names the stage, or says why Enter was refused.
    pub(super) fn prompt(&self) -> String {
        if let Some(refusal) = self.refusal {
            return refusal.into();
        }
        match self.stage {
            Stage::Address => "Address".into(),
            Stage::Prefix => format!("Prefix /{}", self.prefix),
            Stage::Gateway if self.gateway.address.is_unspecified() => "Gateway: none".into(),
            Stage::Gateway => "Gateway".into(),
        }
    }

    pub(super) fn field(&self, pen: &Pen<'_>) -> Field {
        match self.stage {
            Stage::Address => self.host.field(pen),
            Stage::Prefix => Field::without_cursor(pen.text(&self.mask().to_string())),
            Stage::Gateway => self.gateway.field(pen),
        }
    }
}
