//! Short texts for the screen.

pub use forq_assist::text::{bare, brief, find, scalar, start_of_string};

/// As in `1,200 results`.
pub fn counted(count: usize, noun: &str) -> String {
    let mut digits = count.to_string();
    for index in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(index, ',');
    }
    let ending = if count == 1 { "" } else { "s" };
    format!("{digits} {noun}{ending}")
}

pub fn size(bytes: u64) -> String {
    match bytes {
        0..1_000 => format!("{bytes} B"),
        1_000..1_000_000 => format!("{} kB", bytes / 1_000),
        _ => format!("{} MB", (bytes + 500_000) / 1_000_000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_grouped() {
        assert_eq!(counted(1, "key"), "1 key");
        assert_eq!(counted(100, "key"), "100 keys");
        assert_eq!(counted(1_234_567, "key"), "1,234,567 keys");
    }
}
