//! The check of UTF-8, on the blocks that are not ASCII.

use super::BLOCK;
use super::instructions::Instructions;
use super::marks::each_block;

/// So many bytes before a block may start a character that ends in it.
pub(super) const CONTEXT: usize = 3;

/// The offset of the first fault in a set of blocks, of the group at `start`. A character that the end of the text cuts
/// is none.
#[inline(always)]
pub(super) fn first_fault<I: Instructions>(
    bytes: &[u8],
    start: usize,
    blocks: u64,
) -> Option<usize> {
    for block in each_block(blocks) {
        let at = start + block * BLOCK;
        let text = bytes.get(at.wrapping_sub(CONTEXT)..);
        let is_valid = match text.and_then(<[u8]>::first_chunk) {
            Some(text) => I::is_utf8(text),
            None => false,
        };
        if !is_valid && let Some(fault) = fault_in_block(bytes, at) {
            return Some(fault);
        }
    }
    None
}

#[cold]
fn fault_in_block(bytes: &[u8], at: usize) -> Option<usize> {
    // All is valid up to the last character before the block.
    let starts_character = |&offset: &usize| bytes[offset] & 0xC0 != 0x80;
    let mut context = at.saturating_sub(CONTEXT)..at;
    let start = context.rfind(starts_character).unwrap_or(at);
    let text = &bytes[start..bytes.len().min(at + BLOCK)];
    let error = str::from_utf8(text).err()?;
    error.error_len()?;
    Some(start + error.valid_up_to())
}
