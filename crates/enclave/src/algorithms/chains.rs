//! Which payments pass the same money on, with no source to start from? A *link* is a piece that is
//! most of both its credit and its debit. So links form paths or rings, and a scan along them is a copy.
//!
//! Round trips and parallel routes compare accounts. A party could then invent a route between two
//! of another's customers, and read off how many real ones there are. So a payment counts only if every
//! party that claims its payer or its payee lists it, and all name the same two.

use oblige_oblivious::prelude::*;

use super::{Algorithm, Declaration};
use crate::job::money::{
    Followed, HOPS, KEEP_SHARE, LEAST_AMOUNT, LEAST_CHAIN, LEAST_PARALLEL, LINK_WITHIN, PAID_FROM,
    REFERENCES,
};
use crate::job::{Options, Parameter};
use crate::verbs::has_any;
use crate::verbs::ledgers::{SOLE_PAYEE, SOLE_PAYER};
use crate::verbs::{
    EdgeEnd, Input, OWN_MARK, Output, PAYEE_MARK, PAYER_MARK, PerEdge, PerVertex, Union, WholeSum,
    computed,
};
use crate::wire::{Bound, PARALLEL_SHIFT, ROUND_TRIP};

/// Two small counts share a word, and the second lies this far up.
const UPPER: u32 = 16;
const LOWER: u32 = (1 << UPPER) - 1;

pub(super) struct Chains;

impl Algorithm for Chains {
    const NAME: &str = "chains";
    const OPTIONS: &[Parameter] = &[
        PAID_FROM,
        HOPS,
        LEAST_AMOUNT,
        LINK_WITHIN,
        REFERENCES,
        KEEP_SHARE,
        LEAST_CHAIN,
        LEAST_PARALLEL,
    ];

    fn declare(_: &Options) -> Declaration {
        Declaration::new().follows(Followed::Chains).holds([84, 2], [20, 1])
    }

    fn run(graph: &mut Union, options: &Options) -> Vec<Output> {
        let accounts = confirmed_accounts(graph);
        let (is_link, parallel) = links(graph, &accounts);
        let (chains, returns) = walks(graph, &is_link, accounts, options.whole(HOPS));
        let hits = graph.map((chains, returns, parallel), |(chain, returns, parallel)| {
            let is_hit = returns
                | !chain.less(options.whole(LEAST_CHAIN))
                | !parallel.less(options.whole(LEAST_PARALLEL));
            let parallel = parallel.min(u32::MAX >> PARALLEL_SHIFT).shifted_left(PARALLEL_SHIFT);
            is_hit.select(chain | returns.select::<u32>(ROUND_TRIP, 0) | parallel, 0)
        });
        let [sides, _] = graph.listings();
        let hits = [graph.map((sides, graph.at_listings(&hits)), |(sides, hit)| {
            has_any(sides, SOLE_PAYER | SOLE_PAYEE).select(hit, 0)
        })];
        let reply = |own: &_| graph.reply((Bound::Kept as u32).into(), &hits, Clone::clone(own));
        graph.parties().iter().map(reply).collect()
    }
}

/// A number for each payment's payer and one for its payee. Both are 0 if the payment does not count.
fn confirmed_accounts(graph: &Union) -> [PerVertex<Whole>; 2] {
    // One table has the payers of all listings and then their payees. A claim is sent as a payer.
    let [sides, parties] = graph.listings();
    let [high, low] = [0, 1].map(|word| graph.append(&graph.listed(word), &graph.listed(word + 2)));
    let ([high, low, holders], order) =
        graph.sort([high, low, graph.append(&parties, &parties)], [u32::BITS; 3]);
    let (accounts, holders) = (graph.runs([&high, &low]), graph.runs([&high, &low, &{ holders }]));
    let (claims, none) = graph.map(&sides, |sides| (sides & u32::from(OWN_MARK), Whole::from(0)));
    let claims = graph.fetch(&order, graph.append(&{ claims }, &{ none }));
    let claims = graph.map(graph.total_into(&holders, WholeSum, claims), |claims| claims.min(1));
    let all = graph.fetch(&accounts, graph.total_into(&accounts, WholeSum, &claims));
    let claims =
        graph.map((graph.fetch(&holders, claims), all), |(own, all)| own | all.shifted_left(UPPER));
    let numbers = graph.fetch(&accounts, computed(graph.positions(&high), |at| at + 1));
    let [claims, numbers] = [claims, numbers]
        .map(|sorted| graph.split(&graph.total_into(&order, WholeSum, sorted), [&sides; 2]));

    // No account has more confirmations than claims, so it is enough to compare the sums for both.
    let banks = u32::from(PAYER_MARK | PAYEE_MARK);
    let claims = graph.map((&claims[0], &claims[1]), |(payer, payee)| payer + payee);
    let confirmations = graph.total_listed(banks, computed(&claims, |claims| claims & LOWER));
    let agreed = numbers.each_ref().map(|numbers| {
        let said = [SOLE_PAYER, SOLE_PAYEE].map(|side| graph.total_listed(side, numbers));
        graph.map((&said[0], &said[1]), |(payers, payees)| payers.max(payees))
    });
    let [payers, payees] = [0, 1].map(|end| (graph.at_listings(&agreed[end]), &numbers[end]));
    let objections = computed(
        (claims, graph.at_listings(&confirmations), payers, payees),
        |(claims, confirmations, (payer, own_payer), (payee, own_payee))| {
            let is_alike = payer.equals(own_payer) & payee.equals(own_payee);
            (is_alike & claims.shifted_right(UPPER).equals(confirmations)).select(0, 1)
        },
    );
    let objections = graph.total_listed(banks, objections);
    agreed.map(|all| graph.map((all, &objections), |(one, count)| count.equals(0).select(one, 0)))
}

