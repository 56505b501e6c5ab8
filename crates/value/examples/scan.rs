//! Times the scan alone, for `benches/scan.py`: `scan best|narrow|portable FILE RUNS`.
//!
//! Prints the seconds of the quickest run. The file is taken in chunks of whole values, as the command takes it.

use std::error::Error;
use std::hint::black_box;
use std::time::{Duration, Instant};
use std::{env, fs};

use forq_value::json::{Kernel, Scanner, Stop};

const CHUNK_BYTES: usize = 250_000;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [kernel, file, runs] = &arguments[..] else {
        return Err("usage: scan best|narrow|portable FILE RUNS".into());
    };
    Kernel::named(kernel).ok_or("no such kernel")?.force();
    let text = fs::read(file)?;
    let chunks = chunks(&text).ok_or("the file is not strict JSON")?;
    let mut best = Duration::MAX;
    for _ in 0..runs.parse()? {
        let start = Instant::now();
        for chunk in &chunks {
            let mut scanner = Scanner::new();
            assert_eq!(scanner.advance(chunk), Stop::End);
            black_box(scanner);
        }
        best = best.min(start.elapsed());
    }
    println!("{}", best.as_secs_f64());
    Ok(())
}

fn chunks(text: &[u8]) -> Option<Vec<&[u8]>> {
    let mut scanner = Scanner::new();
    if scanner.advance(text) != Stop::End {
        return None;
    }
    let mut chunks = Vec::new();
    let mut start = 0;
    for &last in scanner.ends() {
        let end = last as usize + 1;
        if end - start >= CHUNK_BYTES {
            chunks.push(&text[start..end]);
            start = end;
        }
    }
    chunks.push(&text[start..]);
    Some(chunks)
}
