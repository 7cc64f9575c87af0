//! Leaks planted on purpose. An audit that misses one of them has failed.
//!
//! Each is the natural way to write a step of a graph engine, run on a few secret edges. They take
//! the same probes as the enclave does, and are in no server-only build.

use std::hint::black_box;

use oblige_oblivious::{Secret, any_along_runs, probe};

use super::report::Kind;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
use super::tracer::leaky_instructions;

/// The vertices of the planted code's only chunk. An offset of this much is padding.
pub(crate) const VERTICES: usize = 16;

/// The path of the functions that count as OM kernels in a control.
pub(crate) const KERNELS: &str = "oblige_audit::planted::kernels::";

pub(crate) struct Leak {
    pub description: &'static str,
    /// The checks that must catch it.
    pub checks: &'static [Kind],
    /// The back end whose instructions it needs.
    pub simd: Option<&'static str>,
    code: fn(&[[u8; 2]]),
}

const BOTH: &[Kind] = &[Kind::Trace, Kind::Taint];

pub(crate) const LEAKS: &[Leak] = &[
    Leak { description: "an `if` on padding", checks: BOTH, simd: None, code: skip_padding },
    Leak {
        description: "a plain indexed loop outside the OM",
        checks: BOTH,
        simd: None,
        code: index_outside_om,
    },
    Leak { description: "quicksort in the OM", checks: BOTH, simd: None, code: sort_in_om },
    Leak {
        description: "a branch on an out-degree",
        checks: BOTH,
        simd: None,
        code: branch_on_degree,
    },
    Leak {
        description: "an `if` on whether a payment is late enough",
        checks: BOTH,
        simd: None,
        code: follow_if_in_time,
    },
    Leak {
        description: "a table of only the pieces that carry a case",
        checks: BOTH,
        simd: None,
        code: keep_traced_pieces,
    },
    Leak {
        description: "a merge that takes the lesser head",
        checks: BOTH,
        simd: None,
        code: merge_by_heads,
    },
    Leak {
        description: "a token that is written straight to its bucket",
        checks: BOTH,
        simd: None,
        code: deal_by_index,
    },
    Leak {
        description: "a switch that swaps only if it is set",
        checks: BOTH,
        simd: None,
        code: swap_if_set,
    },
    Leak {
        description: "a bit scan that skips empty rows",
        checks: BOTH,
        simd: None,
        code: skip_empty_rows,
    },
    Leak {
        description: "an `expand` to the exact number of pairs",
        checks: BOTH,
        simd: None,
        code: expand_without_padding,
    },
    Leak {
        description: "a `join` that stops at the closing edge",
        checks: BOTH,
        simd: None,
        code: join_by_search,
    },
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    Leak {
        description: "a secret-masked store",
        checks: BOTH,
        simd: Some("avx2"),
        code: |edges| leaky_instructions::masked_store(targets(edges), false),
    },
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    Leak {
        description: "a store under a secret mask register",
        // Valgrind has no AVX-512.
        checks: &[Kind::Trace],
        simd: Some("avx512"),
        code: |edges| leaky_instructions::masked_store(targets(edges), true),
    },
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    Leak {
        description: "a gather with secret indices",
        checks: BOTH,
        simd: Some("avx2"),
        code: |edges| leaky_instructions::gather(targets(edges)),
    },
    #[cfg(all(target_os = "linux", target_arch = "x86_64"))]
    Leak {
        description: "a prefetch of a secret address",
        // Valgrind drops prefetches.
        checks: &[Kind::Trace],
        simd: None,
        code: |edges| leaky_instructions::prefetch(targets(edges)[0] as u8),
    },
];

/// Whether `function` is planted code, or that of the leak in the hidden entry.
pub(crate) fn is_planted(function: &str) -> bool {
    [
        "audit::planted::",
        "audit::tracer::leaky_instructions::",
        "server::audit::entry::branch_on_last_byte",
    ]
    .iter()
    .any(|path| function.starts_with(&format!("oblige_{path}")))
}

/// Runs the leak that a `Planted` frame names, or returns `None` if it names none.
pub fn run(frame: &mut [u8]) -> Option<()> {
    let (number, edges) = frame.split_first_mut()?;
    probe::conceal(edges);
    (LEAKS.get(usize::from(*number))?.code)(edges.as_chunks().0);
    Some(())
}

/// One value for each vertex and for padding. Its length lets an index go without a bounds check.
type Chunk = [u32; 256];

/// Runs `kernel` on an OM that holds `chunk`, and hands back what the OM then holds.
fn in_om(mut chunk: Chunk, kernel: impl FnOnce(&mut Chunk)) -> Chunk {
    probe::enter_om(bytemuck::cast_slice_mut(&mut chunk));
    kernel(&mut chunk);
    probe::leave_om(bytemuck::cast_slice_mut(&mut chunk));
    chunk
}

fn skip_padding(edges: &[[u8; 2]]) {
    in_om([0; _], |chunk| kernels::count_unless_padding(edges, chunk));
}

#[inline(never)]
fn index_outside_om(edges: &[[u8; 2]]) {
    let mut totals: Chunk = [0; _];
    for &[_, to] in edges {
        totals[usize::from(to)] = totals[usize::from(to)].wrapping_add(1);
    }
    black_box(&totals);
}

