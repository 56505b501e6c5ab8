//! The plain parser.

use super::{Scanner, Stop};
use crate::{Error, Result};
use std::rc::Rc;

/// The one value in `text`.
pub fn parse(text: &[u8]) -> Result {
    let bytes = [text, b"\n"].concat();
    let mut scanner = Scanner::new();
    let complete = scanner.advance(&bytes) == Stop::End && scanner.ends().len() == 1;
    scanner.into_roots(Rc::new(bytes), 0).next().filter(|_| complete).ok_or_else(|| Error::new("Invalid JSON text"))
}
