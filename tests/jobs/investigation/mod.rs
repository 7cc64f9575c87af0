//! An investigator's algorithms, each against a reference that works another way.

mod counts;
