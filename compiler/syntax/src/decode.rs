//! Source bytes to text, however an editor saved them.

use encoding_rs::{Encoding, WINDOWS_1252};

/// The text of a file, with `\n` for every line end; or what is wrong with the file, worded to
/// follow its name.
pub fn decode(bytes: &[u8]) -> Result<String, &'static str> {
    if bytes.starts_with(b"\xFF\xFE\0\0") || bytes.starts_with(b"\0\0\xFE\xFF") {
        return Err("is in UTF-32; save it as UTF-8");
    }
    let text = if let Some((encoding, mark_length)) = Encoding::for_bom(bytes) {
        encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark_length..])
            .ok_or("is not in the encoding that its byte-order mark names; save it as UTF-8")?
    } else if is_unmarked_utf16(bytes) {
        return Err("seems to be UTF-16 without a byte-order mark; save it as UTF-8");
    } else if let Ok(text) = std::str::from_utf8(bytes) {
        text.into()
    } else if is_ebcdic(bytes) {
        return Err("seems to be in EBCDIC; convert it, as with `iconv -f IBM037 -t UTF-8`");
    } else {
        // Latin-1, as Windows extends it.
        WINDOWS_1252.decode_without_bom_handling(bytes).0
    };
    let text = without_end_mark(&text);
    if text.contains('\0') {
        return Err("is not a text file: it holds NUL bytes");
    }
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into()
    })
}

/// DOS and CP/M end a file with Ctrl-Z, and may pad it.
fn without_end_mark(text: &str) -> &str {
    let content = text.trim_end_matches(['\x1A', '\0', '\r', '\n', ' ']).len();
    text[content..].find('\x1A').map_or(text, |mark| &text[..content + mark])
}

/// In UTF-16, one byte of every ASCII character is zero.
fn is_unmarked_utf16(bytes: &[u8]) -> bool {
    let units = bytes.chunks_exact(2).take(256);
    let total = units.len();
    units.filter(|unit| (unit[0] == 0) != (unit[1] == 0)).count() * 10 > total * 9
}

/// A program is full of blanks and semicolons, which EBCDIC has where ASCII has `@` and `^`.
fn is_ebcdic(bytes: &[u8]) -> bool {
    let count = |wanted: &[u8]| bytes.iter().filter(|byte| wanted.contains(byte)).count();
    count(b"@^") > 4 * count(b" ;")
}
