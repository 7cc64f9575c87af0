//! The command line, tested through the real binary.
#![cfg(all(feature = "cli", unix))]

mod amlsim;
mod bad_input;
mod cases;
mod formats;
mod funds;
mod grades;
mod inferences;
mod layouts;
mod ledgers;
mod limits;
mod misreads;
mod mules;
mod openers;
mod options;
mod output;
mod parts;
mod payments;
mod published;
mod rules;
mod sandbox;
mod statements;
mod terminal;
mod times;
mod tools;
mod trace;
mod triangles;
mod tutorial;
mod typed_ids;
