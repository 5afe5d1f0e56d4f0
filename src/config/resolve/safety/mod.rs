//! Fans, alert rules, the watchdog and the ATX functions.

mod alerts;
mod fans;
mod power;
