#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| baton_net::journal::fuzzing::check(bytes));
