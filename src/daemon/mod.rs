//! The daemon: `core` is all of its logic with no port, clock or thread inside, and `event_loop` is the thread
//! that connects it to the world.

mod banner;
pub(crate) mod core;
pub(crate) mod event_loop;
pub(crate) mod handover;
mod jobs;
mod lights;
mod pages;
pub(crate) mod reload;
mod service;

#[cfg(test)]
mod tests;
