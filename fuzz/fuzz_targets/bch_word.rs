#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| baton_core::fuzzing::bch_word(bytes));
