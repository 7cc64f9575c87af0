//! `find`: looks keys up in a sorted table, with a merge. So a few lookups in a long table need no
//! sort of it.

use oblige_oblivious::Merge;
use oblige_oblivious::prelude::*;

use super::table::Leg;
use super::{Lookup, PerEntry, Union};

impl Union<'_> {
    /// The way from each of `wanted` to an entry that has it among `keys`, which must be sorted. All are
    /// below 2^31. Where there is none it leads nowhere, and where there are several, to any one.
    pub fn find(&self, keys: &PerEntry<Whole>, wanted: &PerEntry<Whole>) -> Lookup {
        let (target, own) = (keys.own_extent(), wanted.own_extent());
        let ([wanted], order) = self.sort([wanted.clone()], [u32::BITS]);
        let Some(Leg::Network(sort)) = order.legs.into_iter().next() else {
            unreachable!("a sort is one network")
        };
        // The lowest bit puts an entry ahead of those that want it.
        let [keys, wanted] = [(keys, 0), (&wanted, 1)]
            .map(|(column, side)| inlined!(self.map(column, |key| key.shifted_left(1) | side)));
        let (mut both, lens) = (self.append(&{ keys }, &wanted), [target.rows(), own.rows()]);
        let merge = std::rc::Rc::new(Merge::record(&lens, &mut [both.stored_mut()], self.machine));
        let both = inlined!(self.map(both, |key| key.shifted_right(1)));
        let mut lookup = self.runs([&both]);
        let unmerge = merge.clone();
        let enter = move |plane: &mut [Whole], backwards| match backwards {
            false => merge.replay(plane),
            true => merge.undo(plane),
        };
        let leave = move |plane: &mut [Whole], backwards| {
            if backwards {
                sort(&mut plane[..lens[1]], false);
                plane.rotate_left(lens[1]);
                unmerge.replay(plane);
            } else {
                unmerge.undo(plane);
                plane.copy_within(lens[0].., 0);
                sort(&mut plane[..lens[1]], true);
            }
        };
        lookup.legs.insert(0, Leg::Network(Box::new(enter)));
        lookup.legs.push(Leg::Network(Box::new(leave)));
        Lookup { own, target, ..lookup }
    }
}
