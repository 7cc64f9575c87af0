//! `repeat`: the only loop whose length may depend on a secret.

use oblige_oblivious::prelude::*;

use super::column::sealed::Input as _;
use super::{Input, Stopped, Union};
use crate::job::Iterations;

impl Union<'_> {
    /// Takes `state` through the step's iterations. `iteration` is given the state and its own
    /// number, from 1. It returns the next state, and which vertices moved enough to need another.
    /// Those flags are read only if the loop may end there, so [`computed`](super::computed) ones can
    /// save a pass.
    ///
    /// With `--iterations auto` the loop ends when none moved, and **the host learns when**. So an
    /// algorithm that repeats must list [`Parameter::ITERATIONS`](crate::job::Parameter::ITERATIONS), or
    /// a limit on hops.
    pub fn repeat<State, Moved: Input<Item = Flag>>(
        &mut self,
        mut state: State,
        mut iteration: impl FnMut(&mut Self, State, u32) -> (State, Moved),
    ) -> State {
        let Some(limit) = self.limit else {
            self.stop(Stopped::Undeclared("a number of iterations"));
            return state;
        };
        let (Iterations::Fixed(most) | Iterations::UntilConverged(most)) = limit;
        let stops_early = limit != Iterations::Fixed(most);
        let (state, seconds) = self.machine.timed(|| {
            for number in 1..=most {
                self.iterations = self.iterations.saturating_add(1);
                if self.stopped.is_some() || (self.progress)(self.iterations).is_break() {
                    self.stop(Stopped::Cancelled);
                    break;
                }
                let moved;
                (state, moved) = iteration(self, state, number);
                if number == most && self.limit_is_goal {
                    break;
                }
                if number < most && !stops_early {
                    continue;
                }
                let converged = self.none(moved);
                if number == most || converged.reveal() == 1 {
                    self.converged = self.converged & converged;
                    break;
                }
            }
            state
        });
        self.seconds += seconds;
        state
    }

    /// 1 if no vertex or entry has its flag set.
    fn none(&self, flags: impl Input<Item = Flag>) -> Secret<u8> {
        let extent = self.extent_of(&flags);
        let flags = inlined!(self.tabulate(extent, |row| match extent == self.vertices.extent() {
            true => flags.at(row) & self.vertices.exists.at(row),
            false => flags.at(row),
        }));
        Bits::any_of(flags.stored()).none()
    }
}
