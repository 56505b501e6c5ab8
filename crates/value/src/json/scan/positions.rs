//! Turning the set bits of masks into a list of their positions.

use super::BLOCK;

/// A float's exponent is stored with this added.
pub(super) const BIAS: u32 = 127;

/// Eight bytes from the lowest up: the positions of the first set bits in half a block, each plus [`BIAS`].
pub(super) type FirstEight = [u32; 2];

/// Isolates one bit after another, and reads its position from the exponent of a float: that compiles to vector code.
#[inline(always)]
pub(super) fn first_eights<const GROUP: usize>(masks: &[u64; GROUP]) -> [[FirstEight; 2]; GROUP] {
    let halves = masks.map(|bits| [bits as u32, (bits >> 32) as u32]);
    let mut eights = [[[0; 2]; 2]; GROUP];
    for (eight, &(mut bits)) in eights
        .as_flattened_mut()
        .iter_mut()
        .zip(halves.as_flattened())
    {
        for word in eight {
            for byte in 0..4 {
                let rest = bits & bits.wrapping_sub(1);
                *word |= (((bits ^ rest) as i32 as f32).to_bits() >> 23 & 0xFF) << (8 * byte);
                bits = rest;
            }
        }
    }
    eights
}

/// The place for one block's positions, after `len` others.
#[inline(always)]
pub(super) fn room(list: &mut [u32], len: usize) -> &mut [u32; BLOCK] {
    let room = list
        .get_mut(len..len + BLOCK)
        .and_then(<[u32]>::first_chunk_mut);
    room.expect("the list has room for every bit")
}

/// Writes `base` plus the position of each set bit, however many there are. What follows them in `out` is unspecified.
#[inline(always)]
pub(super) fn write_each(mut bits: u64, base: u32, out: &mut [u32; BLOCK]) {
    // Writing a fixed number at a time is cheaper than mispredicting the exact one.
    for group in out.as_chunks_mut::<8>().0 {
        for position in group {
            *position = base + bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            break;
        }
    }
}
