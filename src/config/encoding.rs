//! Turns a file's bytes into text, whichever editor saved it: UTF-8, UTF-16 or Windows-1252.
//!
//! Other code pages cannot be told apart with certainty, so they are only recognised well enough to
//! warn.

use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(super) enum DecodeError {
    #[error("it has NUL bytes, so it is binary, damaged or UTF-32")]
    Binary,
    #[error("it is UTF-16, but damaged or cut short")]
    BrokenUtf16,
}

/// How far the decoded text can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Charset {
    Unicode,
    /// Read as Windows-1252, with no sign of another code page.
    Western,
    /// Read as Windows-1252, but it makes sense as Japanese.
    ShiftJis,
    /// Read as Windows-1252, but it has whole words outside ASCII, as Cyrillic, Greek or Chinese
    /// text does.
    OtherCodePage,
}

#[derive(Debug)]
pub(super) struct Decoded {
    /// With Unix line ends and no byte-order mark.
    pub text: String,
    pub charset: Charset,
}

pub(super) fn decode(bytes: &[u8]) -> Result<Decoded, DecodeError> {
    let mut charset = Charset::Unicode;
    let text = if let Some(encoding) = utf16_variant(bytes) {
        encoding
            .decode_without_bom_handling_and_without_replacement(bytes)
            .ok_or(DecodeError::BrokenUtf16)?
            .into_owned()
    } else if let Ok(text) = str::from_utf8(bytes) {
        text.to_owned()
    } else {
        charset = guess_code_page(bytes);
        utf8_or_windows_1252(bytes)
    };
    if text.contains('\0') {
        return Err(DecodeError::Binary);
    }
    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    Ok(Decoded {
        text: text.replace("\r\n", "\n").replace('\r', "\n"),
        charset,
    })
}

/// From the byte-order mark, or else from the zero in every other byte that ASCII text has in
/// UTF-16.
fn utf16_variant(bytes: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return (encoding != UTF_8).then_some(encoding);
    }
    let is_mostly_zero = |first: usize| {
        let every_other = bytes.iter().skip(first).step_by(2);
        every_other.filter(|&&byte| byte == 0).count() * 4 > bytes.len()
    };
    match (is_mostly_zero(0), is_mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}

/// Decides piece by piece, so that a file which has been through both kinds of editor reads too.
fn utf8_or_windows_1252(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        let (western, _) = WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
        text.push_str(chunk.valid());
        text.push_str(&western);
    }
    text
}

/// For bytes that are not UTF-8.
fn guess_code_page(bytes: &[u8]) -> Charset {
    let is_foreign_word = |run: &[u8]| run.len() >= 4 && str::from_utf8(run).is_err();
    if Encoding::for_bom(bytes).is_some() {
        Charset::Western
    } else if looks_japanese(bytes) {
        Charset::ShiftJis
    } else if bytes.split(u8::is_ascii).any(is_foreign_word) {
        Charset::OtherCodePage
    } else {
        Charset::Western
    }
}

/// Whether it is valid Shift-JIS with kana, a wide space, or two common kanji in a row. A single
/// kanji proves nothing: a Western accent and the letter after it often make one.
fn looks_japanese(bytes: &[u8]) -> bool {
    let Some(text) = SHIFT_JIS.decode_without_bom_handling_and_without_replacement(bytes) else {
        return false;
    };
    let has_kana = text.contains(|c| matches!(c, '\u{3000}' | 'ぁ'..='ヺ'));
    let starts_common_kanji = |byte: u8| (0x88..=0x98).contains(&byte);
    let has_kanji_word = bytes
        .windows(3)
        .any(|three| starts_common_kanji(three[0]) && starts_common_kanji(three[2]));
    has_kana || has_kanji_word
}

#[cfg(test)]
mod tests {
    use encoding_rs::{EUC_KR, GBK, WINDOWS_1251};

    use super::*;

    #[test]
    fn a_file_may_mix_utf8_and_windows_1252() {
        let decoded = decode(b"21\xc2\xb0C \x80 21\xb0C").unwrap();
        assert_eq!(decoded.text, "21°C € 21°C");
    }

    #[test]
    fn damaged_utf16_is_refused() {
        assert_eq!(decode(b"\xff\xfea\0\x3d\xd8\x00\xde").unwrap().text, "a😀");
        for bytes in [&b"\xff\xfea\0\x3d\xd8"[..], b"\xfe\xff\0a\0"] {
            assert_eq!(decode(bytes).unwrap_err(), DecodeError::BrokenUtf16);
        }
    }

    #[test]
    fn other_code_pages_are_told_from_western_text() {
        for (encoding, text, charset) in [
            (SHIFT_JIS, "'ディスク'", Charset::ShiftJis),
            (SHIFT_JIS, "'表示'", Charset::ShiftJis),
            (SHIFT_JIS, "a\u{3000}= 1", Charset::ShiftJis),
            (WINDOWS_1251, "'Диск'", Charset::OtherCodePage),
            (GBK, "'磁盘'", Charset::OtherCodePage),
            (EUC_KR, "'디스크'", Charset::OtherCodePage),
            (WINDOWS_1252, "'général'", Charset::Western),
            (WINDOWS_1252, "'Größe 5 °C “a” –b'", Charset::Western),
        ] {
            let (bytes, ..) = encoding.encode(text);
            assert_eq!(decode(&bytes).unwrap().charset, charset, "{text}");
        }
    }
}
