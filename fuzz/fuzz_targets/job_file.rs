#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| oblige::fuzzing::job_file(data));
