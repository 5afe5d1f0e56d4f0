//! The core and the real link against the emulator, in virtual time.

mod alerts;
mod fans;
mod health;
mod lcdproc;
mod lights;
mod menu;
mod pages;
mod power;
mod simulation;
mod world;
