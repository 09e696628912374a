#![no_main]

libfuzzer_sys::fuzz_target!(|bytes| baton_core::fuzzing::bch_word(bytes));
