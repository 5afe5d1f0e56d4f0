//! Finds the commands that a module neither carries out nor refuses, so that the link can do without them.

use crate::protocol::command::Code;

/// A module lacks a command if it has never answered it, and has now passed over it this often while answering
/// every ping in between. On a line that merely loses packets, the odds of that are under one in a million.
const MAX_IGNORED: u8 = 10;
/// A packet's code has six bits.
const CODES: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum History {
    Answered,
    NeverAnswered { ignored: u8 },
    GivenUp,
}

#[derive(Debug)]
pub(super) struct IgnoredCommands([History; CODES]);

impl IgnoredCommands {
    pub(super) fn new() -> Self {
        Self([History::NeverAnswered { ignored: 0 }; CODES])
    }

    pub(super) fn is_given_up(&self, code: Code) -> bool {
        self.0[code as usize] == History::GivenUp
    }

    pub(super) fn handle_answer(&mut self, code: u8) {
        self.0[usize::from(code)] = History::Answered;
    }

    pub(super) fn handle_timeout(&mut self, code: Code) {
        if code == Code::Ping {
            return self.blame_the_line();
        }
        let history = &mut self.0[code as usize];
        let History::NeverAnswered { ignored } = history else {
            return;
        };
        if !can_do_without(code) {
            return;
        }
        *ignored += 1;
        if *ignored == MAX_IGNORED {
            *history = History::GivenUp;
            log::warn!(
                "the module never answers command {} ({}); going on without it",
                code as u8,
                code.name()
            );
        }
    }

    fn blame_the_line(&mut self) {
        for history in &mut self.0 {
            if let History::NeverAnswered { ignored } = history {
                *ignored = 0;
            }
        }
    }
}

/// Text, fan power, the watchdog and the power command are never given up.
fn can_do_without(code: Code) -> bool {
    matches!(
        code,
        Code::Version
            | Code::ReadMemory
            | Code::ReadStatus
            | Code::ReadFans
            | Code::ReadDowId
            | Code::ReadGpio
            | Code::LiveSlot
            | Code::LegendsOrText
            | Code::KeyReporting
            | Code::PollKeys
            | Code::FanReporting
            | Code::FanFailSafe
    )
}
