//! The `faceplate` command, run as its users run it.
