#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| oblige_party::input::fuzzing::table(data));
