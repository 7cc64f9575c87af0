//! How a rule reads a step's first column, whatever its kind.

use oblige_oblivious::prelude::*;

use crate::job::{Kind, NO_SCORE, NOT_REACHED, Step};

/// The first word of the key of a vertex that is not reached. No number has it.
pub(super) const LAST: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Measure {
    kind: Kind,
    /// 1 if the lowest values are the most notable, and -1 if the highest are.
    sign: f64,
    /// A score or count of 0 means that nothing arrived from a source.
    is_zero_unreached: bool,
}

impl Measure {
    pub(super) fn of(step: &Step) -> Self {
        let kind = step.declared.columns[0].kind;
        let is_highest = kind.is_highest_notable();
        let sign = if is_highest { -1.0 } else { 1.0 };
        Self { kind, sign, is_zero_unreached: is_highest && step.declared.sources }
    }

    /// Where the value with these low and high halves is one.
    #[inline(always)]
    pub(super) fn exists(self, halves: [Whole; 2]) -> Flag {
        match self.kind {
            Kind::Label => halves[0].equals(halves[0]),
            Kind::Score => !u64::join(halves).equals(NO_SCORE),
            _ if self.kind.planes() == 1 => !halves[0].equals(NOT_REACHED),
            _ => u64::join(halves).to_float().abs().less(f64::INFINITY),
        }
    }

    /// A number that is lowest for the most notable, and whether the vertex is reached.
    #[inline(always)]
    fn read(self, planes: &[Column<u32>], row: usize) -> (Real, Flag) {
        let halves = [planes[0].rows()[row], planes[planes.len() - 1].rows()[row]];
        let value =
            if planes.len() == 1 { halves[0].to_real() } else { u64::join(halves).to_float() };
        let mut is_reached = self.exists(halves) & value.equals(value);
        if self.is_zero_unreached {
            is_reached = is_reached & !value.equals(0.0);
        }
        // Adding zero makes -0 into 0, so that equal numbers have equal bits.
        (value * self.sign + 0.0, is_reached)
    }

    /// For each vertex, how many of `thresholds` it meets.
    pub(super) fn bands(
        self,
        planes: &[Column<u32>],
        thresholds: &[f64],
        machine: Machine,
    ) -> Column<u32> {
        // A distance is given as it was added up, so 0.1 and 0.2 need some slack to meet 0.3.
        let slack = if self.kind == Kind::Distance { 1.0 + 4.0 * f64::EPSILON } else { 1.0 };
        let thresholds = &Vec::from_iter(thresholds.iter().map(|threshold| threshold * slack));
        inlined!(Column::tabulate(planes[0].rows().len(), machine, |row| {
            let (number, is_reached) = self.read(planes, row);
            let mut band = Whole::from(0);
            for threshold in thresholds {
                band = band + Real::from(threshold * self.sign).less(number).select(0, 1);
            }
            is_reached.select(band, 0)
        }))
    }

    /// For each vertex, two words by which the most notable come first.
    pub(super) fn keys(self, planes: &[Column<u32>], machine: Machine) -> [Column<u32>; 2] {
        [1, 0].map(|half| {
            inlined!(Column::tabulate(planes[0].rows().len(), machine, |row| {
                let (number, is_reached) = self.read(planes, row);
                let flipped = number.to_bits() ^ number.less(0.0).select(u64::MAX, 1 << 63);
                let [low, high] = u64::split(flipped);
                is_reached.select(if half == 0 { low } else { high }, LAST)
            }))
        })
    }
}
