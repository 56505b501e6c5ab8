//! Builds values from CBOR items.

use std::io::{self, BufRead, ErrorKind};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ciborium_ll::{Decoder, Error, Header, simple, tag};
use forq_value::{Array, Object, Str, Value, nested};

use super::{MAX_DEPTH, bignum};
use crate::malformed;

/// A string is read in steps of this size, so that a false length takes no memory.
const STEP_BYTES: usize = 64 << 10;

struct Reader<R: io::Read> {
    decoder: Decoder<R>,
    is_jaq: bool,
}

/// The next value, unless the input has ended. With `is_jaq`, byte strings and keys keep their types.
pub fn read(input: &mut impl BufRead, is_jaq: bool) -> io::Result<Option<Value>> {
    if input.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let decoder = Decoder::from(input);
    let mut reader = Reader { decoder, is_jaq };
    let header = reader.header()?;
    reader.item(header, 0).map(Some)
}

fn invalid(cause: impl Into<String>) -> io::Error {
    malformed(None, cause)
}

fn cut_off(error: io::Error) -> io::Error {
    match error.kind() {
        ErrorKind::UnexpectedEof => invalid("the CBOR data is cut off"),
        _ => error,
    }
}

fn integer(text: &str) -> Value {
    Value::parse_number(text.as_bytes()).unwrap_or_default()
}

impl<R: io::Read> Reader<R> {
    fn header(&mut self) -> io::Result<Header> {
        self.decoder.pull().map_err(|error| match error {
            Error::Io(error) => cut_off(error),
            Error::Syntax(_) => invalid("a byte that starts no CBOR item"),
        })
    }

    /// The header of the next of `remaining` items. Without a count, a break ends them.
    fn next_header(&mut self, remaining: &mut Option<usize>) -> io::Result<Option<Header>> {
        match remaining {
            Some(0) => Ok(None),
            Some(count) => {
                *count -= 1;
                self.header().map(Some)
            }
            None => Ok(Some(self.header()?).filter(|header| *header != Header::Break)),
        }
    }

    fn append(&mut self, bytes: &mut Vec<u8>, mut length: usize) -> io::Result<()> {
        while length > 0 {
            let start = bytes.len();
            bytes.resize(start + length.min(STEP_BYTES), 0);
            ciborium_io::Read::read_exact(&mut self.decoder, &mut bytes[start..])
                .map_err(cut_off)?;
            length -= bytes.len() - start;
        }
        Ok(())
    }

    fn string(&mut self, length: Option<usize>, is_text: bool) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        if let Some(length) = length {
            self.append(&mut bytes, length)?;
            return Ok(bytes);
        }
        loop {
            match (self.header()?, is_text) {
                (Header::Break, _) => return Ok(bytes),
                (Header::Text(Some(length)), true) | (Header::Bytes(Some(length)), false) => {
                    self.append(&mut bytes, length)?;
                }
                _ => return Err(invalid("a CBOR string has a piece of another type")),
            }
        }
    }

    fn item(&mut self, header: Header, depth: usize) -> io::Result<Value> {
        if depth > MAX_DEPTH {
            return Err(invalid(format!(
                "items nest past the limit of {MAX_DEPTH} levels"
            )));
        }
        let inner = |this: &mut Self, header| nested(depth, || this.item(header, depth + 1));
        Ok(match header {
            Header::Positive(number) => integer(&number.to_string()),
            Header::Negative(number) => integer(&(-1 - i128::from(number)).to_string()),
            Header::Float(number) => number.into(),
            Header::Simple(simple::FALSE) => false.into(),
            Header::Simple(simple::TRUE) => true.into(),
            Header::Simple(simple::NULL | simple::UNDEFINED) => Value::NULL,
            Header::Simple(number) => {
                return Err(invalid(format!(
                    "the simple value {number} has no meaning in JSON"
                )));
            }
            Header::Break => return Err(invalid("a break where a CBOR item should be")),
            Header::Tag(number @ (tag::BIGPOS | tag::BIGNEG)) => {
                self.bignum(number == tag::BIGNEG)?
            }
            Header::Tag(_) => {
                let header = self.header()?;
                inner(self, header)?
            }
            Header::Bytes(length) if self.is_jaq => {
                Str::binary(&self.string(length, false)?).into()
            }
            Header::Bytes(length) => STANDARD.encode(self.string(length, false)?).into(),
            Header::Text(length) => String::from_utf8(self.string(length, true)?)
                .map_err(|_| invalid("CBOR text that is not UTF-8"))?
                .into(),
            Header::Array(mut remaining) => {
                let mut array = Array::new();
                while let Some(header) = self.next_header(&mut remaining)? {
                    array.push(inner(self, header)?);
                }
                array.into()
            }
            Header::Map(mut remaining) => {
                let mut object = Object::default();
                while let Some(header) = self.next_header(&mut remaining)? {
                    let key = inner(self, header).and_then(|key| self.key(key, &object))?;
                    let header = self.header()?;
                    object.insert(&key, inner(self, header)?);
                }
                object.into()
            }
        })
    }

    fn key(&self, key: Value, object: &Object) -> io::Result<Value> {
        if self.is_jaq {
            return Ok(key);
        }
        // The text of keys within keys would double its backslashes at each level.
        let is_scalar = |value: Value| value.as_array().is_none() && value.as_object().is_none();
        let is_flat_array = key
            .as_array()
            .is_some_and(|array| array.iter().all(is_scalar));
        if !is_scalar(key.clone()) && !is_flat_array {
            return Err(invalid(
                "a map or a nested array is used as a key, which JSON cannot hold",
            ));
        }
        let key = Value::from(key.into_text());
        if object.contains_key(&key) {
            return Err(invalid(format!("the key {key} is repeated")));
        }
        Ok(key)
    }

    fn bignum(&mut self, is_negative: bool) -> io::Result<Value> {
        let Header::Bytes(length) = self.header()? else {
            return Err(invalid("a bignum that is no byte string"));
        };
        let bytes = self.string(length, false)?;
        if bytes.len() > bignum::MAX_BYTES {
            return Err(invalid(format!(
                "a bignum past the limit of {} bytes",
                bignum::MAX_BYTES
            )));
        }
        Ok(integer(&bignum::to_decimal(&bytes, is_negative)))
    }
}
