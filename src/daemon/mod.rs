//! The daemon: `core` is all of its logic with no port, clock or thread inside, and `shell` is the thread
//! that connects it to the world.

mod banner;
pub(crate) mod core;
pub(crate) mod handover;
mod jobs;
mod lights;
mod pages;
pub(crate) mod reload;
mod service;
pub(crate) mod shell;

#[cfg(test)]
mod tests;
