//! Reads the numbers of an MSH file, as text or as binary, and says where it is when something is wrong.
//!
//! Every read consumes input or fails, and callers reserve no memory for counts that a file merely claims.

use std::str::FromStr;

pub(super) type Read<T> = Result<T, String>;

#[derive(Clone)]
pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    binary: Option<Binary>,
}

#[derive(Clone, Copy)]
struct Binary {
    big_endian: bool,
    size_width: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, binary: None }
    }

    pub fn is_binary(&self) -> bool {
        self.binary.is_some()
    }

    /// Reads the number 1 that reveals the byte order.
    pub fn begin_binary(&mut self, size_width: usize) -> Read<()> {
        self.line();
        let big_endian = match self.take(4)? {
            _ if ![4, 8].contains(&size_width) => return Err(self.fault("sizes must be 4 or 8 bytes wide")),
            [1, 0, 0, 0] => false,
            [0, 0, 0, 1] => true,
            _ => return Err(self.fault("the mark of the byte order is damaged")),
        };
        self.binary = Some(Binary { big_endian, size_width });
        Ok(())
    }

    /// The name of the next section, if there is one.
    pub fn section(&mut self) -> Read<Option<String>> {
        match self.word() {
            [] => Ok(None),
            [b'$', name @ ..] => {
                self.line();
                Ok(Some(String::from_utf8_lossy(name).into()))
            }
            word => Err(self.unexpected(word, "a section of a Gmsh mesh, such as $MeshFormat")),
        }
    }

    pub fn skip_section(&mut self, name: &str) -> Read<()> {
        let end = format!("$End{name}");
        let length = self.rest().windows(end.len()).position(|window| window == end.as_bytes());
        self.position += length.ok_or_else(|| self.fault(&format!("the section ${name} has no end")))?;
        Ok(())
    }

    pub fn end_section(&mut self, name: &str) -> Read<()> {
        let (word, end) = (self.word(), format!("$End{name}"));
        if word == end.as_bytes() { Ok(()) } else { Err(self.unexpected(word, &end)) }
    }

    /// The rest of the current line, trimmed.
    pub fn line(&mut self) -> String {
        let line = self.rest().split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        self.position += line.len();
        String::from_utf8_lossy(line).trim().into()
    }

    /// A value that is text in binary files too.
    pub fn text<T: FromStr>(&mut self, what: &str) -> Read<T> {
        let word = self.word();
        let value = str::from_utf8(word).ok().filter(|word| !word.is_empty()).and_then(|word| word.parse().ok());
        value.ok_or_else(|| self.unexpected(word, what))
    }

    pub fn integer(&mut self) -> Read<i64> {
        match self.binary {
            Some(binary) => self.bits(4, binary).map(|bits| i64::from(bits as i32)),
            None => self.text("a whole number"),
        }
    }

    pub fn size(&mut self) -> Read<u64> {
        match self.binary {
            Some(binary) => self.bits(binary.size_width, binary),
            None => self.text("a count or a number of a node or element"),
        }
    }

    pub fn real(&mut self) -> Read<f64> {
        match self.binary {
            Some(binary) => self.bits(8, binary).map(f64::from_bits),
            None => self.text("a number"),
        }
    }

    pub fn skip_reals(&mut self, count: i64) -> Read<()> {
        (0..count).try_for_each(|_| self.real().map(drop))
    }

    pub fn fault(&self, cause: &str) -> String {
        if self.is_binary() {
            return format!("byte {}: {cause}", self.position);
        }
        let line = 1 + self.bytes[..self.position].iter().filter(|&&byte| byte == b'\n').count();
        format!("line {line}: {cause}")
    }

    fn unexpected(&self, word: &[u8], expected: &str) -> String {
        if word.is_empty() {
            return self.fault(&format!("the file ends too soon; expected {expected}"));
        }
        self.fault(&format!("expected {expected}, found `{}`", word[..word.len().min(30)].escape_ascii()))
    }

    fn bits(&mut self, width: usize, binary: Binary) -> Read<u64> {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bytes = self.take(width)?.iter();
        Ok(if binary.big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) })
    }

    fn take(&mut self, count: usize) -> Read<&'a [u8]> {
        let bytes = self.rest().get(..count).ok_or_else(|| self.fault("the file ends too soon"))?;
        self.position += count;
        Ok(bytes)
    }

    fn word(&mut self) -> &'a [u8] {
        let rest = self.rest().trim_ascii_start();
        let word = rest.split(u8::is_ascii_whitespace).next().unwrap_or_default();
        self.position = self.bytes.len() - rest.len() + word.len();
        word
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }
}
