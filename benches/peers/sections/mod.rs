//! One file for each measurement.

mod alerts;
pub(crate) mod everyday;
pub(crate) mod frames;
pub(crate) mod health;
pub(crate) mod interfaces;
pub(crate) mod keys;
pub(crate) mod scale;
pub(crate) mod start;
pub(crate) mod still;
pub(crate) mod work;
