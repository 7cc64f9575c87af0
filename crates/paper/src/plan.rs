//! The public sizes of a job on the paper's grid, in the paper's symbols: `n`, `b`, `k` and `l`.

use std::ops::Range;

use oblige_oblivious::{LANES, Machine};
use oblige_protocol::job::{EngineName, Job, Limits, Om, Sizes};
use oblige_protocol::memory::Estimate;
use oblige_protocol::{Error, Excess};

/// Padding names these places after a chunk's last, in rotation, so that it waits on no one of them.
pub const SPARE_PLACES: usize = 8;
/// As many places as a 16-bit offset can name.
const NARROW_PLACES: usize = 1 << 16;

/// How the `n` vertices are cut into `b` chunks of `k`; the last may be shorter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunking {
    pub vertices: usize,
    pub chunks: usize,
    pub chunk_len: usize,
}

impl Chunking {
    /// At most `chunks` chunks, as even as they can be: those pad least.
    pub fn even(vertices: usize, chunks: usize) -> Self {
        let chunk_len = vertices.div_ceil(chunks.max(1)).max(1);
        Self { vertices, chunks: vertices.div_ceil(chunk_len).max(1), chunk_len }
    }

    /// The fewest chunks that fit the job's OM.
    pub fn choose(job: &Job, vertices: usize) -> Self {
        let bytes = if let Om::Bytes(bytes) = job.om { bytes } else { u64::MAX };
        let fitting = usize::try_from(bytes).unwrap_or(usize::MAX) / om_bytes_per_place(job);
        let places = fitting.min(job.limits.chunk.unwrap_or(NARROW_PLACES));
        Self::even(vertices, vertices.div_ceil(places - SPARE_PLACES))
    }

    /// The mapped IDs in a chunk.
    pub fn chunk(&self, chunk: usize) -> Range<usize> {
        let end = |chunks: usize| self.vertices.min(chunks * self.chunk_len);
        end(chunk)..end(chunk + 1)
    }

    /// `b²`.
    pub fn blocks(&self) -> usize {
        self.chunks * self.chunks
    }

    /// A chunk's vertices and spare places.
    pub fn places(&self) -> usize {
        self.chunk_len + SPARE_PLACES
    }

    /// Whether 16 bits can name every place.
    pub fn is_narrow(&self) -> bool {
        self.places() <= NARROW_PLACES
    }

    /// The bits of an offset on the wire, `⌈log₂(k + 1)⌉`. Offset `k` is padding.
    pub fn offset_bits(&self) -> usize {
        self.chunk_len.ilog2() as usize + 1
    }

    /// The slots of a grid with blocks of `block_len`, if the job allows that many.
    pub fn slots(&self, block_len: usize, limits: &Limits) -> Result<usize, Error> {
        let stored = self.blocks() as u128 * block_len.max(LANES) as u128;
        if stored > limits.slots.into() || block_len as u64 > Limits::LONGEST_COLUMN {
            return Err(self.too_large(block_len, "the job's limit on slots allows"));
        }
        Ok(self.blocks() * block_len)
    }

    pub fn too_large(&self, block_len: usize, than: &str) -> Error {
        Error::TooLarge(Excess::Grid { chunks: self.chunks, block_len, than: than.into() })
    }
}

const USUAL_CACHE: usize = 1 << 20;

/// Rounds a party's fullest block up to its four leading bits, which is all that becomes public.
pub fn round_block_len(fullest: usize) -> usize {
    fullest.next_multiple_of(1 << fullest.max(1).ilog2().saturating_sub(3))
}

/// The merged grid's sizes, and the scan that suits them.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub chunking: Chunking,
    /// `l`, the sum of the parties' `l_i`.
    pub block_len: usize,
    /// [`EngineName::Grid`] or [`EngineName::Stream`].
    pub engine: EngineName,
}

