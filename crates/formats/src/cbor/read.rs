//! Builds values from CBOR items.

use std::io::{self, BufRead, ErrorKind};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ciborium_ll::{Decoder, Error, Header, simple, tag};
use forq_value::{Array, Object, Str, Value, nested};

use super::references::{
    KnownString, References, SHAREABLE, SHARED_REFERENCE, STRING_NAMESPACE, STRING_REFERENCE,
    Shared,
};
use super::{MAX_DEPTH, bignum};
use crate::malformed;

/// A string is read in steps of this size, so that a false length takes no memory.
const STEP_BYTES: usize = 64 << 10;

/// What an item has that its value does not show, so that writing the value gives another item.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Loss {
    ByteString,
    Tag,
    TypedKey,
    Undefined,
    /// A float that is written as an integer, such as `1.0`.
    WholeFloat,
}

impl Loss {
    /// Its name in a message.
    pub fn plural(self) -> &'static str {
        match self {
            Self::ByteString => "byte strings",
            Self::Tag => "tags",
            Self::TypedKey => "keys that are not text",
            Self::Undefined => "undefined values",
            Self::WholeFloat => "floats with no fraction",
        }
    }
}

/// Reads one item at the top.
pub(super) struct Reader<R: io::Read> {
    decoder: Decoder<R>,
    keeps_types: bool,
    references: References,
    /// The greatest depth within the shared value that is being read.
    deepest: usize,
    losses: Vec<Loss>,
}

/// The next value, unless the input has ended. With `keeps_types`, byte strings and keys keep their types.
pub fn read(input: &mut impl BufRead, keeps_types: bool) -> io::Result<Option<Value>> {
    if input.fill_buf()?.is_empty() {
        return Ok(None);
    }
    let mut reader = Reader::new(input, keeps_types);
    let header = reader.header()?;
    reader.item(header, 0).map(Some)
}

/// What reading a sequence of items loses.
pub fn losses(mut input: impl BufRead, keeps_types: bool) -> io::Result<Vec<Loss>> {
    let mut losses = Vec::new();
    while !input.fill_buf()?.is_empty() {
        let mut reader = Reader::new(&mut input, keeps_types);
        reader.losses = losses;
        let header = reader.header()?;
        reader.item(header, 0)?;
        losses = reader.losses;
    }
    Ok(losses)
}

