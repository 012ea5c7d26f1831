//! The memory bandwidth of one core, by the triad of McCalpin (1995).

use std::hint::black_box;
use std::time::Instant;

use crate::{BenchResult, print_header};

/// The length of each array, which is far more than any cache holds.
const LENGTH: usize = 1 << 25;

pub fn triad() -> BenchResult {
    let [mut sum, first, second] = [0.5, 1.0, 2.0].map(|value| vec![value; LENGTH]);
    let mut least_seconds = f64::INFINITY;
    for _ in 0..10 {
        let start = Instant::now();
        for ((sum, first), second) in sum.iter_mut().zip(black_box(&first)).zip(&second) {
            *sum = first + 3.0 * second;
        }
        black_box(&mut sum);
        least_seconds = least_seconds.min(start.elapsed().as_secs_f64());
    }
    let bytes_moved = 3 * size_of::<f64>() * LENGTH;
    print_header("loop | GB/s");
    println!("| triad | {:.1} |", bytes_moved as f64 / least_seconds / 1e9);
    Ok(())
}
