//! Reads the files that people bring, in whatever way their editor has saved them.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::text;

pub(crate) const MEGABYTE: u64 = 1_000_000;
/// A pipe or a device does not tell its size, and may never end.
const MOST_STREAMED: u64 = 200 * MEGABYTE;

/// How files begin that are mistaken for text.
const SIGNATURES: [(&[u8], &str); 4] = [
    (b"PK\x03\x04", "a workbook or a zip archive; save it as plain text or CSV"),
    (b"\xd0\xcf\x11\xe0", "an Office document; save it as plain text or CSV"),
    (b"\x1f\x8b", "compressed; unpack it with gunzip"),
    (b"\x89HDF", "an HDF5 file, and not text"),
];

pub(crate) struct Text {
    /// Its lines end in `\n`.
    pub content: String,
    /// Whether some bytes were no UTF-8, and have been taken for Windows-1252.
    pub is_guessed: bool,
}

/// The content of a file of at most so many bytes, or why it cannot be had.
pub(crate) fn read(path: &Path, most: u64) -> Result<Vec<u8>, String> {
    let describe = |cause: io::Error| match cause.kind() {
        io::ErrorKind::NotFound => format!("there is no such file{}", similar_name(path).unwrap_or_default()),
        io::ErrorKind::IsADirectory => "it is a folder".into(),
        io::ErrorKind::OutOfMemory => "it does not fit into the memory".into(),
        _ => cause.to_string(),
    };
    let file = File::open(path).map_err(describe)?;
    let facts = file.metadata().map_err(describe)?;
    let (most, mut bytes) = (if facts.is_file() { most } else { most.min(MOST_STREAMED) }, Vec::new());
    if facts.len() <= most {
        bytes.try_reserve_exact(facts.len() as usize).map_err(|cause| describe(cause.into()))?;
        file.take(most + 1).read_to_end(&mut bytes).map_err(describe)?;
    }
    match facts.len().max(bytes.len() as u64) <= most {
        true => Ok(bytes),
        false => Err(format!("it is larger than the limit of {} MB", most / MEGABYTE)),
    }
}

fn similar_name(path: &Path) -> Option<String> {
    let entries = std::fs::read_dir(Path::new(".").join(path.parent()?)).ok()?;
    let names: Vec<String> =
        entries.take(10_000).filter_map(|entry| entry.ok()?.file_name().into_string().ok()).collect();
    let given = path.file_name()?.to_str()?;
    text::nearest(given, &names).filter(|name| *name != given).map(|name| format!("; did you mean `{name}`?"))
}

pub(crate) fn code_page(name: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(name.as_bytes())
        .ok_or_else(|| format!("`{name}` is not known; expected a name such as windows-1250, macintosh or shift_jis"))
}

/// Unicode is recognised. Anything else is in the `code_page`, or without one in that of western Europe and America.
pub(crate) fn decode(bytes: Vec<u8>, code_page: Option<&'static Encoding>) -> Result<Text, String> {
    if let Some((_, kind)) = SIGNATURES.iter().find(|(signature, _)| bytes.starts_with(signature)) {
        return Err(format!("it is {kind}"));
    }
    let (content, is_guessed) = match wide_encoding(&bytes) {
        Some(wide) => match wide.decode_with_bom_removal(&bytes) {
            (content, false) => (content.into_owned(), false),
            _ => return Err(format!("it begins as {}, but is damaged or cut off", wide.name())),
        },
        None => match (String::from_utf8(bytes), code_page) {
            (Ok(content), _) => (content, false),
            (Err(other), Some(code_page)) => (code_page.decode(other.as_bytes()).0.into_owned(), false),
            (Err(other), None) => (mixed(other.as_bytes()), true),
        },
    };
    match content.contains('\0') {
        true => Err("it is not text in UTF-8, UTF-16 or a code page".into()),
        false => Ok(Text { content: tidy(content), is_guessed }),
    }
}

/// Without a byte-order mark, UTF-16 shows by the zero byte in each Latin letter or digit.
fn wide_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// A file that has been through two editors may be partly in UTF-8.
fn mixed(bytes: &[u8]) -> String {
    let lines = bytes.split_inclusive(|&byte| byte == b'\n');
    lines.map(|line| str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode(line).0, Into::into)).collect()
}

/// With one kind of line end, and without byte-order marks, which joined files have in their middle too.
pub(crate) fn tidy(mut content: String) -> String {
    content.truncate(content.trim_end_matches('\u{1a}').len());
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
        let wide = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for (bytes, is_guessed) in [
            ("\u{feff}5 µm\r\nm²\r\n\u{1a}".into(), false),
            (wide("\u{feff}5 µm\rm²\r", u16::to_le_bytes), false),
            (wide("5 µm\nm²\n", u16::to_be_bytes), false),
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
