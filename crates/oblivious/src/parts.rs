//! A list that does not lie in one piece.

use crate::{LANES, Machine, SecretData};

/// The rows of one list, in order.
pub struct Parts<'a, R>(pub(crate) Vec<&'a mut [R]>);

impl<'a, R> From<&'a mut [R]> for Parts<'a, R> {
    fn from(whole: &'a mut [R]) -> Self {
        Self(vec![whole])
    }
}

impl<R: SecretData> Parts<'_, R> {
    /// Shorter lists of so many `rows` each, but for the last.
    pub(crate) fn cut(&mut self, rows: usize) -> Vec<Parts<'_, R>> {
        let (mut lists, mut room) = (Vec::<Parts<R>>::new(), 0);
        for mut rest in self.0.iter_mut().map(|part| &mut **part) {
            while !rest.is_empty() {
                if room == 0 {
                    lists.push(Parts(Vec::new()));
                    room = rows;
                }
                let part = rest.split_off_mut(..room.min(rest.len())).unwrap_or_default();
                room -= part.len();
                lists.last_mut().expect("it has room").0.push(part);
            }
        }
        lists
    }

    /// Each part, after the number of its first row.
    pub(crate) fn numbered(&mut self) -> impl Iterator<Item = (usize, &mut [R])> {
        self.0.iter_mut().scan(0, |end, part| {
            *end += part.len();
            Some((*end - part.len(), &mut **part))
        })
    }

    /// Copies the list to the start of `rows`.
    pub fn read(&mut self, rows: &mut [R], machine: Machine) {
        self.beside(rows, machine, |part, rows| rows.copy_from_slice(part));
    }

    /// Undoes [`Parts::read`].
    pub fn write(&mut self, rows: &mut [R], machine: Machine) {
        self.beside(rows, machine, |part, rows| part.copy_from_slice(rows));
    }

    fn beside(&mut self, rows: &mut [R], machine: Machine, work: fn(&mut [R], &mut [R])) {
        let machine = machine.for_values(rows.len() * LANES);
        let piece = machine.piece(rows.len());
        machine.each(self.cut(piece).into_iter().zip(rows.chunks_mut(piece)), |(mut own, rows)| {
            own.numbered().for_each(|(first, part)| {
                let len = part.len();
                work(part, &mut rows[first..][..len]);
            });
        });
    }
}
