//! What only netlink tells: addresses with their flags, and that something about the network has changed.
//!
//! It only ever listens and asks. `getifaddrs` would also dump every link, and hides the flags.

use std::net::IpAddr;
use std::os::fd::{AsRawFd, OwnedFd};
use std::time::Instant;

use nix::errno::Errno;
use nix::libc;
use nix::sys::socket::{
    AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType, bind, recv, send,
    socket,
};

use super::pace::{Cached, SECOND};

const HEADER: usize = 16;
/// The most announcements read at one look. A router with a full table never runs out of them.
const MAX_DRAIN: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Address {
    /// The interface's index.
    pub index: u32,
    pub ip: IpAddr,
    pub prefix: u8,
    /// `IFA_F_*`.
    pub flags: u32,
}

impl Address {
    /// Whether it reaches past the link.
    pub(crate) fn routable(&self) -> bool {
        !self.ip.is_loopback()
            && match self.ip {
                IpAddr::V4(ip) => !ip.is_link_local(),
                IpAddr::V6(ip) => !ip.is_unicast_link_local(),
            }
    }
}

/// The address to tell an admin: usable, routable, and least likely to change.
pub(crate) fn primary(addresses: &[Address], index: u32, ipv6: bool) -> Option<&Address> {
    let own = addresses
        .iter()
        .filter(|address| address.index == index && address.ip.is_ipv6() == ipv6);
    own.filter(|address| address.flags & libc::IFA_F_DADFAILED == 0)
        .min_by_key(|address| {
            let has = |flag| address.flags & flag != 0;
            // One bit means secondary in IPv4 and temporary in IPv6.
            let passing = has(libc::IFA_F_SECONDARY);
            let (private, leased) = match address.ip {
                IpAddr::V4(_) => (false, false),
                IpAddr::V6(ip) => (ip.is_unique_local(), !has(libc::IFA_F_PERMANENT)),
            };
            (
                !address.routable(),
                has(libc::IFA_F_DEPRECATED),
                passing,
                private,
                leased,
            )
        })
}

fn open() -> nix::Result<OwnedFd> {
    socket(
        AddressFamily::Netlink,
        SockType::Raw,
        SockFlag::SOCK_CLOEXEC,
        SockProtocol::NetlinkRoute,
    )
}

/// Every address of the host, in the kernel's order. It may wait for the kernel's network lock.
pub(crate) fn addresses() -> Result<Vec<Address>, String> {
    let fail = |error: Errno| format!("cannot list addresses: {error}");
    let socket = open().map_err(fail)?;
    let mut request = [0; HEADER + 8];
    request[..4].copy_from_slice(&(HEADER as u32 + 8).to_ne_bytes());
    request[4..6].copy_from_slice(&libc::RTM_GETADDR.to_ne_bytes());
    request[6..8].copy_from_slice(&((libc::NLM_F_REQUEST | libc::NLM_F_DUMP) as u16).to_ne_bytes());
    send(socket.as_raw_fd(), &request, MsgFlags::empty()).map_err(fail)?;

    let (mut buffer, mut addresses) = (vec![0; 8192], Vec::new());
    loop {
        let count = match recv(socket.as_raw_fd(), &mut buffer, MsgFlags::empty()) {
            Err(Errno::EINTR) => continue,
            received => received.map_err(fail)?,
        };
        let mut rest = &buffer[..count];
        while let Some(&[a, b, c, d, e, f]) = rest.first_chunk() {
            let length = u32::from_ne_bytes([a, b, c, d]) as usize;
            let body = rest
                .get(HEADER..length)
                .ok_or_else(|| fail(Errno::EBADMSG))?;
            match u16::from_ne_bytes([e, f]) {
                libc::RTM_NEWADDR => addresses.extend(parse_address(body)),
                kind if i32::from(kind) == libc::NLMSG_DONE => return Ok(addresses),
                _ => return Err(fail(Errno::EPROTO)),
            }
            rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
        }
    }
}

