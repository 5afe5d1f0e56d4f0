//! The two character ROMs: which code shows which character.
//!
//! Only characters known to be there are listed. Choosing a stand-in for the others is the screen's job.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::parse::ParseError;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Rom {
    /// The HD44780's Japanese ROM.
    A,
    /// The KS0073 family's.
    B,
}

#[rustfmt::skip]
const A: &[(char, u8)] = &[
    ('¥', 92), ('→', 126), ('←', 127), ('·', 165), ('°', 223), ('α', 224), ('ä', 225), ('β', 226),
    ('µ', 228), ('ñ', 238), ('ö', 239), ('Ω', 244), ('ü', 245), ('π', 247), ('÷', 253), ('█', 255),
];

/// Where two characters share a code, the code reads back as the first.
/// The block at 214 is five pixels wide and seven high, so a seamless bar needs a custom glyph.
#[rustfmt::skip]
const B: &[(char, u8)] = &[
    ('$', 162), ('@', 160), ('[', 250), ('\\', 251), (']', 252), ('^', 29), ('_', 196), ('{', 253),
    ('|', 254), ('}', 255), ('~', 206),
    ('▶', 16), ('◀', 17), ('¤', 36), ('¡', 64), ('Ä', 91), ('Ö', 92), ('Ñ', 93), ('Ü', 94), ('§', 95),
    ('¿', 96), ('ä', 123), ('ö', 124), ('ñ', 125), ('ü', 126), ('à', 127),
    ('°', 128), ('⁰', 128), ('¹', 129), ('²', 130), ('³', 131), ('⁴', 132), ('⁵', 133), ('⁶', 134),
    ('⁷', 135), ('⁸', 136), ('⁹', 137),
    ('±', 140), ('µ', 143), ('£', 161), ('¥', 163), ('è', 164), ('é', 165), ('ù', 166), ('ì', 167),
    ('ò', 168), ('Ç', 169), ('Ø', 171), ('ø', 172), ('Å', 174), ('å', 175), ('Æ', 188), ('æ', 189),
    ('ß', 190), ('É', 191), ('ç', 200), ('█', 214), ('↑', 222), ('→', 223), ('↓', 224), ('←', 225),
    ('«', 20), ('»', 21), ('½', 138), ('¼', 139), ('¢', 177), ('È', 197), ('Ê', 198), ('ê', 199),
    ('·', 221), ('Á', 226), ('Í', 227), ('Ó', 228), ('Ú', 229), ('Ý', 230), ('á', 231), ('í', 232),
    ('ó', 233), ('ú', 234), ('ý', 235), ('Ô', 236), ('ô', 237),
];

/// Only the picture of the CFA634's ROM shows these, so they are recognised but never sent.
#[rustfmt::skip]
const B_UNCONFIRMED: &[(char, u8)] = &[
    ('▲', 26), ('▼', 27), ('↵', 28), ('█', 31), ('≥', 141), ('≤', 142), ('Ω', 181), ('π', 182),
];

impl Rom {
    fn table(self) -> &'static [(char, u8)] {
        match self {
            Self::A => A,
            Self::B => B,
        }
    }

    /// Whether `code` shows the ASCII character of that number.
    fn is_ascii(self, code: u8) -> bool {
        (b' '..=b'~').contains(&code)
            && match self {
                Self::A => !matches!(code, b'\\' | b'~'),
                Self::B => !matches!(code, b'$' | b'@' | b'['..=b'`' | b'{'..=b'~'),
            }
    }

    pub(crate) fn code(self, character: char) -> Option<u8> {
        match u8::try_from(character) {
            Ok(code) if self.is_ascii(code) => Some(code),
            _ => self
                .table()
                .iter()
                .find(|&&(listed, _)| listed == character)
                .map(|&(_, code)| code),
        }
    }

    pub(crate) fn character(self, code: u8) -> Option<char> {
        if self.is_ascii(code) {
            return Some(char::from(code));
        }
        let unconfirmed = if self == Self::B { B_UNCONFIRMED } else { &[] };
        self.table()
            .iter()
            .chain(unconfirmed)
            .find(|&&(_, listed)| listed == code)
            .map(|&(character, _)| character)
    }
}

impl fmt::Display for Rom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::A => "A",
            Self::B => "B",
        })
    }
}

impl FromStr for Rom {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        match text.trim() {
            "a" | "A" => Ok(Self::A),
            "b" | "B" => Ok(Self::B),
            _ => Err(ParseError::Rom(text.into())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rom_lacks_only_its_known_ascii_characters() {
        let missing = |rom: Rom| {
            (' '..='~')
                .filter(|&c| rom.code(c).is_none())
                .collect::<String>()
        };
        assert_eq!(missing(Rom::A), "\\~");
        assert_eq!(missing(Rom::B), "`");
    }

    #[test]
    fn no_code_is_listed_twice() {
        for rom in [Rom::A, Rom::B] {
            // A superscript zero serves as the degree sign.
            for &(character, code) in rom.table().iter().filter(|&&(listed, _)| listed != '⁰') {
                assert_eq!(rom.character(code), Some(character), "{rom} {code}");
                assert_eq!(rom.code(character), Some(code), "{rom} {character}");
            }
        }
        for &(character, code) in B_UNCONFIRMED {
            assert_eq!(Rom::B.character(code), Some(character));
            assert_ne!(Rom::B.code(character), Some(code));
        }
    }
}
