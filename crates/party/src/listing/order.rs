//! Which of a party's rows are written, and in what order.

use hashbrown::HashMap;
use rayon::prelude::*;

use super::{Cell, Listing, Role};
use crate::ids::Ids;

#[derive(Clone, Copy)]
pub(crate) enum SortKey {
    Vertex,
    Column(usize, Role),
}

impl Listing<'_> {
    /// Keeps the vertices that `wanted` lists, and marks those IDs in `found`.
    pub(crate) fn keep(&mut self, wanted: &Ids, found: &mut [bool]) {
        let mut order = Vec::new();
        for row in (0..self.all()).filter(|_| self.results.money.is_some()) {
            let listed = wanted.find(self.id_of(row)).inspect(|at| found[*at as usize] = true);
            order.extend(listed.map(|_| row as u32));
        }
        for (at, found) in found.iter_mut().enumerate() {
            let vertex = self.ids.find(wanted.spelling(at));
            *found |= vertex.is_some();
            order.extend(vertex);
        }
        order.sort_unstable();
        order.dedup();
        self.order = Some(order);
    }

    /// Puts the most notable first: high scores, short ways, the party's largest components.
    /// Equal rows keep their order.
    pub(crate) fn sort(&mut self, key: SortKey) {
        let mut order = self.order.take().unwrap_or_else(|| (0..self.all() as u32).collect());
        match key {
            // Plain numbers come first, and in the order of their values.
            SortKey::Vertex => order.par_sort_by_cached_key(|vertex| {
                let id = self.id_of(*vertex as usize);
                (id.parse::<u64>().unwrap_or(u64::MAX), id)
            }),
            SortKey::Column(column, Role::Label) => {
                let label = |vertex: u32| match self.of_vertex(column, vertex as usize) {
                    Cell::Label(label) => Some(label),
                    _ => None,
                };
                let mut groups = HashMap::new();
                for vertex in 0..self.ids.len() as u32 {
                    groups.entry(label(vertex)).or_insert((0i64, vertex)).0 -= 1;
                }
                // What is withheld is no component, and comes last.
                groups.insert(None, (0, 0));
                order.par_sort_by_cached_key(|vertex| groups[&label(*vertex)]);
            }
            SortKey::Column(column, Role::Text) => {
                order.par_sort_by_cached_key(|vertex| {
                    match self.of_vertex(column, *vertex as usize) {
                        Cell::Text(case) => (case.len(), case),
                        _ => (usize::MAX, ""),
                    }
                })
            }
            SortKey::Column(column, role) => {
                let sign = if matches!(role, Role::Score | Role::Count | Role::Flag | Role::Amount)
                {
                    -1.0
                } else {
                    1.0
                };
                let value = |v: u32| {
                    self.of_vertex(column, v as usize).number().map_or(f64::INFINITY, |n| sign * n)
                };
                let mut keyed: Vec<(f64, u32)> =
                    order.par_iter().map(|v| (value(*v), *v)).collect();
                keyed.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
                order = keyed.into_iter().map(|(_, vertex)| vertex).collect();
            }
        }
        self.order = Some(order);
    }
}
