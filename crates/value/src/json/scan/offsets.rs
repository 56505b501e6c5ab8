//! Turning the bits of masks into a list of their positions, without an instruction for that.

use super::BLOCK;
use super::instructions::Instructions;
use super::word::GROUP;

/// A float's exponent is stored with this added.
const BIAS: u32 = 127;

/// For each half of a block, eight bytes from the lowest up: the positions of its first bits, each plus [`BIAS`].
pub(super) type Eights = [[u32; 2]; 2];
pub(super) type FirstEights = [Eights; GROUP];

/// Isolates one bit after another, and reads its position from the exponent of a float: that compiles to vector code.
#[inline(always)]
pub(super) fn find_first_eights(masks: &[u64], eights: &mut FirstEights) {
    let mut halves = [[0; 2]; GROUP];
    for (halves, &bits) in halves.iter_mut().zip(masks) {
        *halves = [bits as u32, (bits >> 32) as u32];
    }
    let halves = &halves.as_flattened()[..2 * masks.len()];
    for (eight, &(mut bits)) in eights.as_flattened_mut().iter_mut().zip(halves) {
        for four in eight {
            *four = 0;
            for byte in 0..4 {
                let rest = bits & bits.wrapping_sub(1);
                *four |= (((bits ^ rest) as i32 as f32).to_bits() >> 23 & 0xFF) << (8 * byte);
                bits = rest;
            }
        }
    }
}

#[inline(always)]
pub(super) fn write<I: Instructions>(
    bits: u64,
    eights: &Eights,
    base: u32,
    out: &mut [u32; BLOCK],
) {
    let low = (bits as u32).count_ones() as usize;
    let high = (bits >> 32).count_ones() as usize;
    if low > 8 || high > 8 {
        return write_each(bits, base, out);
    }
    for (half, at) in [0, low].into_iter().enumerate() {
        let base = (base + 32 * half as u32).wrapping_sub(BIAS);
        let [first, second] = eights[half];
        out[at..][..8].copy_from_slice(&I::widen(u64::from(first) | u64::from(second) << 32, base));
    }
}

#[inline(always)]
fn write_each(mut bits: u64, base: u32, out: &mut [u32; BLOCK]) {
    // Writing a fixed number at a time is cheaper than mispredicting the exact one.
    for eight in out.as_chunks_mut::<8>().0 {
        for offset in eight {
            *offset = base + bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            break;
        }
    }
}
