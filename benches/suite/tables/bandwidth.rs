//! What one core gets from memory, by the triad of McCalpin (1995).

use std::hint::black_box;
use std::time::Instant;

use crate::{Outcome, header};

/// Far more than any cache holds.
const LENGTH: usize = 1 << 25;

pub fn triad() -> Outcome {
    let [mut sum, first, second] = [0.5, 1.0, 2.0].map(|value| vec![value; LENGTH]);
    let seconds = (0..10).map(|_| {
        let start = Instant::now();
        sum.iter_mut()
            .zip(black_box(&first))
            .zip(&second)
            .for_each(|((sum, first), second)| *sum = first + 3.0 * second);
        black_box(&mut sum);
        start.elapsed().as_secs_f64()
    });
    header("loop | GB/s");
    println!("| triad | {:.1} |", (3 * size_of::<f64>() * LENGTH) as f64 / seconds.fold(f64::INFINITY, f64::min) / 1e9);
    Ok(())
}
