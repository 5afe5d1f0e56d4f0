//! A file's bytes as text, whichever editor saved it: UTF-8, UTF-16 or Windows-1252.
//!
//! `encoding_rs` would bring the tables of every other encoding into the daemon's memory, so it only checks this.

/// Windows-1252 from 0x80 to 0x9f. Above that it is Unicode.
const WINDOWS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
const MARKS: [&[u8]; 3] = [b"\xef\xbb\xbf", b"\xfe\xff", b"\xff\xfe"];

pub(super) fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    let zeros = |from: usize| {
        bytes
            .iter()
            .skip(from)
            .step_by(2)
            .filter(|&&byte| byte == 0)
            .count()
            * 4
            > bytes.len()
    };
    let text = match (
        MARKS.map(|mark| bytes.starts_with(mark)),
        zeros(0),
        zeros(1),
    ) {
        ([_, true, _], ..) | ([false, false, false], true, false) => {
            utf16(bytes, u16::from_be_bytes)?
        }
        ([_, _, true], ..) | ([false, false, false], false, true) => {
            utf16(bytes, u16::from_le_bytes)?
        }
        // Whatever is not UTF-8 is Windows-1252, so a file that has been through both kinds of editor reads too.
        _ => bytes
            .utf8_chunks()
            .flat_map(|chunk| {
                chunk
                    .valid()
                    .chars()
                    .chain(chunk.invalid().iter().copied().map(windows))
            })
            .collect(),
    };
    if text.contains('\0') {
        return Err("it has NUL bytes, so it is binary, damaged or UTF-32");
    }
    // DOS tools end a file with Ctrl-Z.
    Ok(text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\x1a')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

/// Whether it looks like some other code page, in which whole words are outside ASCII.
pub(super) fn is_foreign(bytes: &[u8]) -> bool {
    !bytes.contains(&0)
        && !MARKS.iter().any(|mark| bytes.starts_with(mark))
        && bytes
            .split(u8::is_ascii)
            .any(|run| run.len() >= 4 && str::from_utf8(run).is_err())
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, &'static str> {
    let (pairs, odd) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    text.ok()
        .filter(|_| odd.is_empty())
        .ok_or("it is UTF-16, but damaged or cut short")
}

fn windows(byte: u8) -> char {
    byte.checked_sub(0x80)
        .and_then(|index| WINDOWS.chars().nth(index.into()))
        .unwrap_or(byte.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_windows_byte_reads_as_in_a_browser() {
        for bytes in (0x20..=0xff).map(|byte| [b'a', byte, b'z']) {
            assert_eq!(
                decode(&bytes).unwrap(),
                encoding_rs::WINDOWS_1252.decode(&bytes).0
            );
        }
    }

    #[test]
    fn damaged_utf16_is_refused() {
        assert_eq!(decode(b"\xff\xfea\0\x3d\xd8\x00\xde").unwrap(), "a😀");
        assert!(decode(b"\xff\xfea\0\x3d\xd8").is_err());
        assert!(decode(b"\xfe\xff\0a\0").is_err());
    }
}
