//! Finding a module and keeping it in the wanted state.
//!
//! This is the only part that touches a port. It does not decide what is shown, or how fast a fan turns.
//!
//! From the outside in: `handle` is the thread, `link` opens ports and carries out what a `connection` asks
//! for, and everything below that is pure. `session` drives the same `exchange` and `search` for one-off commands.

pub(crate) mod address;
mod connection;
mod diff;
mod effects;
pub(crate) mod error;
mod exchange;
mod handle;
pub(crate) mod handover;
mod keeper;
pub(crate) mod link;
pub(crate) mod port;
#[cfg(test)]
pub(crate) mod rig;
mod route;
mod search;
pub(crate) mod session;
pub(crate) mod state;
mod stream;
pub(crate) mod survey;
pub(crate) mod system;
#[cfg(test)]
mod tests;

#[cfg(test)]
pub(crate) use effects::next_random;
pub(crate) use handle::{Finished, LinkHandle};
