//! The daemon: `core` is all of its logic with no port, clock or thread inside, and `event_loop` is the thread
//! that connects it to the world.

mod alert_commands;
mod banner;
mod collector_client;
pub(crate) mod core;
pub(crate) mod event_loop;
pub(crate) mod failed_start;
mod handover;
mod jobs;
mod lights;
mod link_queue;
mod listeners;
mod memory_lock;
pub(crate) mod message;
mod pages;
pub(crate) mod reload;
mod saver;
mod service;
pub(crate) mod signals;
mod storage;

#[cfg(test)]
mod tests;
