//! The memory in which slots travel.

use crate::{Column, LANES, SecretData};

/// Planes that one thread uses for one party after another: one for a list, and two for slots. Each
/// grows to what is asked of it, since most jobs need little of the last.
#[derive(Default)]
pub struct Room([Column<u32>; 3]);

impl Room {
    /// As many new ones as there may be threads.
    pub fn many() -> impl Iterator<Item = Self> {
        std::iter::repeat_with(Self::default)
    }

    /// Planes of so many `rows`, with any values.
    pub fn planes<R: SecretData>(&mut self, rows: [usize; 3]) -> [&mut [R]; 3] {
        let [first, second, third] = &mut self.0;
        [(0, first), (1, second), (2, third)].map(|(number, plane)| {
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
