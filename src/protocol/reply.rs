//! What a module answers to each command.
