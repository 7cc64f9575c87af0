//! What one machine decides for itself: threads, vector instructions and block sizes.
//!
//! Results depend on none of it. Work is dealt out by lengths alone, so that each thread's trace is
//! as fixed as a single thread's would be.

use std::hint::black_box;
use std::ops::Range;
use std::sync::{Barrier, Mutex, PoisonError};
use std::time::Instant;

use super::Simd;

/// More threads than this only cost memory.
const MAX_THREADS: usize = 1024;

#[derive(Clone, Copy, Debug)]
pub struct Machine {
    pub threads: usize,
    /// Runs the threads' shares one after another on the calling thread, for an audit.
    pub in_turn: bool,
    pub simd: Simd,
    /// Rows that a network keeps in the first-level cache.
    pub cached_rows: usize,
    /// The rows of a bucket, if its padding allows. A power of two.
    pub bucket_rows: usize,
    /// The fewest values that are worth a thread.
    pub grain: usize,
    /// Stores offsets in 32 bits and cuts lists into buckets at any size, so that an audit needs no
    /// huge job.
    pub always_wide: bool,
}

/// What was asked of a machine, and cannot be had.
#[derive(Debug)]
pub enum Unavailable {
    /// A value of `OBLIGE_SIMD` that names no back end.
    Simd(String),
    Threads(usize),
}

impl Machine {
    /// This machine, capped by `threads` and by the variable `OBLIGE_SIMD`.
    pub fn detect(threads: Option<usize>) -> Result<Self, Unavailable> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = threads.unwrap_or(cores.min(MAX_THREADS));
        if threads > MAX_THREADS {
            return Err(Unavailable::Threads(threads));
        }
        Ok(Self::new(threads, Simd::from_environment().map_err(Unavailable::Simd)?))
    }

    pub fn new(threads: usize, simd: Simd) -> Self {
        let threads = threads.clamp(1, MAX_THREADS);
        let (cached_rows, bucket_rows, grain) = (512, 1 << 13, 1 << 17);
        Self { threads, in_turn: false, simd, cached_rows, bucket_rows, grain, always_wide: false }
    }

    /// Two threads in turn, with blocks so small that a tiny job runs the code of a huge one.
    pub fn tiny() -> Self {
        Self { in_turn: true, cached_rows: 2, grain: 1, ..Self::new(2, Simd::best()) }
    }

    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads: threads.max(1), ..self }
    }

    /// The same, with no more threads than `values` are worth.
    pub fn for_values(self, values: usize) -> Self {
        self.with_threads(self.threads.min(values / self.grain))
    }

    /// Does `work`, and says how many seconds it took. An audit gets zero, since reading a clock
    /// takes a different path each time.
    pub fn timed<Out>(self, work: impl FnOnce() -> Out) -> (Out, f64) {
        let start = (!self.in_turn).then(Instant::now);
        (work(), start.map_or(0.0, |start| start.elapsed().as_secs_f64()))
    }

    /// The length of the pieces that deal `len` items among the threads.
    pub fn piece(self, len: usize) -> usize {
        len.div_ceil(self.threads).max(1)
    }

    /// Does `work` on each share, on a thread of its own.
    pub fn each<Share: Send, Out: Send>(
        self,
        shares: impl IntoIterator<Item = Share>,
        work: impl Fn(Share) -> Out + Sync,
    ) -> Vec<Out> {
        // This is compiled anew for each of hundreds of callers, so it is only glue.
        let (mut given, mut made) = (Slots(Vec::new()), Slots(Vec::new()));
        for share in shares {
            given.push(Some(share));
            made.push(None);
        }
        self.on_threads(given.0.len(), &|thread| {
            let share = given.replace(thread, None).expect("each thread has its own share");
            made.replace(thread, Some(work(share)));
        });
        made.into_values()
    }

    fn on_threads(self, count: usize, work: &(dyn Fn(usize) + Sync)) {
        // Opaque, so that `work` is compiled once. Otherwise threads would run a copy of their own,
        // which no audit in turn has seen.
        let work = black_box(work);
        if self.in_turn || count <= 1 {
            return (0..count).for_each(work);
        }
        fork(0..count, work);
    }

    /// Calls `work(phase, thread)` for all of them. No phase starts before the last has ended.
    pub(crate) fn in_phases(self, phases: usize, work: &(dyn Fn(usize, usize) + Sync)) {
        // As in `on_threads`.
        let work = black_box(work);
        if self.in_turn || self.threads == 1 {
            for phase in 0..phases {
                (0..self.threads).for_each(|thread| work(phase, thread));
            }
            return;
        }
        let barrier = Barrier::new(self.threads);
        self.on_threads(self.threads, &|thread| {
            for phase in 0..phases {
                work(phase, thread);
                barrier.wait();
            }
        });
    }
}

/// Each new thread starts others in its turn, since one would take long to start them all.
fn fork(mut threads: Range<usize>, work: &(dyn Fn(usize) + Sync)) {
    std::thread::scope(|scope| {
        while threads.len() > 1 {
            let others = threads.start.midpoint(threads.end)..threads.end;
            threads.end = others.start;
            scope.spawn(move || fork(others, work));
        }
        work(threads.start);
    });
}

/// A value on its way to each thread, or back. The methods are compiled once for each type.
struct Slots<T>(Vec<Mutex<Option<T>>>);

impl<T> Slots<T> {
    #[inline(never)]
    fn push(&mut self, value: Option<T>) {
        self.0.push(Mutex::new(value));
    }

    #[inline(never)]
    fn replace(&self, thread: usize, value: Option<T>) -> Option<T> {
        let mut slot = self.0[thread].lock().unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut slot, value)
    }

    #[inline(never)]
    fn into_values(self) -> Vec<T> {
        let mut values = Vec::with_capacity(self.0.len());
        for thread in 0..self.0.len() {
            values.push(self.replace(thread, None).expect("each thread has left a value"));
        }
        values
    }
}

/// Part `part` of `0..len`, cut into `parts` of nearly equal length.
pub fn even_share(len: usize, part: usize, parts: usize) -> Range<usize> {
    len * part / parts..len * (part + 1) / parts
}

/// Ranges of these lengths, end to end from 0.
pub fn stretches(lens: impl Iterator<Item = usize>) -> impl Iterator<Item = Range<usize>> {
    lens.scan(0, |end, len| {
        *end += len;
        Some(*end - len..*end)
    })
}