fn sort_in_om(edges: &[[u8; 2]]) {
    let mut keys: Chunk = [0; _];
    keys.iter_mut().zip(edges).for_each(|(key, &edge)| *key = u16::from_be_bytes(edge).into());
    in_om(keys, |keys| kernels::quicksort(&mut keys[..edges.len().min(256)]));
}

/// The kernel is sound. The leak is in using what it counted.
#[inline(never)]
fn branch_on_degree(edges: &[[u8; 2]]) {
    let degrees = in_om([0; _], |chunk| kernels::count(edges, chunk));
    for &degree in &degrees[..VERTICES] {
        if degree != 0 {
            black_box(1.0 / degree as f32);
        }
    }
}

/// The verb `follow` on one run of slots. Each pair is when the payer was ready, and when it paid.
#[inline(never)]
fn follow_if_in_time(payments: &[[u8; 2]]) {
    let mut first = u8::MAX;
    for &[ready, paid] in payments {
        if ready <= paid {
            first = black_box(first.min(paid));
        }
    }
    black_box(first);
}

/// The first stage of `funds`. Each pair is a piece's floor, and the share of its credit that is reported.
#[inline(never)]
fn keep_traced_pieces(pieces: &[[u8; 2]]) {
    let (mut table, mut kept): (Chunk, u8) = ([0; _], 0);
    for &[floor, share] in pieces {
        table[usize::from(kept)] = share.into();
        kept = kept.wrapping_add(u8::from(floor < share));
    }
    black_box(&table);
}

/// Merges the starts of the edges with their ends, as two lists.
#[inline(never)]
fn merge_by_heads(edges: &[[u8; 2]]) {
    let mut heads = [0, 0];
    while heads[0] < edges.len() && heads[1] < edges.len() {
        let lesser = usize::from(edges[heads[1]][1] < edges[heads[0]][0]);
        black_box(edges[heads[lesser]][lesser]);
        heads[lesser] += 1;
    }
}

/// Deals the starts of the edges into four buckets.
#[inline(never)]
fn deal_by_index(edges: &[[u8; 2]]) {
    let (mut rooms, mut filled): (Chunk, _) = ([0; _], [0u8, 64, 128, 192]);
    for [token, _] in edges {
        let next = &mut filled[usize::from(token % 4)];
        rooms[usize::from(*next)] = (*token).into();
        *next = next.wrapping_add(1);
    }
    black_box(&rooms);
}

/// One stage of a network, whose settings are a bit of each edge.
#[inline(never)]
fn swap_if_set(edges: &[[u8; 2]]) {
    let mut values: Chunk = [0; _];
    for (pair, [setting, _]) in values.as_chunks_mut::<2>().0.iter_mut().zip(edges) {
        if setting & 1 == 1 {
            black_box(pair).swap(0, 1);
        }
    }
}

#[inline(never)]
fn skip_empty_rows(edges: &[[u8; 2]]) {
    let mut reached = [Secret::new(0u16)];
    for &[from, to] in edges {
        let frontier = u16::from(from & to & 3);
        if frontier != 0 {
            reached[0] = Secret::new(frontier);
            any_along_runs(black_box(&mut reached), &[Secret::new(1)]);
        }
    }
}

/// The pairs of edges that start at one vertex are counted soundly. The leak is in making just so many.
#[inline(never)]
fn expand_without_padding(edges: &[[u8; 2]]) {
    let mut pairs = 0u32;
    for (at, first) in edges.iter().enumerate() {
        for second in &edges[..at] {
            pairs = pairs.wrapping_add(u32::from(first[0] ^ second[0]).wrapping_sub(1) >> 31);
        }
    }
    while black_box(pairs) != 0 {
        pairs = pairs.wrapping_sub(1);
    }
}

/// Looks for the edge between the far ends of each two edges in a row.
#[inline(never)]
fn join_by_search(edges: &[[u8; 2]]) {
    for pair in edges.windows(2) {
        for edge in edges {
            if black_box(edge[0] ^ pair[0][1] | edge[1] ^ pair[1][1]) == 0 {
                break;
            }
        }
    }
}

#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn targets(edges: &[[u8; 2]]) -> [u32; 8] {
    std::array::from_fn(|lane| edges.get(lane).map_or(0, |edge| edge[1].into()))
}

/// Excused as the real kernels are, which must not hide their branches.
mod kernels {
    use super::{Chunk, VERTICES, black_box};

    #[inline(never)]
    pub(crate) fn count(edges: &[[u8; 2]], counts: &mut Chunk) {
        for &[from, _] in edges {
            counts[usize::from(from)] = counts[usize::from(from)].wrapping_add(1);
        }
    }

    #[inline(never)]
    pub(crate) fn count_unless_padding(edges: &[[u8; 2]], counts: &mut Chunk) {
        for &[from, _] in edges {
            if usize::from(from) != VERTICES {
                counts[usize::from(from)] = counts[usize::from(from)].wrapping_add(black_box(1));
            }
        }
    }

    #[inline(never)]
    pub(crate) fn quicksort(keys: &mut [u32]) {
        let Some((&mut pivot, rest)) = keys.split_last_mut() else { return };
        let mut smaller = 0;
        for at in 0..rest.len() {
            if rest[at] < pivot {
                rest.swap(at, smaller);
                smaller += 1;
            }
        }
        keys.swap(smaller, keys.len() - 1);
        quicksort(&mut keys[..smaller]);
        quicksort(&mut keys[smaller + 1..]);
    }
}
