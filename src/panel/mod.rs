//! Finds a module and keeps it in the wanted state.
//!
//! This is the only part of the program that touches a port. It does not decide what is shown, or how fast a fan
//! turns. From the outside in:
//!
//! - `handle` is the thread, and `state` has what goes to it and comes from it.
//! - `link` opens ports (`opener`, `claim`), and carries out what a `connection` asks for.
//! - Everything below that is pure. `search` identifies the module. `driver` drives a packet module through an
//!   `exchange`, and `stream` drives one that takes control codes.
//! - `session` uses the same `search` and `exchange` for one-off commands.
//! - `system` is the real machine, and the only part that differs between operating systems.

pub(crate) mod address;
mod claim;
mod connection;
mod diff;
mod driver;
mod effects;
pub(crate) mod error;
mod exchange;
mod handle;
pub(crate) mod handover;
mod health;
pub(crate) mod link;
mod opener;
pub(crate) mod port;
mod random;
mod requests;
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

pub(crate) use handle::LinkHandle;
#[cfg(test)]
pub(crate) use random::next_random;
