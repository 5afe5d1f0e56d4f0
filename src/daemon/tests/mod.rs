//! The core and the real link against the emulator, in virtual time.

mod alerts;
mod fans;
mod lcdproc;
mod menu;
mod pages;
mod power;
mod simulation;
mod world;
