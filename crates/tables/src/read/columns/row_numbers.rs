//! First columns that only number the rows, as pandas, Polars and R write them.

use super::{Columns, names};
use crate::read::request::Request;
use crate::{Message, message};

impl Columns {
    /// Sets row numbers aside. Gives a warning if the first column is in doubt.
    pub(in crate::read) fn set_row_numbers_aside(&mut self, request: &Request) -> Option<Message> {
        let labels = self.order.iter().take_while(|at| self.looks[**at].labels_rows).count();
        if request.is_list() {
            self.in_list(labels, request)
        } else {
            self.in_edges(labels, request)
        }
    }

    fn is_measure(&self, at: usize) -> bool {
        self.looks[at].measures || names::is_measure(&self.names[at])
    }

    /// The first `labels` columns go if two remain that can be the ends.
    fn in_edges(&mut self, labels: usize, request: &Request) -> Option<Message> {
        let second = &self.names[*self.order.get(labels + 1)?];
        if labels > 0 && (self.looks[self.order[0]].is_declared || !names::is_measure(second)) {
            self.order.drain(..labels);
            return None;
        }
        // Without a header, only the values can tell.
        let &[first, from, to, ..] = &self.order[..] else { return None };
        if self.first_row.is_none() || !self.looks[first].counts || request.chosen().count() > 0 {
            return None;
        }
        let ends = |from: usize, to: usize| Message::set(&[("from", from + 1), ("to", to + 1)]);
        let (reading, remedy) = match (self.looks[from].numeric, self.looks[to].numeric) {
            (false, false) => {
                self.order.remove(0);
                (
                    "so the ends were taken from the next two; if that is wrong, say ",
                    ends(first, from),
                )
            }
            (true, true) if !self.is_measure(to) => (
                "but was read as an end; if it is row numbers, say ",
                ends(from, to).and(", or else ").and(ends(first, from)),
            ),
            _ => return None,
        };
        Some(
            Message::from(format!("column {} counts the rows, ", first + 1))
                .and(reading)
                .and(remedy),
        )
    }

    /// The first `labels` columns give way to another that can be the IDs.
    fn in_list(&mut self, labels: usize, request: &Request) -> Option<Message> {
        if request.ends()[0].chosen.is_some() || self.names.iter().any(|name| names::is_id(name)) {
            return None;
        }
        let others = self.order.iter().copied().skip(labels.max(1));
        let mut others = others.filter(|at| !self.is_measure(*at));
        let named = others.clone().find(|at| names::is_list_name(&self.names[*at]));
        let other = named.or_else(|| others.next())?;
        let look = self.looks[self.order[0]];
        let (first, id) = (self.order[0] + 1, other + 1);
        // pandas calls the column of a series without a name 0.
        if labels > 0 && (look.counts || named.is_some() || self.names[other] == "0") {
            self.order.drain(..labels);
            self.order.sort_by_key(|at| *at != other);
            return (look.numeric && !look.counts).then(|| {
                let taken = format!("column {first} was taken for row numbers, and column {id}");
                message!([id_column], "{taken} for the IDs; if that is wrong, say {id_column}")
            });
        }
        (labels > 0 || (look.counts && self.looks[other].distinct)).then(|| {
            let read = format!("column {first} may only label the rows, but was read as the IDs");
            message!([id_column], "{read}; if it does, say {}", id_column.to(id))
        })
    }
}
