//! Reads input files with a limit on their size, and decodes text in whichever encoding an editor has saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::text;

pub(crate) const MEGABYTE: u64 = 1_000_000;
/// The size limit for a pipe or a device, which does not tell its size and may never end.
const MAX_STREAM_BYTES: u64 = 200 * MEGABYTE;

/// The first bytes of binary formats that are mistaken for text, each with its description for the message.
const BINARY_SIGNATURES: [(&[u8], &str); 4] = [
    (b"PK\x03\x04", "a workbook or a zip archive; save it as plain text or CSV"),
    (b"\xd0\xcf\x11\xe0", "an Office document; save it as plain text or CSV"),
    (b"\x1f\x8b", "compressed; unpack it with gunzip"),
    (b"\x89HDF", "an HDF5 file, and not text"),
];

/// The decoded content of a text file.
pub(crate) struct Text {
    /// The text, with every line end turned into `\n`.
    pub content: String,
    /// Whether the encoding is a guess: some bytes were not UTF-8, and have been read as Windows-1252.
    pub is_guessed: bool,
}

/// Reads a file of at most `max_bytes`. An error gives the cause alone, for the caller to put after the path.
pub(crate) fn read(path: &Path, max_bytes: u64) -> Result<Vec<u8>, String> {
    let describe = |cause: io::Error| match cause.kind() {
        io::ErrorKind::NotFound => format!("there is no such file{}", suggest_similar_name(path).unwrap_or_default()),
        io::ErrorKind::IsADirectory => "it is a folder".into(),
        io::ErrorKind::OutOfMemory => "it does not fit into the memory".into(),
        _ => cause.to_string(),
    };
    let file = File::open(path).map_err(describe)?;
    let metadata = file.metadata().map_err(describe)?;
    let limit = if metadata.is_file() { max_bytes } else { max_bytes.min(MAX_STREAM_BYTES) };
    let too_large = || format!("it is larger than the limit of {} MB", limit / MEGABYTE);
    if metadata.len() > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(metadata.len() as usize).map_err(|cause| describe(cause.into()))?;
    // One byte beyond the limit shows that a stream is too long.
    file.take(limit + 1).read_to_end(&mut bytes).map_err(describe)?;
    if bytes.len() as u64 > limit {
        return Err(too_large());
    }
    Ok(bytes)
}

/// The end of a message that names a file in the same folder of which `path` may be a misspelling.
fn suggest_similar_name(path: &Path) -> Option<String> {
    const MAX_ENTRIES: usize = 10_000;
    let entries = std::fs::read_dir(Path::new(".").join(path.parent()?)).ok()?;
    let names: Vec<String> =
        entries.take(MAX_ENTRIES).filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
    let given = path.file_name()?.to_str()?;
    let similar = text::nearest(given, &names)?;
    (similar != given).then(|| format!("; did you mean `{similar}`?"))
}

/// Looks up an encoding by a label such as `windows-1250`.
pub(crate) fn code_page(name: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or_else(|| format!("`{name}` is not known; expected a name such as windows-1250, macintosh or shift_jis"))
}

/// Decodes the bytes of a text file.
///
/// UTF-8 and UTF-16 are detected. Any other text is read in `code_page` or, without one, in Windows-1252, the code
/// page of western Europe and America.
pub(crate) fn decode(bytes: Vec<u8>, code_page: Option<&'static Encoding>) -> Result<Text, String> {
    if let Some((_, kind)) = BINARY_SIGNATURES.iter().find(|(signature, _)| bytes.starts_with(signature)) {
        return Err(format!("it is {kind}"));
    }
    let mut is_guessed = false;
    let content = if let Some(utf16) = detect_utf16(&bytes) {
        let (content, is_malformed) = utf16.decode_with_bom_removal(&bytes);
        if is_malformed {
            return Err(format!("it begins as {}, but is damaged or cut off", utf16.name()));
        }
        content.into_owned()
    } else {
        match (String::from_utf8(bytes), code_page) {
            (Ok(content), _) => content,
            (Err(not_utf8), Some(code_page)) => code_page.decode(not_utf8.as_bytes()).0.into_owned(),
            (Err(not_utf8), None) => {
                is_guessed = true;
                decode_line_by_line(not_utf8.as_bytes())
            }
        }
    };
    if content.contains('\0') {
        return Err("it is not text in UTF-8, UTF-16 or a code page".into());
    }
    Ok(Text { content: tidy(content), is_guessed })
}

/// Detects UTF-16 by its byte-order mark or, without one, by the zero byte in a leading Latin letter or digit.
fn detect_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Reads each line as UTF-8 if it can, and otherwise as Windows-1252. A file that has been through two editors may
/// mix both.
fn decode_line_by_line(bytes: &[u8]) -> String {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    lines.map(|line| str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode(line).0, Into::into)).collect()
}

/// Turns every line end into `\n`. Removes the end-of-file mark of DOS, and all byte-order marks, which concatenated
/// files have in their middle too.
pub(crate) fn tidy(mut content: String) -> String {
    const DOS_END_OF_FILE: char = '\u{1a}';
    content.truncate(content.trim_end_matches(DOS_END_OF_FILE).len());
    for (written, plain) in [("\u{feff}", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")] {
        if content.contains(written) {
            content = content.replace(written, plain);
        }
    }
    content
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for (bytes, is_guessed) in [
            ("\u{feff}5 µm\r\nm²\r\n\u{1a}".into(), false),
            (utf16("\u{feff}5 µm\rm²\r", u16::to_le_bytes), false),
            (utf16("5 µm\nm²\n", u16::to_be_bytes), false),
            (b"5 \xb5m\r\r\nm\xb2\n".into(), true),
            (b"5 \xc2\xb5m\nm\xb2\n".into(), true),
        ] {
            let text = decode(bytes, None).unwrap();
            assert_eq!((text.content.as_str(), text.is_guessed), ("5 µm\nm²\n", is_guessed));
        }
        assert_eq!(decode(b"\xb3\xf3d\x9f".into(), code_page("cp1250").ok()).unwrap().content, "łódź");
    }

    #[test]
    fn what_is_no_text_is_named() {
        for (bytes, cause) in [(&b"PK\x03\x04"[..], "workbook"), (b"\xff\xfea\0b", "cut off"), (b"ab\0c", "not text")] {
            assert!(decode(bytes.into(), None).is_err_and(|message| message.contains(cause)), "{cause}");
        }
    }
}
