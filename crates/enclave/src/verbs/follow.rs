//! `follow`: the verb over payments, which only `route` has.
//!
//! A *time* here is a time's code as a trace meets it: backwards, its bits are inverted. So the lower
//! one always comes first. A *stamp* is a time above a case number, with every bit inverted, so that
//! of several the largest comes first and 0 is none. Sources are sent with their stamps.

use oblige_oblivious::algebra::Algebra;
use oblige_oblivious::combine::{MaxReal, Min32};
use oblige_oblivious::{Row, Whole, Word};

use super::edges::Orientation;
use super::{Direction, Input, PerVertex, Stopped, Union};
use crate::job::SourceValue;

/// The time after all others. As a case number, it is none.
pub(crate) const NEVER: u32 = u32::MAX;

/// The first payment that is no earlier than its message, which is a time. A slot's weight is the
/// stamp of its payment.
pub struct FirstPayment;

impl Algebra for FirstPayment {
    type Message = u32;
    type Combine = Min32;
    const SILENCE: u32 = NEVER;
    const WEIGHS: bool = true;

    #[inline(always)]
    fn weigh_row(ready: Whole, payments: Row<u64>) -> Whole {
        let paid = u64::split(payments)[1] ^ u32::MAX;
        paid.less(ready).select(NEVER, paid)
    }
}

/// The same for messages that are stamps, whose cases travel on. [`MaxReal`] compares whole words.
pub struct FirstPaymentWithCase;

impl Algebra for FirstPaymentWithCase {
    type Message = u64;
    type Combine = MaxReal;
    const SILENCE: u64 = 0;
    const WEIGHS: bool = true;

    #[inline(always)]
    fn weigh_row(stamps: Row<u64>, payments: Row<u64>) -> Row<u64> {
        let ([case, ready], [_, paid]) = (u64::split(stamps), u64::split(payments));
        u64::join([case, ready.less(paid).select(0, paid)])
    }
}

/// The stamps of payments with these `codes`, of which 0 is no payment.
#[inline(always)]
pub(crate) fn payment_stamps(codes: Whole, orientation: Orientation) -> Row<u64> {
    let inverted = match orientation {
        Orientation::Forwards => codes.equals(0).select(0, codes ^ u32::MAX),
        Orientation::Backwards => codes,
    };
    u64::join([0.into(), inverted])
}

/// The column of sources that a trace in this orientation starts from.
pub(crate) fn starting_column(orientation: Orientation) -> SourceValue {
    orientation.orient([SourceValue::Earliest, SourceValue::Latest])[0]
}

impl Union<'_> {
    /// Each source's time, which is 0 if it has none, and its case. Other vertices have neither.
    pub(crate) fn source_times(
        &mut self,
        direction: Direction,
    ) -> (PerVertex<Whole>, PerVertex<Whole>) {
        let stamps = self.source_values(starting_column(Orientation::from(direction)));
        self.map(
            (stamps, self.sources()),
            #[inline(always)]
            |(stamp, is_source)| {
                let (time, case) = time_and_case(stamp);
                (is_source.select(time, NEVER), is_source.select(case, NEVER))
            },
        )
    }

    /// For each vertex, the time of the first payment to it that its payer made when it was `ready`,
    /// or later. With `cases`, also that payer's case, and the lowest if there are several; it means
    /// nothing beside [`NEVER`]. Loops carry nothing.
    pub(crate) fn follow(
        &mut self,
        direction: Direction,
        ready: impl Input<Item = Whole>,
        cases: Option<&PerVertex<Whole>>,
    ) -> (PerVertex<Whole>, Option<PerVertex<Whole>>) {
        let (vertices, orientation) = (self.vertices, Orientation::from(direction));
        let Some(cases) = cases else {
            let times = self.map(
                (ready, &vertices.exists),
                #[inline(always)]
                |(ready, exists)| exists.select(ready, NEVER),
            );
            let mut times = times.into_buffer();
            match self.edges.route() {
                Some(route) => route.follow_times(orientation, times.rows_mut()),
                None => self.stopped = Some(Stopped::Undeclared("the times of payments")),
            }
            return (PerVertex::new(times), None);
        };
        let stamps = self.map(
            (ready, cases, &vertices.exists),
            #[inline(always)]
            |(ready, case, exists)| {
                u64::join([case ^ u32::MAX, exists.select(ready ^ u32::MAX, 0)])
            },
        );
        let mut stamps = stamps.into_buffer();
        match self.edges.route() {
            Some(route) => route.follow_stamps(orientation, stamps.rows_mut()),
            None => self.stopped = Some(Stopped::Undeclared("the times of payments")),
        }
        let (times, cases) = self.tabulate(
            #[inline(always)]
            |row| time_and_case(stamps.view()[row]),
        );
        (times, Some(cases))
    }

    /// The codes of `times`. Those before and after all others have none, and give [`NEVER`].
    pub(crate) fn time_codes(
        &self,
        direction: Direction,
        times: PerVertex<Whole>,
    ) -> PerVertex<Whole> {
        let inverted = Orientation::from(direction).orient([0, u32::MAX])[0];
        self.map(
            times,
            #[inline(always)]
            |time| (time.equals(0) | time.equals(NEVER)).select(NEVER, time ^ inverted),
        )
    }
}

#[inline(always)]
fn time_and_case(stamp: Row<u64>) -> (Whole, Whole) {
    let [case, time] = u64::split(stamp);
    (time ^ u32::MAX, case ^ u32::MAX)
}
