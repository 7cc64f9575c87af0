//! Transfers of sums against a plain loop over the slots.

use super::*;
use crate::algebra::ExactSum;
use crate::tests::{column, machines, plain, random_words};
use crate::{LANES, Simd};

fn marks(places: &[bool]) -> Column<u16> {
    let row = |places: &[bool]| places.iter().rev().fold(0, |bits, is| bits << 1 | u16::from(*is));
    column(places.chunks(LANES).map(row))
}

/// The place of the list that each slot has at one end, and the marks that say so.
fn end(tiling: Tiling, list_len: usize, one_in: u64, seed: u64) -> (Vec<usize>, EndMarks) {
    let (len, random) =
        (tiling.rows() * LANES, random_words(tiling.rows() * LANES + list_len, seed));
    let starts =
        (0..len).map(|slot| slot % tiling.tile_len() == 0 || random[slot].is_multiple_of(one_in));
    let starts: Vec<bool> = starts.collect();
    let mut places: Vec<usize> = (0..list_len).collect();
    places.sort_by_key(|place| random[len + place]);
    places.truncate(starts.iter().filter(|is| **is).count());
    places.sort_unstable();
    let used = Vec::from_iter((0..list_len).map(|place| places.binary_search(&place).is_ok()));
    let slots = starts.iter().scan(0, |runs, is| {
        *runs += usize::from(*is);
        Some(places[*runs - 1])
    });
    let switches = random_words(Benes::new(tiling, Simd::best()).side_len(), seed + 1);
    let switches = column(switches.into_iter().map(|word| word as u16));
    (slots.collect(), EndMarks { used: marks(&used), starts: marks(&starts), switches })
}

/// About one slot in `one_in` starts a run.
fn check(tiling: Tiling, one_in: [u64; 2], machine: Machine) {
    let len = tiling.rows() * LANES;
    let densest = one_in[0].min(one_in[1]) as usize;
    let list_rows = rounded_rows((2 * len / densest + tiling.tiles + 40).min(len));
    let (sources, first) = end(tiling, list_rows * LANES, one_in[0], len as u64);
    let (destinations, second) = end(tiling, list_rows * LANES, one_in[1], len as u64 + 2);
    let room = &mut Room::default();
    let (mut crossbar, fault) = Crossbar::record(list_rows, tiling, [first, second], room, machine);
    assert_eq!(fault.0, 0);
    let mut origins = column(0..len as u32);
    crossbar.benes.permute(
        crossbar.ends.each_ref().map(|end| &end.switches[..]),
        origins.rows_mut(),
        machine,
    );

    let live = Vec::from_iter(random_words(len, 5).into_iter().map(|word| word % 8 > 0));
    // Numbers of all sizes, so that sums carry into the high word and go on from there.
    let messages = random_words(list_rows * LANES, 6);
    let messages =
        Vec::from_iter(messages.into_iter().map(|word| (word >> (20 + word % 40)) as f32));
    let live_marks = marks(&live);
    let (live_marks, combination) = (&live_marks[..tiling.rows()], Combination::of::<ExactSum>());
    for (is_prepared, from) in
        [false, true].into_iter().flat_map(|is| EdgeEnd::BOTH.map(|end| (is, end)))
    {
        let mut expected = vec![0u64; messages.len()];
        for (origin, destination) in plain(&origins, len).into_iter().zip(&destinations) {
            let ends = [sources[origin as usize], *destination];
            expected[ends[from.other() as usize]] +=
                u64::from(live[origin as usize]) * messages[ends[from as usize]] as u64;
        }
        if is_prepared {
            crossbar.prepare_sums(from.other(), live_marks, room);
        }
        let mut list = [(); 2].map(|()| column(messages.iter().map(|message| message.to_bits())));
        crossbar.transfer(
            Passage { from, sent: 1, on_slots: &|_, _| {}, combination },
            live_marks,
            &mut list.each_mut().map(|plane| plane.rows_mut().into()),
            room,
        );
        let [low, high] = list.each_ref().map(|plane| plain(plane, messages.len()));
        let totals = low.into_iter().zip(high).map(|(low, high)| u64::from_halves([low, high]));
        assert!(
            totals.eq(expected),
            "{tiling:?} {one_in:?} from {from:?}, {is_prepared} on {machine:?}"
        );
    }
}

#[test]
fn sums_are_right_for_runs_of_any_length_and_any_switches() {
    let sizes = [1, 2, 3, 8, 15, 26, 72, 128, 352, 1024].into_iter().enumerate();
    for ((turn, rows), largest_tile) in sizes.flat_map(|size| [2, 16, 256].map(|tile| (size, tile)))
    {
        for (salt, one_in) in [[1, 2], [3, 1], [7, 40], [1000, 5]].into_iter().enumerate() {
            for machine in machines(turn + salt) {
                check(Tiling::new(rows, largest_tile), one_in, machine);
            }
        }
    }
}
