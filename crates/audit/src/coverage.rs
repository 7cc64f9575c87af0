//! Which of the enclave's functions no trace reached.

use std::collections::{BTreeMap, BTreeSet};

use super::report::Unreached;
use super::symbols::Symbols;

/// The modules whose code sees secrets in the enclave.
const MODULES: [&str; 4] = [
    "oblige_oblivious::",
    "oblige_enclave::algorithms::",
    "oblige_enclave::verbs::",
    "oblige_enclave::enclave::",
];

/// The same in a build that has the paper's engines.
const OF_PAPER: [&str; 6] = [
    "oblige_paper::intake::",
    "oblige_paper::merge::",
    "oblige_paper::om::",
    "oblige_paper::rounds::",
    "oblige_paper::scans::",
    "oblige_paper::sorted_tokens::",
];

/// `reached` has an address in each stretch of code that ran.
pub(crate) fn unreached(symbols: &Symbols, reached: &BTreeSet<u64>) -> Vec<Unreached> {
    let mut counts = BTreeMap::<&str, (usize, usize)>::new();
    for function in symbols.functions.iter().filter(|function| is_enclave(&function.name)) {
        let (unreached, all) = counts.entry(&function.name).or_default();
        *unreached += usize::from(reached.range(function.code.clone()).next().is_none());
        *all += 1;
    }
    let missed = counts.into_iter().filter(|(_, (unreached, _))| *unreached > 0);
    let entry = |(name, (unreached_copies, copies)): (&str, _)| Unreached {
        function: name.to_owned(),
        unreached_copies,
        copies,
    };
    missed.map(entry).collect()
}

/// A module of which the binary has no function. The audit knows code by its path, so after a
/// renaming it would look at nothing and find nothing.
pub(crate) fn missing_module(symbols: &Symbols, has_paper: bool) -> Option<&'static str> {
    let is_present = |path: &&str| symbols.functions.iter().any(|f| f.name.contains(path));
    MODULES
        .into_iter()
        .chain(OF_PAPER.into_iter().filter(|_| has_paper))
        .find(|path| !is_present(path))
}

/// Destructors are left out: they wipe and free, and most copies of them run only in a panic.
/// So are the lab's baselines, whose names mention the traits that they implement.
fn is_enclave(name: &str) -> bool {
    let is_left_out = name.starts_with("core::ptr::drop_in_place") || name.contains("oblige_lab::");
    !is_left_out && MODULES.iter().chain(&OF_PAPER).any(|path| name.contains(path))
}

#[cfg(test)]
mod tests {
    use super::super::symbols::Function;
    use super::*;

    #[test]
    fn each_copy_of_an_enclave_function_counts() {
        let names = [
            "oblige_enclave::enclave::a",
            "oblige_enclave::enclave::b",
            "oblige_enclave::enclave::b",
            "main",
        ];
        let function = |(at, name): (u64, &str)| Function { name: name.into(), code: at..at + 10 };
        let functions = (0..).step_by(10).zip(names).map(function).collect();
        let symbols = Symbols { entry: 0, is_static: false, functions };
        assert_eq!(missing_module(&symbols, false), Some("oblige_oblivious::"));
        let found = unreached(&symbols, &BTreeSet::from([9, 20]));
        let found: Vec<_> =
            found.iter().map(|f| (&*f.function, f.unreached_copies, f.copies)).collect();
        assert_eq!(found, [("oblige_enclave::enclave::b", 1, 2)]);
    }
}
