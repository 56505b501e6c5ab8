//! Grouping by keys that repeat often. Each key is looked up among those seen so far, and only the distinct ones are
//! held and sorted.

use super::encoding::encode;
use foldhash::HashMap;
use forq_value::Array;

/// With fewer keys than this for each distinct one, a sort is quicker.
const MIN_KEYS_PER_CLASS: usize = 8;
/// Beyond this many distinct keys, the table no longer fits a cache.
const MAX_CLASSES: usize = 1 << 17;

/// Keys, in classes of equal ones that are numbered in sorted order.
pub struct Classes {
    pub of_key: Vec<u32>,
    pub sizes: Vec<usize>,
}

impl Classes {
    /// `None` if there are too many, or if some key has no encoding.
    pub fn new(keys: &Array) -> Option<Self> {
        let max_classes = MAX_CLASSES.min(keys.len() / MIN_KEYS_PER_CLASS);
        if max_classes < 2 {
            return None;
        }
        let mut numbers: HashMap<Box<[u8]>, u32> = HashMap::default();
        let mut of_key = Vec::with_capacity(keys.len());
        let mut bytes = Vec::new();
        for key in keys.iter() {
            bytes.clear();
            encode(&key, &mut bytes)?;
            let next = numbers.len() as u32;
            of_key.push(match numbers.get(&bytes[..]) {
                Some(&number) => number,
                None if numbers.len() == max_classes => return None,
                None => *numbers.entry(bytes[..].into()).or_insert(next),
            });
        }

        let mut in_order: Vec<_> = numbers.into_iter().collect();
        in_order.sort_unstable();
        let mut places = vec![0; in_order.len()];
        for (place, (_, number)) in in_order.into_iter().enumerate() {
            places[number as usize] = place as u32;
        }
        let mut sizes = vec![0; places.len()];
        for class in &mut of_key {
            *class = places[*class as usize];
            sizes[*class as usize] += 1;
        }
        Some(Self { of_key, sizes })
    }
}
