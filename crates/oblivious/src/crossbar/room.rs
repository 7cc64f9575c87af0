//! The memory in which slots travel.

use crate::{Column, LANES, SecretData};

/// Two planes that one thread uses for one party after another. Each grows to what is asked of it,
/// since most jobs need little of the second.
#[derive(Default)]
pub struct Room([Column<u32>; 2]);

impl Room {
    /// Planes of so many `rows`, with any values.
    pub fn planes<R: SecretData>(&mut self, rows: [usize; 2]) -> [&mut [R]; 2] {
        let [first, second] = &mut self.0;
        [(0, first), (1, second)].map(|(number, plane)| {
            if plane.view::<R>().len() < rows[number] {
                // The old one goes first, so that both are never held.
                *plane = Column::new(0);
                *plane =
                    Column::plane((rows[number] * size_of::<R>()).div_ceil(4).max(LANES), number);
            }
            &mut plane.view_mut()[..rows[number]]
        })
    }
}