/// An `ifaddrmsg` and its attributes.
fn parse_address(body: &[u8]) -> Option<Address> {
    let (&[_, prefix, flags, _, a, b, c, d], mut rest) = body.split_first_chunk()?;
    let (mut local, mut address) = (None, None);
    while let Some(&[e, f, g, h]) = rest.first_chunk() {
        let length = usize::from(u16::from_ne_bytes([e, f]));
        let data = rest.get(4..length)?;
        let ip = <[u8; 4]>::try_from(data)
            .map(IpAddr::from)
            .or(<[u8; 16]>::try_from(data).map(IpAddr::from));
        match u16::from_ne_bytes([g, h]) {
            libc::IFA_LOCAL => local = ip.ok(),
            libc::IFA_ADDRESS => address = ip.ok(),
            _ => {}
        }
        rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
    }
    // Where both are given, the second may be the far end of a tunnel.
    Some(Address {
        index: u32::from_ne_bytes([a, b, c, d]),
        ip: local.or(address)?,
        prefix,
        flags: flags.into(),
    })
}

/// Hears of changes to links, addresses and default routes, so that nothing is listed again without cause.
pub(crate) struct Changes {
    announces: bool,
    socket: Option<OwnedFd>,
    looked: Cached<()>,
    last: Option<Instant>,
}

impl Changes {
    pub(crate) fn new(announces: bool) -> Self {
        Self {
            announces,
            socket: None,
            looked: Cached::default(),
            last: None,
        }
    }

    /// When a change was last noticed. Without netlink, every look has to count as one.
    pub(crate) fn last(&mut self, now: Instant) -> Option<Instant> {
        self.looked.get(SECOND, now, || {
            if self.socket.as_ref().is_none_or(drain) {
                self.last = Some(now);
            }
            if self.socket.is_none() && self.announces {
                self.socket = subscribe()
                    .inspect_err(|error| {
                        log::warn!(
                            "addresses are unknown without netlink ({error}); allow AF_NETLINK"
                        )
                    })
                    .ok();
                self.announces = false;
            }
        });
        self.last
    }
}

fn subscribe() -> nix::Result<OwnedFd> {
    let groups = libc::RTMGRP_LINK
        | libc::RTMGRP_IPV4_IFADDR
        | libc::RTMGRP_IPV6_IFADDR
        | libc::RTMGRP_IPV4_ROUTE
        | libc::RTMGRP_IPV6_ROUTE;
    let socket = open()?;
    bind(
        socket.as_raw_fd(),
        &NetlinkAddr::new(0, groups.cast_unsigned()),
    )?;
    Ok(socket)
}

/// Whether anything that was announced matters, or may have been missed.
fn drain(socket: &OwnedFd) -> bool {
    let mut changed = false;
    for _ in 0..MAX_DRAIN {
        let mut start = [0; HEADER + 2];
        match recv(socket.as_raw_fd(), &mut start, MsgFlags::MSG_DONTWAIT) {
            Err(Errno::EAGAIN) => return changed,
            Err(_) => changed = true,
            Ok(_) => {
                let route = matches!(
                    u16::from_ne_bytes([start[4], start[5]]),
                    libc::RTM_NEWROUTE | libc::RTM_DELROUTE
                );
                let prefix = start[HEADER + 1];
                changed |= !route || prefix == 0;
            }
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use std::os::unix::net::UnixDatagram;

    use super::*;

    #[test]
    fn the_kernel_gives_the_same_addresses_as_the_c_library() {
        let theirs = nix::ifaddrs::getifaddrs().unwrap().filter_map(|interface| {
            let address = interface.address?;
            let ipv4 = address
                .as_sockaddr_in()
                .map(|address| IpAddr::from(address.ip()));
            ipv4.or(address.as_sockaddr_in6().map(|address| address.ip().into()))
        });
        let ours: Vec<_> = addresses()
            .unwrap()
            .iter()
            .map(|address| address.ip)
            .collect();
        assert_eq!(ours, theirs.collect::<Vec<_>>());
    }

    #[test]
    fn routes_other_than_the_default_are_no_change() {
        let (kernel, socket) = UnixDatagram::pair().unwrap();
        let socket = socket.into();
        let matters = |kind: u16, prefix| {
            let mut message = [0; 60];
            message[4..6].copy_from_slice(&kind.to_ne_bytes());
            message[HEADER + 1] = prefix;
            kernel.send(&message).unwrap();
            drain(&socket)
        };
        assert!(matters(libc::RTM_NEWADDR, 24));
        assert!(matters(libc::RTM_DELROUTE, 0));
        assert!(!matters(libc::RTM_NEWROUTE, 24));
        assert!(!drain(&socket));
    }
}
