//! What only netlink tells: addresses with their flags, and that the network has changed.
//!
//! It only ever listens and asks. `sysinfo` uses `getifaddrs`, which also dumps every link, and
//! hides the flags that tell a stable address from a temporary one.

use std::io;
use std::net::IpAddr;
use std::os::fd::{AsRawFd, OwnedFd};

use nix::errno::Errno;
use nix::libc;
use nix::sys::socket::{
    AddressFamily, MsgFlags, NetlinkAddr, SockFlag, SockProtocol, SockType, bind, recv, send,
    socket,
};

use crate::metrics::os::Address;

/// The size of a `nlmsghdr`: length (4 bytes), type (2), flags (2), and 8 that are not used here.
const MESSAGE_HEADER: usize = 16;
/// The size of an `ifaddrmsg`: family, prefix length, flags, scope, interface index (4 bytes).
const ADDRESS_HEADER: usize = 8;
/// The size of a `rtattr`: length (2 bytes) and type (2).
const ATTRIBUTE_HEADER: usize = 4;
/// Messages and attributes start at multiples of this.
const ALIGNMENT: usize = 4;
/// The most announcements that are read at a time. A router with a full table never runs out.
const MAX_DRAIN: usize = 256;

fn open() -> nix::Result<OwnedFd> {
    socket(
        AddressFamily::Netlink,
        SockType::Raw,
        SockFlag::SOCK_CLOEXEC,
        SockProtocol::NetlinkRoute,
    )
}

fn u16_at(bytes: &[u8], offset: usize) -> Option<u16> {
    Some(u16::from_ne_bytes(*bytes.get(offset..)?.first_chunk()?))
}

fn u32_at(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_ne_bytes(*bytes.get(offset..)?.first_chunk()?))
}

/// What follows a message or an attribute of this length.
fn after(bytes: &[u8], length: usize) -> &[u8] {
    bytes
        .get(length.next_multiple_of(ALIGNMENT)..)
        .unwrap_or_default()
}

/// Every address of the host, in the kernel's order. It may wait for the kernel's network lock.
pub(super) fn addresses() -> io::Result<Vec<Address>> {
    const LENGTH: usize = MESSAGE_HEADER + ADDRESS_HEADER;
    const FLAGS: u16 = (libc::NLM_F_REQUEST | libc::NLM_F_DUMP) as u16;
    let mut request = [0; LENGTH];
    request[..4].copy_from_slice(&(LENGTH as u32).to_ne_bytes());
    request[4..6].copy_from_slice(&libc::RTM_GETADDR.to_ne_bytes());
    request[6..8].copy_from_slice(&FLAGS.to_ne_bytes());
    let socket = open()?;
    send(socket.as_raw_fd(), &request, MsgFlags::empty())?;

    let mut buffer = vec![0; 8192];
    let mut addresses = Vec::new();
    loop {
        let count = match recv(socket.as_raw_fd(), &mut buffer, MsgFlags::empty()) {
            Err(Errno::EINTR) => continue,
            received => received?,
        };
        let mut messages = &buffer[..count];
        while let (Some(length), Some(kind)) = (u32_at(messages, 0), u16_at(messages, 4)) {
            let length = length as usize;
            let body = messages.get(MESSAGE_HEADER..length).ok_or(Errno::EBADMSG)?;
            match kind {
                libc::RTM_NEWADDR => addresses.extend(parse_address(body)),
                _ if i32::from(kind) == libc::NLMSG_DONE => return Ok(addresses),
                _ => return Err(Errno::EPROTO.into()),
            }
            messages = after(messages, length);
        }
    }
}

/// `None` for an address that another host turned out to have, which cannot be used.
fn parse_address(body: &[u8]) -> Option<Address> {
    let &[_family, prefix, flags] = body.first_chunk()?;
    let has = |flag: u32| u32::from(flags) & flag != 0;
    if has(libc::IFA_F_DADFAILED) {
        return None;
    }
    let mut local = None;
    let mut address = None;
    let mut attributes = body.get(ADDRESS_HEADER..)?;
    while let (Some(length), Some(kind)) = (u16_at(attributes, 0), u16_at(attributes, 2)) {
        let length = usize::from(length);
        let data = attributes.get(ATTRIBUTE_HEADER..length)?;
        match kind {
            libc::IFA_LOCAL => local = parse_ip(data),
            libc::IFA_ADDRESS => address = parse_ip(data),
            _ => {}
        }
        attributes = after(attributes, length);
    }
    Some(Address {
        index: u32_at(body, 4)?,
        // Where both are given, the second may be the far end of a tunnel.
        ip: local.or(address)?,
        prefix,
        is_secondary: has(libc::IFA_F_SECONDARY),
        is_deprecated: has(libc::IFA_F_DEPRECATED),
        is_permanent: has(libc::IFA_F_PERMANENT),
    })
}

fn parse_ip(data: &[u8]) -> Option<IpAddr> {
    let ipv4 = <[u8; 4]>::try_from(data).map(IpAddr::from);
    let ipv6 = <[u8; 16]>::try_from(data).map(IpAddr::from);
    ipv4.or(ipv6).ok()
}

/// Learns of changes to links, addresses and default routes, so that nothing is listed again
/// without cause.
pub(super) enum Changes {
    NotSubscribed,
    Subscribed(OwnedFd),
    Unavailable,
}

impl Changes {
    /// Without a subscription, the answer has to be yes.
    pub(super) fn any_since_last_call(&mut self) -> bool {
        match self {
            Self::Subscribed(socket) => return drain(socket),
            Self::Unavailable => {}
            Self::NotSubscribed => match subscribe() {
                Ok(socket) => *self = Self::Subscribed(socket),
                Err(error) => {
                    log::warn!("addresses are unknown without netlink ({error}); allow AF_NETLINK");
                    *self = Self::Unavailable;
                }
            },
        }
        true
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
        // A route's message goes on with its family and its prefix length. The rest is dropped.
        let mut start = [0; MESSAGE_HEADER + 2];
        match recv(socket.as_raw_fd(), &mut start, MsgFlags::MSG_DONTWAIT) {
            Err(Errno::EAGAIN) => return changed,
            Err(_) => changed = true,
            Ok(_) => {
                let is_route = matches!(
                    u16_at(&start, 4),
                    Some(libc::RTM_NEWROUTE | libc::RTM_DELROUTE)
                );
                let is_default = start[MESSAGE_HEADER + 1] == 0;
                changed |= !is_route || is_default;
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
            message[MESSAGE_HEADER + 1] = prefix;
            kernel.send(&message).unwrap();
            drain(&socket)
        };
        assert!(matters(libc::RTM_NEWADDR, 24));
        assert!(matters(libc::RTM_DELROUTE, 0));
        assert!(!matters(libc::RTM_NEWROUTE, 24));
        assert!(!drain(&socket));
    }
}
