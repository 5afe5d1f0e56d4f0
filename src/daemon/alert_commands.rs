//! Decides when each alert's command starts, so that a flood of alerts does not start a flood of processes.
//!
//! Critical alerts have places of their own, so their commands never wait behind lesser ones. The others share
//! the remaining places, the most severe first.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use super::core::Task;
use crate::safety::alerts::Level;

/// How many commands of critical alerts run at once, and how many of all the others.
const MAX_RUNNING: usize = 16;
/// In each of the two queues. An alert has one command waiting at most, so only this many alerts can fill it.
const MAX_WAITING: usize = 16_384;

/// Sorts the most severe first, and then the oldest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Turn {
    level: Reverse<Level>,
    arrival: u64,
}

#[derive(Debug, Default)]
struct Queue {
    running: usize,
    waiting: BTreeMap<Turn, Task>,
    /// The turn of each waiting command, by its label, which names the alert.
    turns: HashMap<String, Turn>,
}

#[derive(Debug, Default)]
pub(super) struct AlertCommands {
    critical: Queue,
    lesser: Queue,
    arrivals: u64,
}

impl Queue {
    fn push(&mut self, mut turn: Turn, task: Task) {
        if let Some(earlier) = self.turns.get(&task.label) {
            self.waiting.remove(earlier);
            turn.arrival = earlier.arrival;
        }
        self.turns.insert(task.label.clone(), turn);
        self.waiting.insert(turn, task);
        if self.waiting.len() > MAX_WAITING
            && let Some((_, dropped)) = self.waiting.pop_last()
        {
            self.turns.remove(&dropped.label);
            log::error!(
                "{}: not run, as {MAX_WAITING} other commands are waiting; make them quicker",
                dropped.label
            );
        }
    }

    fn start_next(&mut self) -> Option<Task> {
        if self.running >= MAX_RUNNING {
            return None;
        }
        let (_, task) = self.waiting.pop_first()?;
        self.turns.remove(&task.label);
        self.running += 1;
        Some(task)
    }
}

impl AlertCommands {
    fn queue(&mut self, level: Level) -> &mut Queue {
        if level == Level::Critical {
            &mut self.critical
        } else {
            &mut self.lesser
        }
    }

    /// If the same alert's command is still waiting, this one takes its place in the queue.
    pub(super) fn push(&mut self, level: Level, task: Task) {
        self.arrivals += 1;
        let turn = Turn {
            level: Reverse(level),
            arrival: self.arrivals,
        };
        self.queue(level).push(turn, task);
    }

    /// A command that may start now. Call `finished` when it ends, or if it cannot start.
    pub(super) fn start_next(&mut self) -> Option<Task> {
        self.critical
            .start_next()
            .or_else(|| self.lesser.start_next())
    }

    pub(super) fn finished(&mut self, level: Level) {
        let queue = self.queue(level);
        queue.running = queue.running.saturating_sub(1);
    }

    /// How many commands have not started yet.
    pub(super) fn waiting(&self) -> usize {
        self.critical.waiting.len() + self.lesser.waiting.len()
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn push(commands: &mut AlertCommands, level: Level, label: &str, text: &str) {
        let task = Task {
            job: None,
            label: label.into(),
            argv: vec![text.into()],
            env: Vec::new(),
            timeout: Duration::from_secs(60),
            lasting: false,
            alert_level: Some(level),
        };
        commands.push(level, task);
    }

    fn start_all(commands: &mut AlertCommands) -> Vec<String> {
        let started = std::iter::from_fn(|| commands.start_next());
        started.map(|task| task.argv.concat()).collect()
    }

    fn full_of_warnings() -> AlertCommands {
        let mut commands = AlertCommands::default();
        for number in 0..MAX_RUNNING {
            push(&mut commands, Level::Warning, &number.to_string(), "slow");
        }
        assert_eq!(start_all(&mut commands).len(), MAX_RUNNING);
        commands
    }

    #[test]
    fn a_critical_command_never_waits_behind_lesser_ones() {
        let mut commands = full_of_warnings();
        push(&mut commands, Level::Warning, "disk", "disk");
        push(&mut commands, Level::Critical, "fan", "fan");
        assert_eq!(start_all(&mut commands), ["fan"]);
        commands.finished(Level::Critical);
        assert_eq!(commands.start_next(), None);
    }

    #[test]
    fn waiting_commands_start_by_level_and_then_by_age() {
        let mut commands = full_of_warnings();
        push(&mut commands, Level::Info, "news", "news");
        push(&mut commands, Level::Warning, "older", "older");
        push(&mut commands, Level::Warning, "newer", "newer");
        for expected in ["older", "newer", "news"] {
            commands.finished(Level::Warning);
            assert_eq!(start_all(&mut commands), [expected]);
        }
    }

    #[test]
    fn an_alert_that_flaps_waits_once_with_its_newest_text() {
        let mut commands = full_of_warnings();
        push(&mut commands, Level::Warning, "disk", "91%");
        push(&mut commands, Level::Warning, "load", "load");
        push(&mut commands, Level::Warning, "disk", "95%");
        assert_eq!(commands.waiting(), 2);
        commands.finished(Level::Warning);
        assert_eq!(start_all(&mut commands), ["95%"]);
    }

    #[test]
    fn a_full_queue_drops_the_least_severe() {
        let mut commands = full_of_warnings();
        for number in 0..MAX_WAITING {
            push(
                &mut commands,
                Level::Info,
                &format!("news {number}"),
                "news",
            );
        }
        push(&mut commands, Level::Warning, "disk", "disk");
        assert_eq!(commands.waiting(), MAX_WAITING);
        commands.finished(Level::Warning);
        assert_eq!(start_all(&mut commands), ["disk"]);
    }
}
