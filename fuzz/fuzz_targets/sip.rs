#![no_main]

use sostrace_codec::generate::Family;

libfuzzer_sys::fuzz_target!(|input: &[u8]| sostrace_fuzz::decoders::SIP.check(input));

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let changed = Family::Sip.fuzz_mutate(data, size, max_size, seed);
    changed.unwrap_or_else(|| libfuzzer_sys::fuzzer_mutate(data, size, max_size))
});
