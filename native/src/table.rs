//! Multiplication of a fixed point with additions alone. It takes variable time, so it is for public scalars only.

use curve25519_dalek::{EdwardsPoint, Scalar};

/// A scalar is cut into this many signed digits of one byte each.
const DIGITS: usize = 32;
const LARGEST_DIGIT: usize = 128;

/// Row i holds 1 to 128 times 256^i times the point. That is 640 KiB in all.
pub struct Table(Vec<EdwardsPoint>);

/// The entries of a table that add up to one multiple of its point, each with whether it is subtracted.
pub struct Terms<'a>([Option<(&'a EdwardsPoint, bool)>; DIGITS]);

impl Table {
    pub fn new(point: &EdwardsPoint) -> Self {
        let mut entries = Vec::with_capacity(DIGITS * LARGEST_DIGIT);
        let mut unit = *point;
        for _ in 0..DIGITS {
            let mut multiple = unit;
            entries.push(multiple);
            for _ in 1..LARGEST_DIGIT {
                multiple += &unit;
                entries.push(multiple);
            }
            unit = multiple + multiple;
        }
        Self(entries)
    }

    /// Also starts to fetch the entries, which are seldom in the cache when many threads share a core.
    pub fn terms(&self, scalar: &Scalar) -> Terms<'_> {
        let mut terms = [None; DIGITS];
        // A scalar is below 2^253, so nothing is carried out of its last byte.
        let mut carry = 0;
        for ((term, row), &byte) in terms.iter_mut().zip(self.0.chunks_exact(LARGEST_DIGIT)).zip(scalar.as_bytes()) {
            let digit = usize::from(byte) + carry;
            let negative = digit > LARGEST_DIGIT;
            let magnitude = if negative { 256 - digit } else { digit };
            carry = usize::from(negative);
            if magnitude > 0 {
                let entry = &row[magnitude - 1];
                prefetch(entry);
                *term = Some((entry, negative));
            }
        }
        Terms(terms)
    }
}

impl Terms<'_> {
    pub fn add_to(&self, sum: &mut EdwardsPoint) {
        for &(entry, negative) in self.0.iter().flatten() {
            if negative { *sum -= entry } else { *sum += entry }
        }
    }
}

#[cfg(target_arch = "x86_64")]
fn prefetch(entry: &EdwardsPoint) {
    use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
    let start = std::ptr::from_ref(entry).cast::<i8>();
    for offset in [0, 64, 128, size_of::<EdwardsPoint>() - 1] {
        // SAFETY: every x86-64 processor has this instruction, and it never faults.
        unsafe { _mm_prefetch(start.wrapping_add(offset), _MM_HINT_T0) };
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch(_: &EdwardsPoint) {}
