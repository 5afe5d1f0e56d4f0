//! The CFA634's control codes.
