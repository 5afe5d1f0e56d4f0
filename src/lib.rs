//! faceplate turns a Crystalfontz character LCD on a server into a front panel.
//!
//! The product is the `faceplate` command. The library exists so that its parts can be tested, and offers
//! only [`main`].

mod cli;
mod emulator;
mod logging;
mod metrics;
mod panel;
mod process;
mod protocol;
#[cfg(test)]
mod testing;
mod text;

pub use cli::main;
