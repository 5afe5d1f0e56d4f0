//! Ways in which a real module may differ from its datasheet, or from the guesses made where it is silent.

use crate::protocol::command::Code;
use crate::protocol::model::{Dialect, Firmware, Scab, Spec};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Oddity {
    /// It restarts whenever it is sent text, as one batch of CFA635s does
    RestartsOnText,
    /// It ignores commands beyond 100 in a second
    LosesPacketsUnderLoad,
    /// Custom glyphs read back wrongly, while text reads back well
    WrongGlyphReadBack,
    /// Text reads back wrongly, while custom glyphs read back well
    WrongTextReadBack,
    /// Every row reads back as the top row
    WrongLowerRowsReadBack,
    /// Reading the LCD gives the same wrong bytes every time
    ConstantGarbage,
    /// Its status is all zeros
    WrongStatus,
    /// Its fans' powers read back as zero
    WrongFanReadBack,
    /// It refuses to read back its screen or its status
    NoReadBack,
    /// A cell written with code 30 is not counted, so the row wraps one cell late
    RawCellNotCounted,
    /// A cell written with code 30 does not move the cursor, so the next character replaces it
    RawCellOverwritten,
    /// A CFA632 or CFA634 of version 2.0, whose code 9 takes one byte
    Version2,
    /// Over I²C, the replies to commands 23 and 30 lack their 0x40 bit
    UnmarkedI2cReplies,
    /// Setting either of a CFA533's two contrast scales moves the other
    LinkedContrast,
    /// Older ATX firmware: no automatic polarity, and a pulse of 255 lasts 8 s
    OldAtx,
    /// It sends fan and temperature reports that nobody asked for
    UnaskedReports,
    /// With no SCAB, it still acknowledges the commands for fans and probes
    AcceptsScabCommands,
    /// A CFA635 in the XES635 enclosure, which refuses ATX, the watchdog and GPIO
    Enclosed,
    /// A CFA735 that refuses a version request with no data
    VersionNeedsData,
}

impl Oddity {
    #[cfg(test)]
    pub(crate) const ALL: [Self; 19] = [
        Self::RestartsOnText,
        Self::LosesPacketsUnderLoad,
        Self::WrongGlyphReadBack,
        Self::WrongTextReadBack,
        Self::WrongLowerRowsReadBack,
        Self::ConstantGarbage,
        Self::WrongStatus,
        Self::WrongFanReadBack,
        Self::NoReadBack,
        Self::RawCellNotCounted,
        Self::RawCellOverwritten,
        Self::Version2,
        Self::UnmarkedI2cReplies,
        Self::LinkedContrast,
        Self::OldAtx,
        Self::UnaskedReports,
        Self::AcceptsScabCommands,
        Self::Enclosed,
        Self::VersionNeedsData,
    ];

    /// Whether a module of this edition could have it.
    pub(crate) fn fits(self, spec: &Spec) -> bool {
        match self {
            Self::RestartsOnText | Self::LosesPacketsUnderLoad | Self::UnaskedReports => {
                spec.dialect == Dialect::Packets
            }
            Self::WrongGlyphReadBack
            | Self::WrongTextReadBack
            | Self::WrongLowerRowsReadBack
            | Self::ConstantGarbage
            | Self::WrongStatus
            | Self::NoReadBack => spec.has(Code::ReadMemory) || spec.firmware == Firmware::Cfa835,
            Self::RawCellNotCounted | Self::RawCellOverwritten | Self::Version2 => {
                spec.dialect == Dialect::ControlCodes
            }
            Self::WrongFanReadBack => spec.has_fans(),
            Self::UnmarkedI2cReplies => spec.dialect == Dialect::PolledPackets,
            Self::LinkedContrast => spec.fine_contrast,
            Self::OldAtx => spec.atx_auto_polarity,
            Self::AcceptsScabCommands => spec.scab == Scab::Absent,
            Self::Enclosed => spec.has_atx() && spec.leds && spec.scab == Scab::Absent,
            Self::VersionNeedsData => spec.firmware == Firmware::Cfa735,
        }
    }
}

/// The name of an oddity or a boot state, as a user types it.
pub(super) fn name_of(value: &impl clap::ValueEnum) -> String {
    value
        .to_possible_value()
        .map_or_else(String::new, |value| value.get_name().to_owned())
}
