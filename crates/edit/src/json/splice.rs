//! The quick way to edit a record on one line, without building trees.
//!
//! The compact texts of the record and of its result show which stretch differs. If the record spells that stretch in
//! the usual way, only the stretch is written again, and any unusual spelling outside it stays.

use super::outline::end_of_token;

/// Whether a space follows each colon, and each comma.
#[derive(Clone, Copy, Default)]
struct Spacing {
    after_colon: Option<bool>,
    after_comma: Option<bool>,
}

/// One place between tokens, in the record and in its compact text.
#[derive(Clone, Copy)]
struct Place {
    record: usize,
    compact: usize,
}

fn common_prefix(one: &[u8], other: &[u8]) -> usize {
    let words = one.as_chunks::<8>().0.iter().zip(other.as_chunks::<8>().0);
    let start = 8 * words.take_while(|(one, other)| one == other).count();
    let bytes = one[start..].iter().zip(&other[start..]);
    start + bytes.take_while(|(one, other)| one == other).count()
}

fn common_suffix(one: &[u8], other: &[u8]) -> usize {
    let bytes = one.iter().rev().zip(other.iter().rev());
    bytes.take_while(|(one, other)| one == other).count()
}

/// Appends the edited record and gives true, or appends nothing.
pub fn splice(out: &mut Vec<u8>, record: &[u8], compact: &[u8], result: &[u8]) -> bool {
    let prefix = common_prefix(compact, result);
    let suffix = common_suffix(&compact[prefix..], &result[prefix..]);
    // Where a member is appended, both texts end a value at the first byte that differs.
    let limit = prefix + usize::from(matches!(result.get(prefix), Some(b',' | b']' | b'}')));
    let Some((start, end, spacing)) = find_stretch(record, compact, limit, suffix) else {
        return false;
    };
    let mark = out.len();
    respace(out, &compact[start.compact..end.compact], spacing);
    let is_usual = out[mark..] == record[start.record..end.record];
    out.truncate(mark);
    if is_usual {
        let result_end = result.len() - (compact.len() - end.compact);
        out.extend_from_slice(&record[..start.record]);
        respace(out, &result[start.compact..result_end], spacing);
        out.extend_from_slice(&record[end.record..]);
    }
    is_usual
}

/// Walks both texts token by token, to the ends of values on either side of what differs. `None` if they do not
/// have the same tokens, as with a repeated key. The stretch starts before `limit`.
fn find_stretch(
    record: &[u8],
    compact: &[u8],
    limit: usize,
    suffix: usize,
) -> Option<(Place, Place, Spacing)> {
    let mut place = Place {
        record: 0,
        compact: 0,
    };
    let mut start = place;
    let mut end = None;
    let mut spacing = Spacing::default();
    while let Some(&byte) = compact.get(place.compact) {
        if let b',' | b']' | b'}' = byte {
            if place.compact < limit {
                start = place;
            }
            if place.compact >= compact.len() - suffix {
                end.get_or_insert(place);
            }
        }
        while record.get(place.record)?.is_ascii_whitespace() {
            place.record += 1;
        }
        if let b',' | b':' | b'[' | b']' | b'{' | b'}' = byte {
            if record[place.record] != byte {
                return None;
            }
            place.record += 1;
            place.compact += 1;
            let is_spaced = record.get(place.record) == Some(&b' ');
            match byte {
                b':' => spacing.after_colon.get_or_insert(is_spaced),
                b',' => spacing.after_comma.get_or_insert(is_spaced),
                _ => continue,
            };
        } else {
            let start = place.compact;
            place.compact = end_of_token(compact, start);
            let token = &compact[start..place.compact];
            place.record = if byte == b'"' && record[place.record..].starts_with(token) {
                place.record + token.len()
            } else {
                end_of_token(record, place.record)
            };
        }
    }
    (place.record == record.len()).then(|| (start, end.unwrap_or(place), spacing))
}

fn respace(out: &mut Vec<u8>, compact: &[u8], spacing: Spacing) {
    let after_colon = spacing.after_colon.or(spacing.after_comma) == Some(true);
    let after_comma = spacing.after_comma.or(spacing.after_colon) == Some(true);
    let mut copied = 0;
    let mut at = 0;
    while let Some(&byte) = compact.get(at).filter(|_| after_colon || after_comma) {
        at = if byte == b'"' {
            end_of_token(compact, at)
        } else {
            at + 1
        };
        if byte == b':' && after_colon || byte == b',' && after_comma {
            out.extend_from_slice(&compact[copied..at]);
            out.push(b' ');
            copied = at;
        }
    }
    out.extend_from_slice(&compact[copied..]);
}
