//! Why a piece of text from a user is not one of this folder's values.

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum ParseError {
    #[error("{0:?} is not a key: use up, down, left, right, enter or exit")]
    Key(String),
    #[error("{text:?} is not a model: use {models}")]
    Model { text: String, models: String },
    #[error("{0:?} is not a character ROM: use a or b")]
    Rom(String),
    #[error("{0:?} is not a ROM id: write the 16 hex digits that `faceplate probe` prints")]
    RomId(String),
    #[error("{0:?} is not a display size: use 16x2, 20x2 or 20x4")]
    Size(String),
}
