//! Reads the numbers of an MSH file, as text or as binary, and says where it is when something is wrong.
//!
//! Every read consumes input or fails, and callers reserve no memory for counts that a file merely claims.

use std::str::FromStr;

/// The error is a message for the user, which begins with a line or byte number where one is known.
pub(super) type ReadResult<T> = Result<T, String>;

/// A position in the bytes of a file.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    position: usize,
    /// `None` while numbers are read as text.
    binary: Option<BinaryFormat>,
}

#[derive(Clone, Copy)]
struct BinaryFormat {
    big_endian: bool,
    /// The number of bytes in a `size_t`.
    size_width: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, binary: None }
    }

    pub fn is_binary(&self) -> bool {
        self.binary.is_some()
    }

    /// Switches to binary numbers, and reads the number 1 that reveals their byte order.
    pub fn begin_binary(&mut self, size_width: usize) -> ReadResult<()> {
        self.line();
        let byte_order_mark = self.take(4)?;
        if ![4, 8].contains(&size_width) {
            return Err(self.error("sizes must be 4 or 8 bytes wide"));
        }
        let big_endian = match byte_order_mark {
            [1, 0, 0, 0] => false,
            [0, 0, 0, 1] => true,
            _ => return Err(self.error("the mark of the byte order is damaged")),
        };
        self.binary = Some(BinaryFormat { big_endian, size_width });
        Ok(())
    }

    /// The name of the next section, if there is one.
    pub fn section(&mut self) -> ReadResult<Option<String>> {
        match self.word() {
            [] => Ok(None),
            [b'$', name @ ..] => {
                self.line();
                Ok(Some(String::from_utf8_lossy(name).into()))
            }
            word => Err(self.unexpected(word, "a section of a Gmsh mesh, such as $MeshFormat")),
        }
    }

    /// Moves up to the end marker of a section, which is left for [`end_section`](Self::end_section).
    pub fn skip_section(&mut self, name: &str) -> ReadResult<()> {
        let end = format!("$End{name}");
        let length = self.rest().windows(end.len()).position(|window| window == end.as_bytes());
        self.position += length.ok_or_else(|| self.error(&format!("the section ${name} has no end")))?;
        Ok(())
    }

    pub fn end_section(&mut self, name: &str) -> ReadResult<()> {
        let word = self.word();
        let end = format!("$End{name}");
        if word == end.as_bytes() { Ok(()) } else { Err(self.unexpected(word, &end)) }
    }

    /// The rest of the current line, trimmed.
    pub fn line(&mut self) -> String {
        let line = self.rest().split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        self.position += line.len();
        String::from_utf8_lossy(line).trim().into()
    }

    /// Reads a value that is text in binary files too. `what` describes the value in an error.
    pub fn text<T: FromStr>(&mut self, what: &str) -> ReadResult<T> {
        let word = self.word();
        let value = str::from_utf8(word).ok().filter(|word| !word.is_empty()).and_then(|word| word.parse().ok());
        value.ok_or_else(|| self.unexpected(word, what))
    }

    /// Reads what the format calls an `int`.
    pub fn integer(&mut self) -> ReadResult<i64> {
        match self.binary {
            Some(binary) => self.bits(4, binary).map(|bits| i64::from(bits as i32)),
            None => self.text("a whole number"),
        }
    }

    /// Reads what the format calls a `size_t`.
    pub fn size(&mut self) -> ReadResult<u64> {
        match self.binary {
            Some(binary) => self.bits(binary.size_width, binary),
            None => self.text("a count or a number of a node or element"),
        }
    }

    /// Reads what the format calls a `double`.
    pub fn real(&mut self) -> ReadResult<f64> {
        match self.binary {
            Some(binary) => self.bits(8, binary).map(f64::from_bits),
            None => self.text("a number"),
        }
    }

    pub fn skip_reals(&mut self, count: i64) -> ReadResult<()> {
        for _ in 0..count {
            self.real()?;
        }
        Ok(())
    }

    /// A message that gives the current line, or in a binary file the current byte, before the `cause`.
    pub fn error(&self, cause: &str) -> String {
        if self.is_binary() {
            return format!("byte {}: {cause}", self.position);
        }
        let line = 1 + self.bytes[..self.position].iter().filter(|&&byte| byte == b'\n').count();
        format!("line {line}: {cause}")
    }

    fn unexpected(&self, word: &[u8], expected: &str) -> String {
        if word.is_empty() {
            return self.error(&format!("the file ends too soon; expected {expected}"));
        }
        self.error(&format!("expected {expected}, found `{}`", word[..word.len().min(30)].escape_ascii()))
    }

    /// Reads an unsigned number of `width` bytes in the byte order of the file.
    fn bits(&mut self, width: usize, binary: BinaryFormat) -> ReadResult<u64> {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bytes = self.take(width)?.iter();
        Ok(if binary.big_endian { bytes.fold(0, append) } else { bytes.rev().fold(0, append) })
    }

    fn take(&mut self, count: usize) -> ReadResult<&'a [u8]> {
        let bytes = self.rest().get(..count).ok_or_else(|| self.error("the file ends too soon"))?;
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
