//! `view`, a party's view: with its own input and results fixed, what it is sent must not depend on
//! the others' data.

mod statistics;
mod watch;
mod worlds;

use std::collections::HashSet;

use oblige_enclave::algorithms::Programs;
use oblige_protocol::job::{Kind, NOT_REACHED, Signature};

use self::statistics::{tolerance, uniform};
use self::watch::{Server, View, Watched};
use self::worlds::{ROWS, VERTICES, WORLDS, World, pairs, place};
use super::cases::Cases;
use super::report::Verdict;
use super::target::Target;

/// A leak planted in a party's view: what it is, and how it changes what the party is sent.
pub(crate) struct Leak {
    pub description: &'static str,
    plant: fn(&mut View, &World, &[ViewedColumn]),
}

pub(crate) const LEAKS: [Leak; 5] = [
    Leak { description: "replies in sorted order", plant: sort_rows },
    Leak { description: "mapped IDs that rank shared vertices first", plant: rank_shared_first },
    Leak { description: "mapped IDs without a fresh key", plant: rank_by_public_hash },
    Leak { description: "labels that are a least mapped ID", plant: label_by_least_id },
    Leak { description: "a reply whose length depends on others' data", plant: stretch_reply },
];

#[derive(Clone)]
struct ViewedColumn {
    of: Signature,
    kind: Kind,
}

/// Many runs in each world.
#[derive(Clone)]
pub(crate) struct Views {
    algorithms: Vec<ViewedColumn>,
    by_world: Vec<Vec<View>>,
}

impl Views {
    pub fn watch(target: &Target, cases: Cases, thorough: bool) -> Result<Views, String> {
        let runs = if thorough { 4000 } else { 1000 };
        let watch = || -> Watched<Views> {
            let setup = cases.viewed(worlds::PARTIES, worlds::ITERATIONS);
            let job = setup.job(cases.programs)?;
            let mut server = Server::start(target)?;
            let in_world = |world| (0..runs).map(|_| server.view(&setup, &job, world)).collect();
            let by_world = WORLDS.iter().map(in_world).collect::<Watched<_>>()?;
            Ok(Views {
                algorithms: job
                    .steps
                    .iter()
                    .flat_map(|step| {
                        step.columns().map(|(_, kind)| ViewedColumn { of: step.algorithm, kind })
                    })
                    .collect(),
                by_world,
            })
        };
        // The graphs are too small for the parties to gain from threads.
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
        let watched = pool.map_err(Into::into).and_then(|pool| pool.install(watch));
        watched.map_err(|error| format!("a run failed: {error}"))
    }

    pub fn check(&self) -> Verdict {
        let first = &self.by_world[0][0];
        for (world, views) in WORLDS.iter().zip(&self.by_world) {
            let found = views.iter().try_for_each(|view| self.is_like(view, first, &views[0]));
            let found = found.and_then(|()| ids_are_random(views, world));
            if let Err(leak) = found.and_then(|()| self.labels_are_random(views)) {
                return Verdict::Leak(format!("{leak}, when {}", world.name));
            }
        }
        let (worlds, runs) = (WORLDS.len(), self.by_world[0].len());
        Verdict::Clean(format!(
            "{runs} runs beside each of {worlds} graphs: equal lengths and row order; \
             mapped IDs and labels within {:.2} of uniform",
            tolerance(runs)
        ))
    }

    pub fn control(&self, leak: &Leak) -> Verdict {
        let mut leaky = self.clone();
        for (world, views) in WORLDS.iter().zip(&mut leaky.by_world) {
            views.iter_mut().for_each(|view| (leak.plant)(view, world, &self.algorithms));
        }
        leaky.check()
    }

    /// Checks all that must be the same in every run. `own_first` is the first in the same world.
    fn is_like(&self, view: &View, first: &View, own_first: &View) -> Result<(), String> {
        if view.lengths != first.lengths {
            return Err(format!("replies have {:?} bytes, not {:?}", view.lengths, first.lengths));
        }
        if view.spare_rows != first.spare_rows {
            return Err("the rows of padding do not always hold the same".into());
        }
        let builtin = Programs::builtin();
        for (at, (algorithm, column)) in self.algorithms.iter().zip(&view.columns).enumerate() {
            // The worlds cannot hold still the results of a program that they do not know.
            let name = algorithm.of.name;
            if !builtin
                .signatures()
                .iter()
                .any(|known| (known.name, known.version) == (name, algorithm.of.version))
            {
                continue;
            }
            let same_label = |(a, b): (usize, usize)| column[a] == column[b];
            let hops = |row| u128::from(worlds::hops(row).unwrap_or(NOT_REACHED));
            let in_order = match algorithm.kind {
                Kind::Label => {
                    pairs(ROWS.len()).all(|(a, b)| same_label((a, b)) == (place(a).0 == place(b).0))
                }
                _ if name == "bfs" => column.iter().copied().eq((0..ROWS.len()).map(hops)),
                _ if worlds::COUNTING.contains(&name) => *column == own_first.columns[at],
                _ => *column == first.columns[at],
            };
            if !in_order {
                return Err(format!(
                    "the results of {name} are not the party's, in submitted order"
                ));
            }
        }
        Ok(())
    }

