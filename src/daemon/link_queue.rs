//! The queue from the link thread to the menu thread.
//!
//! A module sends up to 40 readings a second, and nothing acts on them before the next tick. So they wait in
//! the queue, and only other events wake the menu thread.

use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, bounded};

use super::message::Message;
use crate::panel::state::LinkEvent;

/// Several seconds of the busiest module's reports.
const CAPACITY: usize = 128;

pub(super) struct QueuedEvent {
    pub event: LinkEvent,
    pub happened: Instant,
}

pub(super) fn is_reading(event: &LinkEvent) -> bool {
    matches!(event, LinkEvent::Temperature { .. } | LinkEvent::Fan { .. })
}

/// The function through which the link reports, and the menu thread's end of the queue.
pub(super) fn new(inbox: Sender<Message>) -> (impl FnMut(LinkEvent), Receiver<QueuedEvent>) {
    let (queue, events) = bounded(CAPACITY);
    let report = move |event| {
        let wakes = !is_reading(&event) || queue.len() >= CAPACITY / 2;
        let happened = Instant::now();
        if queue.send(QueuedEvent { event, happened }).is_ok() && wakes {
            // If the inbox is full, the menu thread is about to look anyway.
            let _ = inbox.try_send(Message::Link);
        }
    };
    (report, events)
}
