//! What the host sees of one run.

use std::ops::Range;

/// What a value in a trace stands for.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Seen {
    /// Starts a step. The values up to the next one belong to it.
    Instruction,
    Address,
    /// Some address in the OM.
    Om,
    Mask,
    /// A repeat count, or the bit number that `bt` adds to its address.
    Count,
    /// A system call's number or argument; among these is each message's length.
    Argument,
    /// Eight bytes that the enclave made public.
    Revealed,
}

#[derive(Default)]
pub struct Trace {
    kinds: Vec<Seen>,
    values: Vec<u64>,
    /// The OM, while a kernel runs.
    om: Range<u64>,
    /// The size of the largest OM region, if any was announced.
    pub largest_om: Option<u64>,
}

/// One instruction and what it showed.
pub(super) struct Step {
    pub address: u64,
    pub shown: Vec<(Seen, u64)>,
}

/// The first step on which two traces differ.
pub(super) struct Difference {
    /// How many steps were equal.
    pub after: usize,
    /// The last of those.
    pub previous: Option<Step>,
    /// `None` for a trace that had ended.
    pub steps: [Option<Step>; 2],
}

impl Trace {
    pub(super) fn clear(&mut self) {
        self.kinds.clear();
        self.values.clear();
        (self.om, self.largest_om) = (0..0, None);
    }

    #[inline]
    pub(super) fn push(&mut self, kind: Seen, value: u64) {
        self.kinds.push(kind);
        self.values.push(value);
    }

    #[inline]
    pub(super) fn in_om(&self, address: u64, size: u64) -> bool {
        self.om.contains(&address) && size <= self.om.end - address
    }

    #[inline]
    pub(super) fn access(&mut self, address: u64, size: u64) {
        if self.in_om(address, size) {
            self.push(Seen::Om, 0);
        } else {
            self.push(Seen::Address, address);
        }
    }

    pub(super) fn enter_om(&mut self, address: u64, size: u64) {
        self.push(Seen::Address, address);
        self.push(Seen::Count, size);
        self.om = address..address.saturating_add(size);
        self.largest_om = self.largest_om.max(Some(size));
    }

    pub(super) fn leave_om(&mut self) {
        self.om = 0..0;
    }

    pub fn steps(&self) -> usize {
        self.steps_before(self.kinds.len())
    }

    pub(super) fn difference(&self, other: &Trace) -> Option<Difference> {
        if self.kinds == other.kinds && self.values == other.values {
            return None;
        }
        let equal = self.entries().zip(other.entries()).take_while(|(a, b)| a == b).count();
        let within_step =
            |trace: &Trace| trace.kinds.get(equal).is_some_and(|&kind| kind != Seen::Instruction);
        let start = if within_step(self) || within_step(other) {
            self.step_before(equal).unwrap_or(0)
        } else {
            equal
        };
        Some(Difference {
            after: self.steps_before(start),
            previous: self.step_before(start).and_then(|at| self.step(at)),
            steps: [self.step(start), other.step(start)],
        })
    }

    /// The instructions of the first so many steps.
    pub(super) fn instructions(&self, steps: usize) -> impl Iterator<Item = u64> {
        let instructions = self.entries().filter(|&(kind, _)| kind == Seen::Instruction);
        instructions.map(|(_, address)| address).take(steps)
    }

    fn entries(&self) -> impl Iterator<Item = (Seen, u64)> {
        self.kinds.iter().copied().zip(self.values.iter().copied())
    }

    fn steps_before(&self, at: usize) -> usize {
        self.kinds[..at].iter().filter(|&&kind| kind == Seen::Instruction).count()
    }

    fn step_before(&self, at: usize) -> Option<usize> {
        self.kinds[..at].iter().rposition(|&kind| kind == Seen::Instruction)
    }

    fn step(&self, at: usize) -> Option<Step> {
        let shown = self.entries().skip(at + 1).take_while(|&(kind, _)| kind != Seen::Instruction);
        Some(Step { address: *self.values.get(at)?, shown: shown.collect() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Steps of an instruction's address and the addresses of its 8-byte accesses.
    fn trace(steps: &[(u64, &[u64])]) -> Trace {
        let mut trace = Trace { om: 1000..1100, ..Trace::default() };
        for &(address, accesses) in steps {
            trace.push(Seen::Instruction, address);
            accesses.iter().for_each(|&access| trace.access(access, 8));
        }
        trace
    }

    #[test]
    fn only_accesses_wholly_inside_the_om_look_alike() {
        let first = trace(&[(1, &[1000])]);
        assert!(first.difference(&trace(&[(1, &[1092])])).is_none());
        assert!(first.difference(&trace(&[(1, &[1093])])).is_some());
        assert!(first.difference(&trace(&[(1, &[999])])).is_some());
    }

    #[test]
    fn a_difference_is_placed_on_its_step() {
        let place = |other: &[(u64, &[u64])]| {
            let found = trace(&[(1, &[]), (2, &[50]), (3, &[])]).difference(&trace(other)).unwrap();
            (found.after, found.steps.map(|step| step.map(|step| step.address)))
        };
        assert_eq!(place(&[(1, &[]), (2, &[51]), (3, &[])]), (1, [Some(2), Some(2)]));
        assert_eq!(place(&[(1, &[]), (2, &[50, 58]), (3, &[])]), (1, [Some(2), Some(2)]));
        assert_eq!(place(&[(1, &[]), (2, &[50]), (4, &[])]), (2, [Some(3), Some(4)]));
        assert_eq!(place(&[(1, &[]), (2, &[50])]), (2, [Some(3), None]));
    }
}