    fn labels_are_random(&self, views: &[View]) -> Result<(), String> {
        for (column, algorithm) in label_columns(&self.algorithms) {
            let name = algorithm.of.name;
            let mut seen = HashSet::new();
            for view in views {
                let own: HashSet<u128> = view.columns[column].iter().copied().collect();
                if !own.into_iter().all(|label| seen.insert(label)) {
                    return Err(format!("a label of {name} comes again in another run"));
                }
            }
            for (row, id) in ROWS.iter().enumerate() {
                for bit in 0..u128::BITS {
                    let bits =
                        views.iter().map(|view| (view.columns[column][row] >> bit & 1) as usize);
                    uniform(bits, 2).map_err(|by| format!("bit {bit} of {name} for {id}: {by}"))?;
                }
            }
        }
        Ok(())
    }
}

/// Each mapped ID must be uniform, shared or not, and so must the order and distance of any two.
fn ids_are_random(views: &[View], world: &World) -> Result<(), String> {
    if views.iter().all(|view| view.ids.is_empty()) {
        return Ok(());
    }
    let id = |view: &View, row: usize| view.ids[row] as usize;
    let named =
        |row| format!("{} ({}shared)", ROWS[row], if world.shares(row) { "" } else { "not " });
    for row in 0..ROWS.len() {
        uniform(views.iter().map(|view| id(view, row)), VERTICES)
            .map_err(|by| format!("the mapped ID of {}: {by}", named(row)))?;
    }
    for (a, b) in pairs(ROWS.len()).filter(|(a, b)| a < b) {
        let orders = views.iter().map(|view| usize::from(id(view, a) < id(view, b)));
        let gaps = views.iter().map(|view| (id(view, b) + VERTICES - id(view, a) - 1) % VERTICES);
        uniform(orders, 2)
            .and_then(|()| uniform(gaps, VERTICES - 1))
            .map_err(|by| format!("the mapped IDs of {} and {}: {by}", named(a), named(b)))?;
    }
    Ok(())
}

fn label_columns(algorithms: &[ViewedColumn]) -> impl Iterator<Item = (usize, &ViewedColumn)> {
    algorithms.iter().enumerate().filter(|(_, algorithm)| algorithm.kind == Kind::Label)
}

/// As the paper's split does, which leaves a party's rows in the order of the last sort.
fn sort_rows(view: &mut View, _: &World, _: &[ViewedColumn]) {
    let mut rows: Vec<usize> = (0..ROWS.len()).collect();
    rows.sort_by_key(|&row| view.ids[row]);
    for column in &mut view.columns {
        *column = rows.iter().map(|&row| column[row]).collect();
    }
}

/// As a sort that puts repeated tokens before the others would.
fn rank_shared_first(view: &mut View, world: &World, _: &[ViewedColumn]) {
    let mut rows: Vec<usize> = (0..ROWS.len()).collect();
    rows.sort_by_key(|&row| (!world.shares(row), view.ids[row]));
    let mut ids = view.ids.clone();
    ids.sort_unstable();
    rows.into_iter().zip(ids).for_each(|(row, id)| view.ids[row] = id);
}

/// As the paper does, which ranks hashes that every party can compute.
fn rank_by_public_hash(view: &mut View, _: &World, _: &[ViewedColumn]) {
    let hash = |id: &str| *blake3::hash(id.as_bytes()).as_bytes();
    view.ids =
        ROWS.map(|id| ROWS.iter().filter(|other| hash(other) < hash(id)).count() as u32).into();
}

fn label_by_least_id(view: &mut View, _: &World, algorithms: &[ViewedColumn]) {
    for (column, _) in label_columns(algorithms) {
        let labels = &view.columns[column];
        let least =
            |label| (0..ROWS.len()).filter(|&r| labels[r] == label).map(|r| view.ids[r]).min();
        view.columns[column] =
            labels.iter().filter_map(|&label| least(label)).map(u128::from).collect();
    }
}

fn stretch_reply(view: &mut View, world: &World, _: &[ViewedColumn]) {
    view.lengths[0] += (0..ROWS.len()).filter(|&row| world.shares(row)).count();
}
