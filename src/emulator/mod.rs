//! The modules in software: the stand-in for hardware in `demo`, `emulate` and the tests.
