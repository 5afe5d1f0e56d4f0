//! faceplate turns a Crystalfontz character LCD on a server into a front panel.
//!
//! The product is the `faceplate` command. The library exists so that its parts can be tested, and offers
//! only [`main`].

mod cli;
mod clock;
mod condition;
mod config;
mod daemon;
mod duration;
mod emulator;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod health;
mod logging;
mod menu;
mod metrics;
mod panel;
mod process;
mod protocol;
mod remote;
mod safety;
mod scope;
mod screen;
mod settings;
mod state_file;
#[cfg(test)]
mod testing;
mod text;
mod words;

pub use cli::main;
