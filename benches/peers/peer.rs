//! The insecure peers: the `graph` crate, on the same edges as one file of integers, and binning.

use std::error::Error;
use std::fs;
use std::hint::black_box;
use std::io::Write;
use std::path::PathBuf;

use graph::prelude::*;
use rayon::prelude::*;

use crate::binning::Binned;
use crate::files::{Files, ITERATIONS, PARTIES, parties};
use crate::timed;

pub struct Peer {
    file: PathBuf,
    binned: Binned,
    /// The start of the first edge, from which `bfs` sets out.
    pub source: u32,
}

/// Seconds, each in whichever of the peer's layouts is faster for it.
#[derive(Clone, Copy)]
pub struct PeerRound {
    /// Of PageRank.
    pub iterations: f64,
    /// To load the file, and those iterations.
    pub whole: f64,
    /// Of PageRank by binning.
    pub binning: f64,
    pub bfs: f64,
    pub wcc: f64,
}

impl Peer {
    /// The peer reads one file, with spaces and no header.
    pub fn new(files: &Files) -> Result<Self, Box<dyn Error>> {
        let mut edges = Vec::new();
        for (number, party) in parties().enumerate() {
            let text = fs::read_to_string(files.folder().join(format!("{party}.edges.csv")))?;
            for (from, to) in text.lines().skip(1).filter_map(|row| row.split_once(',')) {
                let ends: [u32; 2] = [from.parse()?, to.parse()?];
                edges.extend(
                    (!files.has_copies || ends[0] as usize % PARTIES == number).then_some(ends),
                );
            }
        }
        let source = edges.first().ok_or("the graph has no edge")?[0];
        files.write("all.el", |file| {
            edges.iter().try_for_each(|[from, to]| writeln!(file, "{from} {to}"))
        })?;
        edges.par_sort_unstable();
        edges.dedup();
        let vertices = edges.as_flattened().iter().max().map_or(0, |last| *last as usize + 1);
        let mut binned = Binned::new(vertices, &edges);
        check(&binned.page_rank(2, 0.85), &edges);
        Ok(Self { file: files.folder().join("all.el"), binned, source })
    }

    pub fn run(&mut self) -> Result<PeerRound, Box<dyn Error>> {
        let [unsorted, distinct] = [CsrLayout::Unsorted, CsrLayout::Deduplicated];
        let (a, b) = (self.run_with(unsorted)?, self.run_with(distinct)?);
        Ok(PeerRound {
            iterations: a.iterations.min(b.iterations),
            whole: a.whole.min(b.whole),
            binning: timed(|| black_box(self.binned.page_rank(ITERATIONS, 0.85))).1,
            bfs: a.bfs.min(b.bfs),
            wcc: a.wcc.min(b.wcc),
        })
    }

    fn run_with(&self, layout: CsrLayout) -> Result<PeerRound, Box<dyn Error>> {
        let builder = GraphBuilder::new().csr_layout(layout).file_format(EdgeListInput::default());
        let (graph, load) = timed(|| builder.path(&self.file).build());
        let graph: DirectedCsrGraph<u32> = graph?;
        let ((_, ran, _), iterations) =
            timed(|| page_rank(&graph, PageRankConfig::new(ITERATIONS, 0.0, 0.85)));
        assert_eq!(ran, ITERATIONS);
        let (_, bfs) = timed(|| black_box(hops(&graph, self.source)));
        let (_, wcc) = timed(|| black_box(wcc_afforest(&graph, WccConfig::default()).to_vec()));
        Ok(PeerRound { iterations, whole: load + iterations, binning: f64::NAN, bfs, wcc })
    }
}

/// A quick peer that is wrong would mean nothing, so two iterations are done again edge by edge.
fn check(found: &[f32], edges: &[[u32; 2]]) {
    let (mut degrees, mut ranks) = (vec![0.0; found.len()], vec![1f64; found.len()]);
    edges.iter().for_each(|[from, _]| degrees[*from as usize] += 1.0);
    for _ in 0..2 {
        let old = std::mem::replace(&mut ranks, vec![0.15; found.len()]);
        for [from, to] in edges.iter().map(|ends| ends.map(|end| end as usize)) {
            ranks[to] += 0.85 * old[from] / degrees[from];
        }
    }
    assert!(
        found.iter().zip(ranks).all(|(found, rank)| (f64::from(*found) / rank - 1.0).abs() < 1e-2)
    );
}

/// A plain search with a queue, on one thread. The crate has none.
fn hops(graph: &DirectedCsrGraph<u32>, source: u32) -> Vec<u32> {
    let (mut hops, mut queue) = (vec![u32::MAX; graph.node_count() as usize], vec![source]);
    hops[source as usize] = 0;
    let mut next = 0;
    while let Some(&vertex) = queue.get(next) {
        for &neighbour in graph.out_neighbors(vertex) {
            if hops[neighbour as usize] == u32::MAX {
                hops[neighbour as usize] = hops[vertex as usize] + 1;
                queue.push(neighbour);
            }
        }
        next += 1;
    }
    hops
}
