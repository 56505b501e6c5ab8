//! From inputs to chunks, and from chunks to values. Nothing here knows of programs or of other threads.
//!
//! | module | its job |
//! | --- | --- |
//! | [`stream`] | one open input, and all that depends on the operating system |
//! | [`chunker`] | cuts the inputs into chunks, where [`boundary`] guesses that a value ends |
//! | [`small_files`] | makes one chunk of each of many small files, on any thread |
//! | [`scan`] | validates and indexes one [`chunk`] |
//! | [`decoder`] | gives the values of scanned chunks, and parses the rest byte by byte |
//! | [`pieces`] | how jq reads, which shows in its line numbers |

pub mod boundary;
pub mod chunk;
pub mod chunker;
mod conversion;
pub mod decoder;
pub mod invalid;
pub mod pieces;
pub mod scan;
pub mod small_files;
pub mod stream;