/// Whether an item with this tag reads as the item in it, and has no other effect.
pub(super) fn is_transparent(tag: u64) -> bool {
    !matches!(
        tag,
        tag::BIGPOS
            | tag::BIGNEG
            | STRING_NAMESPACE
            | STRING_REFERENCE
            | SHAREABLE
            | SHARED_REFERENCE
    )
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
    pub fn new(input: R, keeps_types: bool) -> Self {
        Self {
            decoder: Decoder::from(input),
            keeps_types,
            references: References::default(),
            deepest: 0,
            losses: Vec::new(),
        }
    }

    fn lose(&mut self, loss: Loss) {
        if !self.losses.contains(&loss) {
            self.losses.push(loss);
        }
    }

    pub fn header(&mut self) -> io::Result<Header> {
        let start = self.decoder.offset();
        match self.decoder.pull() {
            Ok(Header::Simple(number @ ..32)) if self.decoder.offset() > start + 1 => {
                Err(invalid(format!(
                    "the simple value {number} is written in two bytes, which CBOR does not allow"
                )))
            }
            Ok(header) => Ok(header),
            Err(Error::Io(error)) => Err(cut_off(error)),
            Err(Error::Syntax(_)) => Err(invalid("a byte that starts no CBOR item")),
        }
    }

    /// The header of the next of `remaining` items. Without a count, a break ends them.
    pub fn next_header(&mut self, remaining: &mut Option<usize>) -> io::Result<Option<Header>> {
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
            self.references.note_string(&bytes, is_text);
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

    /// Notes that there is an item at this depth, if that is allowed.
    pub fn reach(&mut self, depth: usize) -> io::Result<()> {
        if depth > MAX_DEPTH {
            return Err(invalid(format!(
                "items nest past the limit of {MAX_DEPTH} levels"
            )));
        }
        self.deepest = self.deepest.max(depth);
        Ok(())
    }

    pub fn item(&mut self, header: Header, depth: usize) -> io::Result<Value> {
        self.reach(depth)?;
        let inner = |this: &mut Self, header| nested(depth, || this.item(header, depth + 1));
        Ok(match header {
            Header::Positive(number) => integer(&number.to_string()),
            Header::Negative(number) => integer(&(-1 - i128::from(number)).to_string()),
            Header::Float(number) => {
                if number.fract() == 0.0 && !self.keeps_types {
                    self.lose(Loss::WholeFloat);
                }
                number.into()
            }
            Header::Simple(simple::FALSE) => false.into(),
            Header::Simple(simple::TRUE) => true.into(),
            Header::Simple(simple::NULL) => Value::NULL,
            Header::Simple(simple::UNDEFINED) => {
                self.lose(Loss::Undefined);
                Value::NULL
            }
            Header::Simple(number) => {
                return Err(invalid(format!(
                    "the simple value {number} has no meaning in JSON"
                )));
            }
            Header::Break => return Err(invalid("a break where a CBOR item should be")),
            Header::Tag(number @ (tag::BIGPOS | tag::BIGNEG)) => {
                self.bignum(number == tag::BIGNEG)?
            }
            Header::Tag(tag) => nested(depth, || self.tagged(tag, depth))?,
            Header::Bytes(length) => {
                let bytes = self.string(length, false)?;
                self.string_value(&bytes, false)?
            }
            Header::Text(length) => {
                let bytes = self.string(length, true)?;
                self.string_value(&bytes, true)?
            }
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
                    let key = nested(depth, || self.key(header, depth + 1, &object))?;
                    let header = self.header()?;
                    object.insert(&key, inner(self, header)?);
                }
                object.into()
            }
        })
    }

    fn string_value(&mut self, bytes: &[u8], is_text: bool) -> io::Result<Value> {
        if is_text {
            let text = str::from_utf8(bytes).map_err(|_| invalid("CBOR text that is not UTF-8"))?;
            Ok(text.into())
        } else if self.keeps_types {
            Ok(Str::binary(bytes).into())
        } else {
            self.lose(Loss::ByteString);
            Ok(STANDARD.encode(bytes).into())
        }
    }

    /// Reads the item after a tag other than a bignum's.
    fn tagged(&mut self, tag: u64, depth: usize) -> io::Result<Value> {
        self.lose(Loss::Tag);
        let content = |this: &mut Self| {
            let header = this.header()?;
            this.item(header, depth + 1)
        };
        match tag {
            STRING_NAMESPACE => self.in_namespace(content),
            STRING_REFERENCE => {
                let string = self.referenced_string()?;
                self.string_value(&string.bytes, string.is_text)
            }
            SHAREABLE => self.share(depth, content),
            SHARED_REFERENCE => {
                let number = self.reference_number()?;
                let shared = self
                    .references
                    .value(number, self.decoder.offset())
                    .map_err(invalid)?;
                self.reach(depth + shared.height)?;
                Ok(shared.value)
            }
            _ => content(self),
        }
    }

    /// Runs `read` with an empty table of strings.
    pub fn in_namespace<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        self.references.namespaces.push(Vec::new());
        let result = read(self);
        self.references.namespaces.pop();
        result
    }

    /// Keeps the value that `read` gives, for references to it.
    fn share(
        &mut self,
        depth: usize,
        read: impl FnOnce(&mut Self) -> io::Result<Value>,
    ) -> io::Result<Value> {
        let number = self.references.shared.len();
        self.references.shared.push(None);
        let start = self.decoder.offset() + self.references.expanded;
        let outer_deepest = std::mem::replace(&mut self.deepest, depth);
        let value = read(self)?;
        self.references.shared[number] = Some(Shared {
            value: value.clone(),
            size: self.decoder.offset() + self.references.expanded - start,
            height: self.deepest - depth,
        });
        self.deepest = self.deepest.max(outer_deepest);
        Ok(value)
    }

    fn reference_number(&mut self) -> io::Result<usize> {
        match self.header()? {
            Header::Positive(number) => Ok(number.try_into().unwrap_or(usize::MAX)),
            _ => Err(invalid("a reference that is no number")),
        }
    }

    fn referenced_string(&mut self) -> io::Result<KnownString> {
        let number = self.reference_number()?;
        self.references
            .string(number, self.decoder.offset())
            .map_err(invalid)
    }

    /// Reads a key of a map that has the keys of `object` so far.
    pub fn key(&mut self, header: Header, depth: usize, object: &Object) -> io::Result<Value> {
        let key = self.item(header, depth)?;
        if self.keeps_types {
            return Ok(key);
        }
        if key.as_string().is_none() {
            self.lose(Loss::TypedKey);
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
        let bytes = match self.header()? {
            Header::Bytes(length) => self.string(length, false)?,
            Header::Tag(STRING_REFERENCE) => self.referenced_string()?.bytes.to_vec(),
            _ => return Err(invalid("a bignum that is no byte string")),
        };
        if bytes.len() > bignum::MAX_BYTES {
            return Err(invalid(format!(
                "a bignum past the limit of {} bytes",
                bignum::MAX_BYTES
            )));
        }
        Ok(integer(&bignum::to_decimal(&bytes, is_negative)))
    }
}
