//! Source text, however an editor saved it.

use crate::MAX_FILE_SIZE;
use crate::error::{Error, ErrorKind, Result};

/// Decodes UTF-8, UTF-16 or UTF-32, and ends each line with `\n`.
///
/// Bytes of a legacy code page become U+FFFD. That is harmless in a comment, and a compile error
/// anywhere else, so the code page is never guessed.
pub(super) fn decode(bytes: &[u8]) -> Result<String> {
    if bytes.len() > MAX_FILE_SIZE {
        return Err(Error::too_large("the source"));
    }
    // Without a byte-order mark, the zero bytes of the first character tell: it is always ASCII.
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] | [0, 0, 0, 1..=255, ..] => utf32(bytes, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches(['\0', '\x1A']);
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    // Code that was copied from a web page has no-break spaces. In Shift JIS, GBK and Big5, the
    // second byte of a character can be a backslash, which would join the next line to a comment.
    let text = text.replace('\u{A0}', " ").replace("\u{FFFD}\\\n", "\u{FFFD}\n");
    match text.lines().position(|line| line.contains('\0')) {
        Some(index) => Err(Error::new(
            ErrorKind::Malformed,
            format!("line {} has a NUL character: this is not source text", index + 1),
        )),
        None => Ok(text),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<u16>>())
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let characters = bytes.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes)));
    characters.map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}
