//! Tells an audit which bytes are secret, and where the OM lies.
//!
//! Each call is a Valgrind client request: a few instructions that do nothing on a real processor.

const MAKE_MEM_UNDEFINED: usize = 0x4d43_0001;
const MAKE_MEM_DEFINED: usize = 0x4d43_0002;

/// These bytes are secret from now on.
pub(crate) fn conceal(bytes: &mut [u8]) {
    request([MAKE_MEM_UNDEFINED, bytes.as_mut_ptr() as usize, bytes.len(), 0, 0, 0]);
}

/// These bytes are public from now on.
pub(super) fn disclose(bytes: &mut [u8]) {
    request([MAKE_MEM_DEFINED, bytes.as_mut_ptr() as usize, bytes.len(), 0, 0, 0]);
}

/// These bytes are an OM, and all of them are secret. The fourth word tells a tracer so.
pub(super) fn om(region: &mut [u8]) {
    request([MAKE_MEM_UNDEFINED, region.as_mut_ptr() as usize, region.len(), 1, 0, 0]);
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
