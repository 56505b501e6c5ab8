//! Integers of any size, between decimal digits and the bytes of a CBOR bignum.

/// Changing the base takes quadratic time, so a bignum may have this many bytes at most.
pub const MAX_BYTES: usize = 1024;

/// Changes the base of digits, which are most significant first.
fn rebase(digits: impl Iterator<Item = u8>, from: u32, to: u32) -> Vec<u8> {
    let mut reversed: Vec<u8> = Vec::new();
    for digit in digits {
        let mut carry = u32::from(digit);
        for place in &mut reversed {
            carry += u32::from(*place) * from;
            *place = (carry % to) as u8;
            carry /= to;
        }
        while carry > 0 {
            reversed.push((carry % to) as u8);
            carry /= to;
        }
    }
    reversed.reverse();
    reversed
}

/// The decimal text of `bytes`, or of `-1 - bytes`.
pub fn to_decimal(bytes: &[u8], is_negative: bool) -> String {
    let mut magnitude = [&[0], bytes].concat();
    if is_negative {
        for byte in magnitude.iter_mut().rev() {
            *byte = byte.wrapping_add(1);
            if *byte != 0 {
                break;
            }
        }
    }
    let digits = rebase(magnitude.into_iter(), 256, 10);
    let digits: String = digits
        .into_iter()
        .map(|digit| char::from(b'0' + digit))
        .collect();
    match (is_negative, digits.is_empty()) {
        (true, _) => format!("-{digits}"),
        (false, true) => "0".to_owned(),
        (false, false) => digits,
    }
}

/// The bytes of the number with these decimal digits. Those of a negative one are of its magnitude less one.
pub fn from_decimal(digits: &[u8], is_negative: bool) -> Vec<u8> {
    let mut bytes = rebase(digits.iter().map(|digit| digit - b'0'), 10, 256);
    if is_negative {
        for byte in bytes.iter_mut().rev() {
            *byte = byte.wrapping_sub(1);
            if *byte != u8::MAX {
                break;
            }
        }
    }
    let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
    bytes.split_off(zeros)
}
