#![no_main]

use sostrace_codec::generate::Family;

libfuzzer_sys::fuzz_target!(|input: &[u8]| sostrace_fuzz::decoders::TCAP.check(input));

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    // The first octet selects the decoder, and 0 is that of whole TCAP messages.
    let changed = match data {
        [0, message @ ..] if size > 0 && max_size > 0 => {
            Family::Map.fuzz_mutate(message, size - 1, max_size - 1, seed)
        }
        _ => None,
    };
    changed.map_or_else(|| libfuzzer_sys::fuzzer_mutate(data, size, max_size), |size| size + 1)
});
