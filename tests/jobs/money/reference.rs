//! What `funds` and `chains` must answer, worked out in the clear and by brute force.

use std::collections::{BTreeMap, BTreeSet};

use super::{Bank, Choices, World};

/// A credit, a debit, and how much of the first left by the second. Payments are their numbers.
type Piece = (usize, usize, u64);

/// A bank, a payment, and a case with its reporter, to what was received and what is held.
pub type Holdings = BTreeMap<(usize, usize, String, usize), (u64, f64)>;
/// A bank and a payment, to its chain, whether it is on a round trip, and its parallel routes.
pub type Hits = BTreeMap<(usize, usize), (u32, bool, u32)>;

impl World {
    fn pieces(&self, bank: &Bank, rule: &str) -> Vec<Piece> {
        let mut pieces = Vec::new();
        for (account, opening) in bank.own.iter().filter(|(own, _)| !bank.stops.contains(own)) {
            let mut postings = Vec::new();
            for (number, time) in &bank.times {
                let [payer, payee] = self.payments[*number].0;
                if (payer == *account) != (payee == *account) {
                    postings.push((*time, payer == *account, *number));
                }
            }
            postings.sort_unstable();
            let mut pots = vec![(None, (*opening).max(0) as u64)];
            for (_, is_debit, number) in postings {
                let amount = self.payments[number].1;
                if !is_debit {
                    pots.push((Some(number), amount));
                    continue;
                }
                let before = Vec::from_iter(pots.iter().map(|(_, left)| *left));
                for (at, (credit, left)) in pots.iter_mut().enumerate() {
                    let sum = |pots: &[u64]| pots.iter().sum::<u64>();
                    let taken = (*left).min(match rule {
                        "last-in" => amount.saturating_sub(sum(&before[at + 1..])),
                        "first-in" => amount.saturating_sub(sum(&before[..at])),
                        _ => part(*left, amount, sum(&before).max(1)),
                    });
                    *left -= taken;
                    pieces.extend(credit.filter(|_| taken > 0).map(|from| (from, number, taken)));
                }
            }
        }
        pieces
    }

    /// All banks' pieces that are large and quick enough.
    fn followed(&self, choices: &Choices) -> Vec<Piece> {
        let of_bank = |bank: &Bank| {
            let mut pieces = self.pieces(bank, choices.rule);
            pieces.retain(|(credit, debit, amount)| {
                *amount >= choices.least && bank.times[debit] - bank.times[credit] <= choices.within
            });
            pieces
        };
        self.banks.iter().flat_map(of_bank).collect()
    }

    /// The bank that has the payment and its account at this end.
    fn bank_at(&self, payment: usize, end: usize) -> Option<usize> {
        let account = self.payments[payment].0[end];
        let has =
            |bank: &Bank| bank.own.contains_key(&account) && bank.times.contains_key(&payment);
        self.banks.iter().position(has)
    }

    pub fn funds(&self, choices: &Choices) -> Holdings {
        let (pieces, amount) = (self.followed(choices), |payment: usize| self.payments[payment].1);
        let (mut front, mut reported) = (BTreeMap::new(), vec![0; self.payments.len()]);
        for (reporter, bank) in self.banks.iter().enumerate() {
            for ((payment, case), claimed) in &bank.reports {
                reported[*payment] += claimed;
                front.insert((*payment, case.clone(), reporter), *claimed);
            }
        }
        front.retain(|(payment, ..), _| amount(*payment) >= choices.least);
        for ((payment, ..), own) in &mut front {
            *own = part(*own, amount(*payment), amount(*payment).max(reported[*payment]));
        }
        let mut carried = BTreeMap::new();
        for _ in 0..choices.hops {
            let mut next = BTreeMap::new();
            for (key @ (payment, case, reporter), own) in &front {
                *carried.entry(key.clone()).or_insert(0) += own;
                for (_, debit, piece) in pieces.iter().filter(|piece| piece.0 == *payment) {
                    let room = amount(*debit).saturating_sub(reported[*debit]);
                    let moved = part(part(*own, *piece, amount(*payment)), room, amount(*debit));
                    if moved >= choices.least {
                        *next.entry((*debit, case.clone(), *reporter)).or_insert(0) += moved;
                    }
                }
            }
            front = next;
        }
        let row = |((payment, case, reporter), received): ((usize, String, usize), u64)| {
            let bank = self.bank_at(payment, 1).filter(|_| received > 0)?;
            let all = self.pieces(&self.banks[bank], choices.rule).into_iter();
            let gone: u64 = all.filter(|piece| piece.0 == payment).map(|piece| piece.2).sum();
            let held = received as f64 * (amount(payment) - gone) as f64 / amount(payment) as f64;
            Some(((bank, payment, case, reporter), (received, held)))
        };
        carried.into_iter().filter_map(row).collect()
    }

    pub fn chains(&self, choices: &Choices) -> Hits {
        let (ends, hops) = (|payment: usize| self.payments[payment].0, choices.hops as usize);
        let counts = |payment: usize| {
            let is_owner =
                |bank: &&Bank| ends(payment).iter().any(|end| bank.own.contains_key(end));
            self.banks.iter().filter(is_owner).all(|bank| bank.times.contains_key(&payment))
        };
        let mut links = self.followed(choices);
        links.retain(|(credit, debit, piece)| {
            [*credit, *debit]
                .iter()
                .all(|one| counts(*one) && piece * 4 >= self.payments[*one].1 * 3)
        });
        let next =
            |payment: &usize| links.iter().find(|link| link.0 == *payment).map(|link| link.1);
        let paths = Vec::from_iter(
            (0..self.payments.len())
                .map(|first| Vec::from_iter(std::iter::successors(Some(first), next).take(hops))),
        );
        let trips = paths.iter().filter_map(|path| {
            let last = path.iter().position(|one| ends(*one)[1] == ends(path[0])[0])?;
            (last >= 2).then(|| &path[..=last])
        });
        let returning = BTreeSet::from_iter(trips.flatten());
        let outer = |link: &Piece| [ends(link.0)[0], ends(link.1)[1]];
        let routes = |link: &Piece| {
            let alike = links.iter().filter(|other| outer(other) == outer(link));
            BTreeSet::from_iter(alike.map(|other| ends(other.0)[1])).len() as u32
        };
        let mut hits = Hits::new();
        for payment in 0..self.payments.len() {
            let earlier = paths.iter().filter(|path| path.contains(&payment)).map(|path| &path[0]);
            let chain = BTreeSet::from_iter(earlier.chain(&paths[payment])).len().min(hops) as u32;
            let own = links.iter().filter(|link| [link.0, link.1].contains(&payment));
            let (parallel, returns) =
                (own.map(routes).max().unwrap_or(0), returning.contains(&payment));
            if chain >= 3 || returns || parallel >= 2 {
                let banks = [0, 1].into_iter().filter_map(|end| self.bank_at(payment, end));
                hits.extend(banks.map(|bank| ((bank, payment), (chain, returns, parallel))));
            }
        }
        hits
    }
}

fn part(amount: u64, part: u64, whole: u64) -> u64 {
    (u128::from(amount) * u128::from(part) / u128::from(whole)) as u64
}
