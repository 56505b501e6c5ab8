//! Copies of a value that can be told from every other copy, so that an editor can follow them through a filter.
//!
//! A value's [identity](Value::identity) is its two words. A container or a long string has an address in them, which
//! is its own for as long as someone holds it. The other values get something of their own here:
//!
//! | value | what sets it apart |
//! | --- | --- |
//! | `null`, a boolean, a number without a block | a serial number, in bits that mean nothing else |
//! | a short string | a block, under the tag `DISTINCT_TEXT` |
//! | an empty array or object | a block |
//!
//! No filter can see the difference, and whatever is computed from such a value is an ordinary one. A wrapper with a
//! tag of its own was rejected: every fast path would have had to look through it.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::number::{Form, Literal};
use crate::repr::{Keys, tag};
use crate::{Array, Object, Value, View};

/// The compiler numbers the literals of a program below this.
const FIRST_SERIAL: u64 = 1 << 32;

fn serial() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(FIRST_SERIAL);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

#[doc(hidden)]
impl Value {
    /// An equal value that [is the same](Self::is_same) only as its own clones. Its children are not changed. `None`
    /// for `nan` and the infinities, which have no room for that.
    pub fn distinct(&self) -> Option<Self> {
        Some(match self.view() {
            View::Null | View::Bool(_) => Self::inline(self.tag(), 0, serial()),
            View::Number(number) => match number.form() {
                Form::Int(_) => Self::inline(tag::INT, serial() << 1 | 1, self.data()),
                Form::Decimal(_) => {
                    let sign_and_scale = self.head() >> 8 & 0xFFFF;
                    Self::inline(tag::DECIMAL, serial() << 16 | sign_and_scale, self.data())
                }
                Form::Float(float) if !float.is_finite() => return None,
                Form::Float(_) => Self::parse_number(self.to_json().as_bytes())?.distinct()?,
                Form::Literal(literal) => Literal::parse(literal.text())?,
                Form::Big(big) => Self::from_big(big.clone()),
            },
            View::String(_) => self.distinct_string(),
            View::Array(array) => {
                let mut copy = Array::with_capacity(array.len().max(1));
                copy.extend_from_slice(&array.items());
                copy.into()
            }
            View::Object(object) if object.is_empty() => {
                Self::with_slots(None, 1).into_keyed(Keys::of(&[], &[])?)
            }
            View::Object(object) => object.iter().collect::<Object>().into(),
        })
    }
}

#[cfg(test)]
mod tests {
    use std::hash::{BuildHasher, RandomState};

    use crate::{Object, Value, json};

    const SAMPLES: &[u8] = br#"null true false 0 -7 1.50 -0.0 1e2 "" "a" "eight ch" "a text of some length" [] {} [1] {"a":1}"#;

    fn samples() -> Vec<Value> {
        json::parse_all(SAMPLES).map(Result::unwrap).collect()
    }

    #[test]
    fn a_distinct_value_differs_only_in_its_identity() {
        let hasher = RandomState::new();
        for value in samples() {
            let distinct = value.distinct().unwrap();
            assert!(!distinct.is_same(&value), "{value}");
            assert!(!distinct.is_same(&distinct.distinct().unwrap()), "{value}");
            assert_eq!(distinct.to_string(), value.to_string());
            assert_eq!(hasher.hash_one(&distinct), hasher.hash_one(&value));
            for other in samples() {
                assert_eq!(distinct == other, value == other, "{value} {other}");
                assert_eq!(other == distinct, value == other, "{value} {other}");
                assert_eq!(distinct.compare(&other).ok(), value.compare(&other).ok());
            }
        }
    }

    #[test]
    fn a_distinct_string_is_a_key_like_any_other() {
        let key = Value::from("a");
        let distinct = key.distinct().unwrap();
        let scanned = json::parse_many(br#"{"b":0,"a":1}"#.to_vec())
            .unwrap()
            .get(0)
            .unwrap();
        assert_eq!(scanned.index(&distinct).unwrap(), 1.into());
        for (stored, sought) in [(&key, &distinct), (&distinct, &key)] {
            let object = Object::from_iter([(stored.clone(), 1.into())]);
            assert_eq!(object.get(sought), Some(1.into()));
        }
        let mut longer = distinct;
        longer.push_bytes(b"b");
        assert!(longer.is_same(&"ab".into()));
    }
}
