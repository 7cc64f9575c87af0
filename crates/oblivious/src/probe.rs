//! Tells an audit which bytes are secret, and where the OM lies.
//!
//! Each call is a Valgrind client request: a few instructions that do nothing on a real processor.

const MAKE_MEM_UNDEFINED: usize = 0x4d43_0001;
const MAKE_MEM_DEFINED: usize = 0x4d43_0002;

// What a request means to the audit's tracer. Valgrind does not read that word.
const CONCEAL: usize = 0;
pub const DISCLOSE: usize = 1;
pub const ENTER_OM: usize = 2;
pub const LEAVE_OM: usize = 3;

/// These bytes are secret from now on.
pub fn conceal(bytes: &mut [u8]) {
    mark(MAKE_MEM_UNDEFINED, bytes, CONCEAL);
}

/// These bytes are public from now on.
pub(crate) fn disclose(bytes: &mut [u8]) {
    mark(MAKE_MEM_DEFINED, bytes, DISCLOSE);
}

/// A kernel is about to use these bytes as an OM, and all of them are secret.
pub fn enter_om(region: &mut [u8]) {
    mark(MAKE_MEM_UNDEFINED, region, ENTER_OM);
}

/// The kernel is done. All of the bytes are secret, and addresses in them count as seen again.
pub fn leave_om(region: &mut [u8]) {
    mark(MAKE_MEM_UNDEFINED, region, LEAVE_OM);
}

#[inline(always)]
fn mark(state: usize, bytes: &mut [u8], meaning: usize) {
    request([state, bytes.as_mut_ptr() as usize, bytes.len(), meaning, 0, 0]);
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn request(words: [usize; 6]) {
    // SAFETY: the rotations add up to two full turns and the exchange is of a register with
    // itself, so only the flags change. Valgrind reads `words` and writes its answer to rdx.
    unsafe {
        std::arch::asm!(
            "rol rdi, 3", "rol rdi, 13", "rol rdi, 61", "rol rdi, 51", "xchg rbx, rbx",
            in("rax") words.as_ptr(),
            inout("rdx") 0usize => _,
            options(nostack),
        );
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn request(_: [usize; 6]) {}
