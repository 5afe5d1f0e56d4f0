//! One IPv4 or IPv6 address, a digit at a time. Any address will do.

use std::net::{Ipv4Addr, Ipv6Addr};

use super::network::Dotted;
use super::{Field, cycle, window};
use crate::protocol::keys::Key;
use crate::screen::pen::Pen;

#[derive(Clone, Debug)]
pub(crate) enum Address {
    V4(Dotted),
    V6 { groups: [u16; 8], digit: usize },
}

impl Address {
    pub(crate) fn new(value: &str, v6: bool) -> Self {
        if v6 {
            return Self::V6 {
                groups: value.parse().unwrap_or(Ipv6Addr::UNSPECIFIED).segments(),
                digit: 0,
            };
        }
        // `Ipv4Addr` would refuse the leading zeros that some clients send.
        let mut octets = value
            .split('.')
            .map(|octet| octet.trim().parse().unwrap_or(0));
        Self::V4(Dotted {
            address: Ipv4Addr::from([(); 4].map(|()| octets.next().unwrap_or(0))),
            digit: 0,
        })
    }

    /// IPv6 has all eight groups.
    pub(crate) fn value(&self) -> String {
        match self {
            Self::V4(dotted) => dotted.address.to_string(),
            Self::V6 { groups, .. } => groups.map(|group| format!("{group:x}")).join(":"),
        }
    }

    pub(super) fn key(&mut self, key: Key) {
        match (self, key) {
            (Self::V4(dotted), _) => dotted.key(key),
            (Self::V6 { digit, .. }, Key::Left | Key::Right) => {
                *digit = cycle(*digit, 32, key == Key::Right)
            }
            (Self::V6 { groups, digit }, _) => {
                let (group, shift) = (&mut groups[*digit / 4], 12 - *digit % 4 * 4);
                let next = cycle(usize::from(*group >> shift & 15), 16, key == Key::Up) as u16;
                *group = *group & !(15 << shift) | next << shift;
            }
        }
    }

    pub(super) fn field(&self, pen: &Pen<'_>) -> Field {
        match self {
            Self::V4(dotted) => dotted.field(pen),
            Self::V6 { groups, digit } => window(
                pen.text(&groups.map(|group| format!("{group:04x}")).join(":")),
                digit + digit / 4,
                pen,
            ),
        }
    }
}
