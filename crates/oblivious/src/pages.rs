//! The pages of large columns.
//!
//! A fresh page costs a fault. In a virtual machine, or an enclave that grows, that can take a hundred
//! times as long as to fill it. So while a job runs, it keeps the pages that it has used.

#[cfg(not(target_os = "linux"))]
mod elsewhere;
#[cfg(target_os = "linux")]
mod spare;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

#[cfg(not(target_os = "linux"))]
use self::elsewhere::{Allocation as Stretch, NoSpare as Spare};
#[cfg(target_os = "linux")]
use self::spare::{Spare, Stretch};
use crate::{Machine, Simd};

const HUGE_PAGE: usize = 2 << 20;
/// A multiple of the system's smallest page.
const PAGE: usize = if cfg!(target_arch = "x86_64") { 4 << 10 } else { 64 << 10 };

static STOCK: Mutex<Stock> =
    Mutex::new(Stock { keepers: 0, spare: Spare::NONE, used: 0, limit: usize::MAX });

static WIPERS: AtomicUsize = AtomicUsize::new(1);

struct Stock {
    keepers: usize,
    spare: Spare,
    /// The bytes of all [`Pages`], and the most that they may have.
    used: usize,
    limit: usize,
}

/// Changes the stock, and frees the spare pages unless they have a keeper.
fn with_stock<Out>(change: impl FnOnce(&mut Stock) -> Out) -> Out {
    let mut stock = STOCK.lock().unwrap_or_else(PoisonError::into_inner);
    let out = change(&mut stock);
    (stock.keepers == 0).then(|| stock.spare.free());
    out
}

/// While one exists, the pages of dropped columns go to later ones. Columns then never take more than
/// they have needed at one time. Dropping the last one frees what was kept.
pub struct PageKeeper(());

impl PageKeeper {
    /// From now on, as many threads as the `machine` has wipe a large column.
    pub fn on(machine: Machine) -> Self {
        WIPERS.store(if machine.in_turn { 1 } else { machine.threads }, Ordering::Relaxed);
        Self::default()
    }

    /// Gives back to the system what has been kept so far.
    pub fn free() {
        with_stock(|stock| _ = stock.spare.free());
    }
}

impl Default for PageKeeper {
    fn default() -> Self {
        with_stock(|stock| stock.keepers += 1);
        Self(())
    }
}

impl Drop for PageKeeper {
    fn drop(&mut self) {
        with_stock(|stock| stock.keepers -= 1);
    }
}

/// Memory from the start of a page on: stretches that lie end to end.
pub struct Pages(Vec<Stretch>);

impl Pages {
    /// With any bytes in them. `None` if the system or the limit will not give that much memory.
    pub fn new(bytes: usize) -> Option<Self> {
        let len = bytes.checked_next_multiple_of(PAGE)?;
        with_stock(|stock| {
            let used = stock.used.checked_add(len).filter(|used| *used <= stock.limit)?;
            stock.spare.take(len).inspect(|_| stock.used = used).map(Self)
        })
    }

    /// From now on, all together have at most so many bytes. The system promises more than it has,
    /// and would kill the process without a word.
    pub fn limit_to(bytes: usize) {
        with_stock(|stock| stock.limit = bytes);
    }

    pub fn start(&self) -> *mut u8 {
        self.0[0].start
    }

    /// Sets all bytes to zero, unless they are.
    pub fn clear(&mut self) {
        for stretch in self.0.iter_mut().filter(|stretch| !stretch.is_zero) {
            // SAFETY: the bytes are mapped, and no other stretch has them.
            unsafe { stretch.start.write_bytes(0, stretch.len) };
            stretch.is_zero = true;
        }
    }

    /// Notes that their owner will not leave them zero.
    pub fn soil(&mut self) {
        self.0.iter_mut().for_each(|stretch| stretch.is_zero = false);
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        with_stock(|stock| {
            for stretch in self.0.drain(..) {
                stock.used -= stretch.len;
                stock.spare.keep(stretch);
            }
        });
    }
}

// SAFETY: no other stretch has any of its pages.
unsafe impl Send for Stretch {}

/// Sets `bytes` to zero, even if nothing reads them again.
pub(crate) fn wipe(bytes: &mut [u8]) {
    let wipe = |bytes: &mut [u8]| {
        bytes.fill(0);
        zeroize::optimization_barrier(bytes);
    };
    if bytes.len() < 2 * HUGE_PAGE {
        return wipe(bytes);
    }
    let threads = WIPERS.load(Ordering::Relaxed).min(bytes.len() / HUGE_PAGE);
    Machine::new(threads, Simd::best()).each(bytes.chunks_mut(bytes.len().div_ceil(threads)), wipe);
}