impl Plan {
    /// `cache_bytes` is the size of the server's second-level cache.
    pub fn new(job: &Job, chunking: Chunking, block_len: usize, cache_bytes: usize) -> Self {
        // `grid` loads a chunk for each block. `stream` loads each chunk once, but writes and reads
        // a message for each slot, which costs as much as loading this many vertices.
        const VERTICES_PER_STREAMED_SLOT: usize = 2;
        let is_sparse =
            chunking.chunks > 1 && block_len * VERTICES_PER_STREAMED_SLOT < chunking.chunk_len;
        // `grid` works on two chunks at once, and `stream` on one. Far beyond the cache, that counts.
        let is_uncached = chunking.places() * om_bytes_per_place(job) > 2 * cache_bytes;
        let engine = match job.engine {
            EngineName::Auto if is_sparse || is_uncached => EngineName::Stream,
            EngineName::Auto => EngineName::Grid,
            chosen => chosen,
        };
        Self { chunking, block_len, engine }
    }

    /// The rows in which a block is stored.
    pub fn block_rows(&self) -> usize {
        self.block_len.div_ceil(LANES).max(1)
    }

    /// The slots in which a block is stored: `l`, and padding up to a whole row.
    pub fn stride(&self) -> usize {
        self.block_rows() * LANES
    }

    pub fn stored_slots(&self) -> usize {
        self.chunking.blocks() * self.stride()
    }

    /// Whether the grid fits in the memory that is free beside the parties' lists of these `lens`.
    pub fn check_room(
        &self,
        job: &Job,
        threads: usize,
        lens: impl Iterator<Item = usize>,
    ) -> Result<(), Error> {
        let sizes = |len: usize| Sizes { vertex_rows: len.div_ceil(LANES), slot_rows: 1 };
        let (empty, lists): (Vec<_>, Vec<_>) = lens.map(|len| (sizes(0), sizes(len))).unzip();
        let [empty, lists] = [empty, lists].map(|sizes| Estimate::of(job).peak(&sizes, threads));
        let room = job.limits.memory.unwrap_or(usize::MAX).saturating_sub(lists - empty);
        match self.peak_bytes(job, threads, 0) <= room {
            true => Ok(()),
            false => {
                let than = format!("fits in the {} MiB of memory that are free", room >> 20);
                Err(self.chunking.too_large(self.block_len, &than))
            }
        }
    }

    /// About the most memory that the grid and its scan take, beside `parties` bytes that are freed
    /// before the scan's are taken.
    pub fn peak_bytes(&self, job: &Job, threads: usize, parties: usize) -> usize {
        let (slots, blocks) = (self.stored_slots(), self.chunking.blocks());
        let (stride, places) = (self.stride(), self.chunking.places());
        let weights = job.weight_columns().count() * size_of::<f64>();
        let grid = slots * (weights + 2 * if self.chunking.is_narrow() { 2 } else { 4 });
        let scratch = threads.min(blocks) * 8 * (stride.max(places) + places);
        let scan = if self.engine == EngineName::Stream { slots * message_bytes(job) } else { 0 };
        grid + parties.max(scan + scratch)
    }
}

/// What a vertex takes in the OM: a message and a total of the job's widest scan.
pub(crate) fn om_bytes_per_place(job: &Job) -> usize {
    let is_weighed = job.weight_columns().next().is_some();
    let widest = job.steps.iter().map(|step| step.declared.scan_bytes.unwrap_or(16)).max();
    if is_weighed { 16 } else { widest.unwrap_or(16) }
}

/// The size of the job's widest message.
pub(crate) fn message_bytes(job: &Job) -> usize {
    if om_bytes_per_place(job) == 16 { size_of::<f64>() } else { size_of::<u32>() }
}

/// The bytes of a core's second-level cache, or 1 MiB if the system does not say.
pub fn second_level_cache() -> usize {
    let size = std::fs::read_to_string("/sys/devices/system/cpu/cpu0/cache/index2/size").ok();
    let kibibytes = size.and_then(|size| size.trim().strip_suffix('K')?.parse::<usize>().ok());
    kibibytes.filter(|size| *size >= 4).map_or(USUAL_CACHE, |size| size << 10)
}

/// The cache that a plan reckons with. An audit runs in turn, and must not depend on its processor.
pub fn cache_bytes(machine: Machine) -> usize {
    if machine.in_turn { USUAL_CACHE } else { second_level_cache() }
}
