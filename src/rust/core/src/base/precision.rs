//! The precision of the x87 floating-point unit, which each thread sets for itself.
//!
//! On Windows, mingw computes `exp`, `log` and `pow` on that unit. R's thread gives it 64 bits, but
//! a new thread starts with 53, and so would round those functions differently. On other systems a
//! new thread inherits the setting, and processors outside the x86 family have no such unit.

/// The x87 control word, which holds the precision and the direction of rounding.
#[derive(Clone, Copy)]
pub struct Precision(#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))] u16);

impl Precision {
    /// The setting with which R computes: a significand of 64 bits, and rounding to the nearest.
    pub const EXTENDED: Self = Self(0x37f);

    /// The calling thread's setting, or [`Self::EXTENDED`] on a processor other than x86-64.
    pub fn current() -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            let mut word = 0_u16;
            // SAFETY: the instruction only writes the two bytes of `word`.
            unsafe { std::arch::asm!("fnstcw [{}]", in(reg) &mut word, options(nostack)) };
            Self(word)
        }
        #[cfg(not(target_arch = "x86_64"))]
        Self::EXTENDED
    }

    pub fn set_on_this_thread(self) {
        // SAFETY: the instruction only reads two bytes. Rust's own arithmetic on x86-64 uses the
        // SSE unit, which the control word does not affect.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::asm!("fldcw [{}]", in(reg) &self.0, options(nostack));
        }
    }
}
