//! Writes a value as one CBOR item, in its shortest form.

use std::io;

use ciborium_ll::{Encoder, Header, simple, tag};
use forq_value::{Number, Value, View, nested};

use super::{MAX_DEPTH, bignum};
use crate::Writing;

/// Appends an item.
pub fn write(out: &mut Vec<u8>, value: &Value, writing: &Writing) -> Result<(), String> {
    item(&mut Encoder::from(out), value, writing, 0).map_err(|error| error.to_string())
}

type Out<'a> = Encoder<&'a mut Vec<u8>>;

fn item(out: &mut Out, value: &Value, writing: &Writing, depth: usize) -> io::Result<()> {
    if depth > MAX_DEPTH {
        return Err(io::Error::other(format!(
            "CBOR is written to {MAX_DEPTH} levels at most"
        )));
    }
    let inner =
        |out: &mut Out, value: &Value| nested(depth, || item(out, value, writing, depth + 1));
    match value.view() {
        View::Null => out.push(Header::Simple(simple::NULL)),
        View::Bool(false) => out.push(Header::Simple(simple::FALSE)),
        View::Bool(true) => out.push(Header::Simple(simple::TRUE)),
        View::Number(number) => match value.as_int() {
            Some(integer) => self::integer(out, integer.into()),
            None => self::number(out, number, writing.numbers_as_written),
        },
        View::String(bytes) if bytes.is_binary() => out.bytes(bytes.as_bytes(), None),
        View::String(text) => out.text(&text.to_str(), None),
        View::Array(array) => {
            out.push(Header::Array(Some(array.len())))?;
            array.iter().try_for_each(|value| inner(out, &value))
        }
        View::Object(object) => {
            out.push(Header::Map(Some(object.len())))?;
            for (key, value) in writing.ordered(&object.entries()) {
                inner(out, key)?;
                inner(out, value)?;
            }
            Ok(())
        }
    }
}

/// `integer` is within what CBOR holds without a bignum.
fn integer(out: &mut Out, integer: i128) -> io::Result<()> {
    out.push(match u64::try_from(integer) {
        Ok(positive) => Header::Positive(positive),
        Err(_) => Header::Negative((-1 - integer) as u64),
    })
}

/// A number is an integer if it is printed as one.
fn number(out: &mut Out, number: &Number, as_written: bool) -> io::Result<()> {
    const PLAIN: std::ops::Range<i128> = -(1 << 64)..1 << 64;
    let mut text = Vec::new();
    if as_written {
        number.write_as_written(&mut text);
    } else {
        number.write(&mut text);
    }
    let digits = text.strip_prefix(b"-").unwrap_or(&text);
    if !digits.iter().all(u8::is_ascii_digit) || text == b"-0" {
        return out.push(Header::Float(number.to_f64()));
    }
    let small = String::from_utf8_lossy(&text).parse().ok();
    if let Some(small) = small.filter(|small| PLAIN.contains(small)) {
        return integer(out, small);
    }
    let is_negative = digits.len() < text.len();
    // A byte holds more than two digits and less than three.
    let bytes =
        (digits.len() <= 3 * bignum::MAX_BYTES).then(|| bignum::from_decimal(digits, is_negative));
    let Some(bytes) = bytes.filter(|bytes| bytes.len() <= bignum::MAX_BYTES) else {
        return Err(io::Error::other(format!(
            "a bignum past the limit of {} bytes",
            bignum::MAX_BYTES
        )));
    };
    out.push(Header::Tag(if is_negative {
        tag::BIGNEG
    } else {
        tag::BIGPOS
    }))?;
    out.bytes(&bytes, None)
}
