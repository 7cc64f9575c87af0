//! What a gate needs of an instruction set, on whole rows or on the part that fits a register.

use bytemuck::Pod;

/// Where a tape has one gate's swaps for the lanes of a register, one bit a lane.
pub type Entry = *mut u8;

/// Vectors of secret `u32` values.
///
/// Whatever uses a secret mask works on registers alone. Left to itself the compiler fuses a blend
/// with a load or store, and a masked access shows its mask to the host.
pub trait Vectors: Copy + Send + Sync {
    type Vector: Pod;
    /// One secret bit for each lane.
    type Mask: Copy;

    /// Where `a < b`.
    fn less(self, a: Self::Vector, b: Self::Vector) -> Self::Mask;

    /// Where `a < b`, or they are equal and `tie` is set.
    fn less_or_tie(self, a: Self::Vector, b: Self::Vector, tie: Self::Mask) -> Self::Mask;

    /// Where `a | b` has the bit numbered `bit`.
    fn either_has_bit(self, a: Self::Vector, b: Self::Vector, bit: u32) -> Self::Mask;

    fn select(self, mask: Self::Mask, yes: Self::Vector, no: Self::Vector) -> Self::Vector;

    /// # Safety
    ///
    /// The entry must be valid for writing.
    unsafe fn record(self, entry: Entry, swaps: Self::Mask);

    /// # Safety
    ///
    /// The entry, and the two after it, must be valid for reading.
    unsafe fn recall(self, entry: Entry) -> Self::Mask;

    /// Where `a < b`, as numbers whose most significant word comes first.
    #[inline(always)]
    fn precedes<const WORDS: usize>(
        self,
        a: [Self::Vector; WORDS],
        b: [Self::Vector; WORDS],
    ) -> Self::Mask {
        let mut less = self.less(a[WORDS - 1], b[WORDS - 1]);
        for word in (0..WORDS - 1).rev() {
            less = self.less_or_tie(a[word], b[word], less);
        }
        less
    }

    /// Exchanges the two where `swaps` is set.
    #[inline(always)]
    fn swap<const WORDS: usize>(self, swaps: Self::Mask, pair: &mut [[Self::Vector; WORDS]; 2]) {
        let [a, b] = *pair;
        for word in 0..WORDS {
            pair[0][word] = self.select(swaps, b[word], a[word]);
            pair[1][word] = self.select(swaps, a[word], b[word]);
        }
    }

    /// Exchanges the two where the tape says so, and says where that is.
    ///
    /// # Safety
    ///
    /// As for [`Vectors::recall`].
    #[inline(always)]
    unsafe fn swap_as_recorded(
        self,
        entry: Entry,
        pair: &mut [[Self::Vector; 1]; 2],
    ) -> Self::Mask {
        // SAFETY: the caller's promise.
        let swaps = unsafe { self.recall(entry) };
        self.swap(swaps, pair);
        swaps
    }

    /// Puts the smaller number first, and says where that took a swap.
    #[inline(always)]
    fn order<const WORDS: usize>(self, pair: &mut [[Self::Vector; WORDS]; 2]) -> Self::Mask {
        let swaps = self.precedes(pair[1], pair[0]);
        self.swap(swaps, pair);
        swaps
    }
}

/// The items of [`Vectors`] that follow for an `Isa` from its `bits` and `mask`.
macro_rules! whole_rows {
    () => {
        type Vector = Whole;

        #[inline(always)]
        unsafe fn record(self, entry: Entry, swaps: Self::Mask) {
            // SAFETY: the caller's promise.
            unsafe { entry.cast::<Bits>().write(self.bits(swaps)) }
        }

        #[inline(always)]
        unsafe fn recall(self, entry: Entry) -> Self::Mask {
            // SAFETY: the caller's promise.
            self.mask(unsafe { entry.cast::<Bits>().read() })
        }
    };
}
pub(super) use whole_rows;
