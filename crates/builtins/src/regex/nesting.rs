//! Patterns whose groups nest deeply. fancy-regex refuses these, so the backtracker has to take them all.

/// fancy-regex reads no more than 64 levels, and the translation of a group may add some.
const FANCY_LEVELS: usize = 48;
/// More than the frames of one level need in a build without optimisation.
const STACK_BYTES_PER_LEVEL: usize = 24 << 10;

/// Whether a translated pattern may be too deep for fancy-regex. Each parenthesis in it is syntax.
pub fn is_deep(pattern: &str) -> bool {
    let mut depth: usize = 0;
    for byte in pattern.bytes() {
        match byte {
            b'(' if depth == FANCY_LEVELS => return true,
            b'(' => depth += 1,
            b')' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}

/// Runs `work` with enough stack to recurse over the groups of a pattern, as it was written.
pub fn with_stack_for<T>(pattern: &str, work: impl FnOnce() -> T) -> T {
    let groups = pattern.bytes().filter(|&byte| byte == b'(').count();
    if groups <= FANCY_LEVELS {
        return work();
    }
    let bytes = groups.min(super::translate::MAX_DEPTH) * STACK_BYTES_PER_LEVEL;
    stacker::maybe_grow(bytes, bytes, work)
}
