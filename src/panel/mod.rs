//! Finding a module and keeping it in the wanted state.
//!
//! This is the only part that touches a port. It does not decide what is shown, or how fast a fan turns.

pub(crate) mod address;
pub(crate) mod state;
