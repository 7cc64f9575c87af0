//! The `oblige` command.

fn main() {}
