//! Finding the classes of bytes with instructions that can only look a nibble up in a table of 16.
//!
//! In the ASCII chart, a byte's high nibble is its row and the low one its column. A bit that is set in one table for
//! some rows, and in another for some columns, is found in both by just the bytes of that *rectangle*. Each plane is the
//! union of at most four rectangles, so two such pairs of tables hold all.

use super::BLOCK;
use super::classes::Planes;
use super::instructions::Vector;

/// A vector whose bits can be gathered into a mask.
pub(super) trait Gather: Vector {
    /// The bits that are shifted into each byte are unspecified.
    fn shift_bytes_left(self, bits: u32) -> Self;
    /// A bit for each byte, which is its top bit.
    fn top_bits(self) -> u64;
}

/// The rectangles of plane `n` are the bits `n` and `n + 4`.
pub(super) struct Rectangles {
    by_row: [[u8; 16]; 2],
    by_column: [[u8; 16]; 2],
}

impl Rectangles {
    /// Codes that need more rectangles do not compile.
    pub const fn new(codes: &[u8; 256]) -> Self {
        let mut rectangles = Self {
            by_row: [[0; 16]; 2],
            by_column: [[0; 16]; 2],
        };
        let mut plane = 0;
        while plane < 4 {
            rectangles.add(codes, plane);
            plane += 1;
        }
        rectangles
    }

    /// The rows in which a plane has the same columns make one rectangle.
    const fn add(&mut self, codes: &[u8; 256], plane: usize) {
        let mut found = [0; 4];
        let mut row = 0;
        while row < 8 {
            let columns = columns(codes, plane, row);
            if columns != 0 {
                let mut index = 0;
                while found[index] != 0 && found[index] != columns {
                    index += 1;
                }
                found[index] = columns;
                let bit = plane + index % 2 * 4;
                self.by_row[index / 2][row] |= 1 << bit;
                let mut column = 0;
                while column < 16 {
                    self.by_column[index / 2][column] |= ((columns >> column & 1) as u8) << bit;
                    column += 1;
                }
            }
            row += 1;
        }
    }

    #[inline(always)]
    pub fn planes<V: Gather>(&self, block: &[u8; BLOCK]) -> Planes {
        let mut planes = [0; 4];
        for start in (0..BLOCK).step_by(V::LEN) {
            let bytes = V::load_bytes(&block[start..]);
            let found = self.find(bytes, 0).or(self.find(bytes, 1));
            let codes = found.or(found.shift_bytes_left(4));
            planes[0] |= codes.shift_bytes_left(3).top_bits() << start;
            planes[1] |= codes.shift_bytes_left(2).top_bits() << start;
            planes[2] |= codes.shift_bytes_left(1).top_bits() << start;
            planes[3] |= codes.top_bits() << start;
        }
        planes
    }

    #[inline(always)]
    fn find<V: Vector>(&self, bytes: V, pair: usize) -> V {
        let by_row = bytes.by_high_nibble(&self.by_row[pair]);
        by_row.and(bytes.ascii_by_low_nibble(&self.by_column[pair]))
    }
}

/// The set of the columns in a row whose codes have the bit of a plane.
const fn columns(codes: &[u8; 256], plane: usize, row: usize) -> u16 {
    let mut columns = 0;
    let mut column = 0;
    while column < 16 {
        columns |= ((codes[16 * row + column] >> plane & 1) as u16) << column;
        column += 1;
    }
    columns
}