/// The links, and for each payment the most parallel routes that either of its links is one of.
fn links(
    graph: &mut Union,
    [payers, payees]: &[PerVertex<Whole>; 2],
) -> (PerEdge<Flag>, PerVertex<Whole>) {
    let [first, middle] = [payers, payees].map(|accounts| graph.at(EdgeEnd::From, accounts));
    let [next, last] = [payers, payees].map(|accounts| graph.at(EdgeEnd::To, accounts));
    let is_piece = graph.pieces();
    let ones = graph.map((is_piece, &middle, next), |(is_piece, middle, next)| {
        (is_piece & middle.equals(next) & !middle.equals(0)).select(1, 0)
    });
    // No honest party gives a payment two links at one end.
    let [leaving, entering] = EdgeEnd::BOTH.map(|end| {
        let degrees = graph.total_at(end, WholeSum, &ones);
        graph.at(end, degrees)
    });
    let (is_link, first) = graph.map((ones, leaving, entering, first), |(one, from, to, first)| {
        let is_link = one.equals(1) & from.equals(1) & to.equals(1);
        (is_link, is_link.select::<u32>(first, 0))
    });

    let ([first, last, middle], order) = graph.sort([first, last, middle], [u32::BITS; 3]);
    let routes = graph.total_into(&graph.runs([&first, &last, &middle]), WholeSum, Whole::from(1));
    let ends = graph.runs([&first, &last]);
    let routes = graph.total_into(&ends, WholeSum, computed(routes, |links| links.min(1)));
    let routes = graph.total_into(&order, WholeSum, graph.fetch(&ends, routes));
    let routes = graph.map((routes, &is_link), |(routes, is_link)| is_link.select(routes, 0));
    let [from, to] = EdgeEnd::BOTH.map(|end| graph.total_at(end, WholeSum, &routes));
    (is_link, graph.map((from, to), |(from, to)| from.max(to)))
}

/// For each payment, the length of its chain up to `hops`, and whether it is on a round trip: three or
/// more payments, of which only the last pays the first one's payer.
fn walks(
    graph: &mut Union,
    is_link: &PerEdge<Flag>,
    [payers, mut payees]: [PerVertex<Whole>; 2],
    hops: u32,
) -> (PerVertex<Whole>, PerVertex<Flag>) {
    // Each round brings each payment the name and the payee of one that is a link further ahead.
    let own = graph.map(graph.positions(&payers), |place| place + 1);
    let (mut names, none) = (own.clone(), graph.map(&own, |_| Whole::from(0)));
    let (mut ahead, mut rings, mut trips) = (none.clone(), none.clone(), none.clone());
    for length in 2..=hops {
        [names, payees] = [names, payees].map(|values| copy(graph, EdgeEnd::To, is_link, values));
        (ahead, rings, trips) = inlined!(graph.map(
            ((ahead, rings, trips), (&names, &own), (&payees, &payers)),
            |((ahead, ring, trip), (name, own), (payee, payer))| {
                let closes = trip.equals(0) & !name.equals(0) & payee.equals(payer);
                let ring = (ring.equals(0) & name.equals(own)).select::<u32>(length - 1, ring);
                (ahead + name.min(1), ring, closes.select::<u32>(length, trip))
            }
        ));
    }
    // The other way go the number of payments behind, and how many of a round trip are left.
    let (mut behind, mut left) = (none, graph.map(trips, |trip| trip.less(3).select(0, trip)));
    for _ in 1..hops {
        let words = inlined!(computed((behind, &left), |(behind, left)| {
            (behind + 1).shifted_left(UPPER) | (left.max(1) - 1)
        }));
        let arrived = copy(graph, EdgeEnd::From, is_link, words);
        (behind, left) = inlined!(graph.map((arrived, left), |(word, left)| {
            (word.shifted_right(UPPER), left.max(word & LOWER))
        }));
    }
    graph.map((behind, ahead, rings, left), |(behind, ahead, ring, left)| {
        (ring.equals(0).select((behind + ahead + 1).min(hops), ring), !left.equals(0))
    })
}

/// Gives each payment the value of the one at the end `from` of its link, or 0.
fn copy(
    graph: &mut Union,
    from: EdgeEnd,
    is_link: &PerEdge<Flag>,
    values: impl Input<Item = Whole>,
) -> PerVertex<Whole> {
    inlined!(graph.scan_edges(from, WholeSum, (values, is_link), |value: Whole, is_link| {
        is_link.select(value, 0)
    }))
}
