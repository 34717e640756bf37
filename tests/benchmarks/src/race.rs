//! Best-of-N timing of two contestants in turns, so that noise falls on both alike.

use std::hint::black_box;
use std::time::{Duration, Instant};

const ROUNDS: usize = 300;
const BATCH: Duration = Duration::from_micros(500);

pub struct Races {
    filters: Vec<String>,
    all_met: bool,
}

impl Races {
    pub fn new(filters: Vec<String>) -> Self {
        println!("| Work | Octets | sostrace, ns | Peer, ns | Ratio |");
        println!("|---|--:|--:|--:|--:|");
        Self { filters, all_met: true }
    }

    pub fn all_met(&self) -> bool {
        self.all_met
    }

    /// Both read `input` and return a digest of its fields.
    pub fn decode(
        &mut self,
        work: &str,
        bound: f64,
        input: &[u8],
        ours: impl Fn(&[u8]) -> u64,
        peer: impl Fn(&[u8]) -> u64,
    ) {
        assert_eq!(ours(input), peer(input), "{work}: the two read different values");
        let (ours, peer) =
            (|| _ = black_box(ours(black_box(input))), || _ = black_box(peer(black_box(input))));
        self.race(work, bound, input.len(), ours, peer);
    }

    /// Both write a value that they hold into a buffer that is used again, and must give `expected`.
    pub fn encode(
        &mut self,
        work: &str,
        bound: f64,
        expected: &[u8],
        ours: impl Fn(&mut [u8]) -> usize,
        peer: impl Fn(&mut Vec<u8>),
    ) {
        let (mut slice, mut vector) = ([0; 1024], Vec::with_capacity(1024));
        let len = ours(&mut slice);
        peer(&mut vector);
        assert_eq!(
            (&slice[..len], &vector[..]),
            (expected, expected),
            "{work}: the encodings differ"
        );
        let ours = || _ = black_box(ours(black_box(&mut slice)));
        self.race(work, bound, len, ours, || peer(black_box(&mut vector)));
    }

    fn race(
        &mut self,
        work: &str,
        bound: f64,
        len: usize,
        mut ours: impl FnMut(),
        mut peer: impl FnMut(),
    ) {
        if !self.filters.iter().all(|filter| work.contains(filter)) {
            return;
        }
        let runs = [runs_per_batch(&mut ours), runs_per_batch(&mut peer)];
        let mut best = [f64::MAX; 2];
        for _ in 0..ROUNDS {
            best[0] = best[0].min(nanoseconds(runs[0], &mut ours));
            best[1] = best[1].min(nanoseconds(runs[1], &mut peer));
        }
        let ratio = best[1] / best[0];
        println!("| {work} | {len} | {:.0} | {:.0} | {ratio:.1}x |", best[0], best[1]);
        if ratio < bound {
            eprintln!("{work}: the ratio {ratio:.1} is below {bound}");
            self.all_met = false;
        }
    }
}

fn runs_per_batch(work: &mut impl FnMut()) -> u32 {
    let fastest = (0..10).map(|_| nanoseconds(100, work)).fold(f64::MAX, f64::min);
    (BATCH.as_nanos() as f64 / fastest).ceil() as u32
}

fn nanoseconds(runs: u32, work: &mut impl FnMut()) -> f64 {
    let start = Instant::now();
    (0..runs).for_each(|_| work());
    start.elapsed().as_nanos() as f64 / f64::from(runs)
}
