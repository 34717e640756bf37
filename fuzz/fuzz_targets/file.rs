#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| sostrace_fuzz::file::check(input));
