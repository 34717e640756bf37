//! What the fuzz targets check. Each `check` panics on an input that breaks a property.

pub mod capture;
pub mod checker;
pub mod decoders;
pub mod feed;
pub mod file;
pub mod generated;
pub mod inputs;
mod lot;
mod output;
pub mod vectors;

/// Seeded random octets, to steer a generator where no fuzzer does.
pub fn entropy(seed: u64, length: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    std::iter::repeat_with(|| random.u8(..)).take(length).collect()
}
