//! The insecure peer: the `graph` crate, on the same edges as one file of integers.

use std::error::Error;
use std::fs::{self, File};
use std::hint::black_box;
use std::io::Write;
use std::path::PathBuf;

use graph::prelude::*;

use crate::files::{Files, ITERATIONS, PARTIES};
use crate::timed;

pub struct Peer {
    file: PathBuf,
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
    pub bfs: f64,
    pub wcc: f64,
}

impl Peer {
    /// The peer reads one file, with spaces and no header.
    pub fn new(files: &Files) -> Result<Self, Box<dyn Error>> {
        let file = files.folder().join("all.el");
        let (mut joined, mut source) = (File::create(&file)?, None);
        for party in 1..=PARTIES {
            let text = fs::read_to_string(files.folder().join(format!("party-{party}.edges.csv")))?;
            let rows = &text["source,target\n".len()..];
            source = source.or(rows.split(',').next().and_then(|id| id.parse().ok()));
            joined.write_all(rows.replace(',', " ").as_bytes())?;
        }
        joined.sync_all()?;
        Ok(Self { file, source: source.ok_or("the graph has no edge")? })
    }

    pub fn run(&self) -> Result<PeerRound, Box<dyn Error>> {
        let [unsorted, distinct] = [CsrLayout::Unsorted, CsrLayout::Deduplicated];
        let (a, b) = (self.run_with(unsorted)?, self.run_with(distinct)?);
        Ok(PeerRound {
            iterations: a.iterations.min(b.iterations),
            whole: a.whole.min(b.whole),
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
        Ok(PeerRound { iterations, whole: load + iterations, bfs, wcc })
    }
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
