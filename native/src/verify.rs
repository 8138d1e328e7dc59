//! Verification under ZIP-215. A signature (R, s) of message M under key A is valid if s is below the group's order,
//! R and A are any encodings of points on the curve, and 8(sB - kA - R) is the identity, where k = SHA-512(R, A, M).

use std::sync::LazyLock;

use curve25519_dalek::constants::ED25519_BASEPOINT_POINT;
use curve25519_dalek::edwards::CompressedEdwardsY;
use curve25519_dalek::traits::{Identity, VartimeMultiscalarMul};
use curve25519_dalek::{EdwardsPoint, Scalar};

use crate::keys::ValidatorKey;
use crate::sign::{hash_to_scalar, sha512};
use crate::table::Table;

/// Bounds the memory of a batch, and how many signatures one bad one sends to be checked singly.
pub const MOST_IN_BATCH: usize = 512;

static BASE_TABLE: LazyLock<Table> = LazyLock::new(|| Table::new(&ED25519_BASEPOINT_POINT));

/// The values in one signature's equation.
pub struct Equation {
    a: CompressedEdwardsY,
    r: CompressedEdwardsY,
    s: Scalar,
    k: Scalar,
}

impl Equation {
    /// There is none if the signature has the wrong length, or its s is too large.
    pub fn new(key: &[u8; 32], signature: &[u8], message: &[u8]) -> Option<Self> {
        let (r, s) = signature.split_first_chunk::<32>()?;
        let s = Option::from(Scalar::from_canonical_bytes(s.try_into().ok()?))?;
        Some(Self { a: CompressedEdwardsY(*key), r: CompressedEdwardsY(*r), s, k: hash_to_scalar(&[r, key, message]) })
    }

    /// `table` is that of the negated key.
    pub fn holds(&self, table: Option<&Table>) -> bool {
        match table {
            Some(table) => {
                let expected = self.expected_r(table);
                self.accepts(&expected, &expected.compress())
            }
            None => self.decompress().is_some_and(|points| points.hold()),
        }
    }

    /// sB - kA.
    fn expected_r(&self, table: &Table) -> EdwardsPoint {
        let mut sum = EdwardsPoint::identity();
        for terms in [BASE_TABLE.terms(&self.s), table.terms(&self.k)] {
            terms.add_to(&mut sum);
        }
        sum
    }

    /// An honest R is the very bytes expected. Any other may still differ only by a point of small order.
    fn accepts(&self, expected: &EdwardsPoint, compressed: &CompressedEdwardsY) -> bool {
        compressed.0 == self.r.0 || self.r.decompress().is_some_and(|r| (expected - r).is_small_order())
    }

    fn decompress(&self) -> Option<Decompressed> {
        Some(Decompressed { a: self.a.decompress()?, r: self.r.decompress()?, s: self.s, k: self.k })
    }
}

struct Decompressed {
    a: EdwardsPoint,
    r: EdwardsPoint,
    s: Scalar,
    k: Scalar,
}

impl Decompressed {
    fn hold(&self) -> bool {
        (EdwardsPoint::vartime_double_scalar_mul_basepoint(&self.k, &-self.a, &self.s) - self.r).is_small_order()
    }
}

/// The same answers as `holds` gives. At worst, this costs one batch and then a single check of each.
pub fn verify_all(equations: &[Option<Equation>]) -> Vec<bool> {
    let mut valid = vec![false; equations.len()];
    let (mut with_table, mut expected) = (Vec::new(), Vec::new());
    let (mut without_table, mut batch) = (Vec::new(), Vec::new());
    for (index, equation) in equations.iter().enumerate() {
        let Some(equation) = equation else { continue };
        if let Some(table) = ValidatorKey::find(&equation.a.0).as_deref().and_then(ValidatorKey::table) {
            with_table.push((index, equation));
            expected.push(equation.expected_r(table));
        } else if let Some(points) = equation.decompress() {
            without_table.push(index);
            batch.push(points);
        }
    }

    // Compressing many points together takes one inversion in all.
    if !expected.is_empty() {
        let compressed = EdwardsPoint::compress_batch_alloc(&expected);
        for (((index, equation), point), bytes) in with_table.into_iter().zip(&expected).zip(compressed) {
            valid[index] = equation.accepts(point, &bytes);
        }
    }

    let all_hold = batch.len() > 1 && hold_together(&batch, &weights(equations, batch.len()));
    for (index, points) in without_table.into_iter().zip(&batch) {
        valid[index] = all_hold || points.hold();
    }
    valid
}

/// Checks a weighted sum of the equations. If one is false, so is the sum, but for a chance of 2^-128.
fn hold_together(batch: &[Decompressed], weights: &[Scalar]) -> bool {
    let mut scalars = Vec::with_capacity(2 * batch.len() + 1);
    let mut points = Vec::with_capacity(2 * batch.len() + 1);
    let mut base_scalar = Scalar::ZERO;
    for (Decompressed { a, r, s, k }, weight) in batch.iter().zip(weights) {
        base_scalar -= weight * s;
        scalars.extend([*weight, weight * k]);
        points.extend([r, a]);
    }
    scalars.push(base_scalar);
    points.push(&ED25519_BASEPOINT_POINT);
    EdwardsPoint::vartime_multiscalar_mul(scalars, points).is_small_order()
}

/// Numbers of 128 bits, drawn from a hash of every s and k, so that no signature can be chosen with them in view.
/// Each k in turn covers its R, its key and its message.
fn weights(equations: &[Option<Equation>], count: usize) -> Vec<Scalar> {
    let parts: Vec<&[u8]> =
        equations.iter().flatten().flat_map(|Equation { s, k, .. }| [&s.as_bytes()[..], k.as_bytes()]).collect();
    let seed = sha512(&parts);
    let four_weights = |block: u64| {
        let bytes = sha512(&[&seed, &block.to_le_bytes()]);
        [0, 16, 32, 48].map(|start| Scalar::from(u128::from_le_bytes(std::array::from_fn(|at| bytes[start + at]))))
    };
    (0..).flat_map(four_weights).take(count).collect()
}
