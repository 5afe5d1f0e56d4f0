//! One IPv4 or IPv6 address, a digit at a time. Any address is accepted.

use std::net::{Ipv4Addr, Ipv6Addr};

use super::field::{Field, Position, cycle};
use crate::protocol::keys::Key;
use crate::screen::pen::Pen;

const IPV4_DIGITS: usize = 12;
const IPV6_DIGITS: usize = 32;

#[derive(Clone, Debug)]
pub(crate) enum Address {
    V4(Ipv4Digits),
    V6(Ipv6Digits),
}

/// An IPv4 address with a cursor on one of its decimal digits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ipv4Digits {
    pub address: Ipv4Addr,
    cursor: usize,
}

/// An IPv6 address with a cursor on one of its hexadecimal digits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ipv6Digits {
    groups: [u16; 8],
    cursor: usize,
}

impl Address {
    pub(crate) fn v4(value: &str) -> Self {
        // `Ipv4Addr` would refuse the leading zeros that some clients send.
        let mut octets = [0; 4];
        for (octet, text) in octets.iter_mut().zip(value.split('.')) {
            *octet = text.trim().parse().unwrap_or(0);
        }
        Self::V4(Ipv4Digits::new(octets.into()))
    }

    pub(crate) fn v6(value: &str) -> Self {
        Self::V6(Ipv6Digits {
            groups: value.parse().unwrap_or(Ipv6Addr::UNSPECIFIED).segments(),
            cursor: 0,
        })
    }

    /// An IPv6 address is written with all eight groups.
    pub(super) fn value(&self) -> String {
        match self {
            Self::V4(digits) => digits.address.to_string(),
            Self::V6(digits) => digits.groups.map(|group| format!("{group:x}")).join(":"),
        }
    }

    pub(super) fn position(&self) -> Position {
        match self {
            Self::V4(digits) => digits.position(),
            Self::V6(digits) => Position::of(digits.cursor, IPV6_DIGITS),
        }
    }

    pub(super) fn key(&mut self, key: Key) {
        match self {
            Self::V4(digits) => digits.key(key),
            Self::V6(digits) => digits.key(key),
        }
    }

    pub(super) fn field(&self, pen: &Pen<'_>) -> Field {
        match self {
            Self::V4(digits) => digits.field(pen),
            Self::V6(digits) => digits.field(pen),
        }
    }
}

impl Ipv4Digits {
    pub(super) fn new(address: Ipv4Addr) -> Self {
        Self { address, cursor: 0 }
    }

    pub(super) fn position(self) -> Position {
        Position::of(self.cursor, IPV4_DIGITS)
    }

    pub(super) fn key(&mut self, key: Key) {
        if matches!(key, Key::Left | Key::Right) {
            self.cursor = cycle(self.cursor, IPV4_DIGITS, key == Key::Right);
            return;
        }
        let mut octets = self.address.octets();
        let octet = usize::from(octets[self.cursor / 3]);
        let weight = [100, 10, 1][self.cursor % 3];
        let digit = octet / weight % 10;
        let other_digits = octet - digit * weight;
        // The hundreds may always go to 2, which pulls the rest down to 55. The other digits skip what would pass 255.
        let choices = if weight == 100 {
            3
        } else {
            ((255 - other_digits) / weight + 1).min(10)
        };
        let new_digit = cycle(digit, choices, key == Key::Up);
        octets[self.cursor / 3] = (other_digits + new_digit * weight).min(255) as u8;
        self.address = octets.into();
    }

    pub(super) fn field(self, pen: &Pen<'_>) -> Field {
        let text = self
            .address
            .octets()
            .map(|octet| format!("{octet:03}"))
            .join(".");
        let dots_before_cursor = self.cursor / 3;
        Field::with_cursor(pen.text(&text), self.cursor + dots_before_cursor, pen)
    }
}

impl Ipv6Digits {
    fn key(&mut self, key: Key) {
        if matches!(key, Key::Left | Key::Right) {
            self.cursor = cycle(self.cursor, IPV6_DIGITS, key == Key::Right);
            return;
        }
        let group = &mut self.groups[self.cursor / 4];
        let shift = 12 - self.cursor % 4 * 4;
        let digit = (*group >> shift) & 0xf;
        let new_digit = cycle(digit.into(), 16, key == Key::Up) as u16;
        *group = (*group & !(0xf << shift)) | (new_digit << shift);
    }

    fn field(self, pen: &Pen<'_>) -> Field {
        let text = self.groups.map(|group| format!("{group:04x}")).join(":");
        let colons_before_cursor = self.cursor / 4;
        Field::with_cursor(pen.text(&text), self.cursor + colons_before_cursor, pen)
    }
}
